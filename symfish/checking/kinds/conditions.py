"""Conditions for existence or for linear stability: sufficient (_if), necessary (_only_if) or exact (_iff)."""

from collections.abc import Sequence
from copy import copy

import numpy as np
import sympy as sp

from symfish.algebra.hurwitz import lienard_chipart
from symfish.algebra.polynomials import TooLarge
from symfish.algebra.substitution import tree_size
from symfish.algebra.writing import length
from symfish.analysis.criterion import minor_in
from symfish.analysis.equilibrium import written_out
from symfish.checking.case import Case
from symfish.checking.claim import Claim
from symfish.checking.comparison import vocabulary
from symfish.checking.edits import Search
from symfish.checking.folding import folded
from symfish.checking.implication import has_feasible_root, implies
from symfish.checking.regions import Counterexample, Regions, Sides
from symfish.checking.relations import inequalities
from symfish.checking.samples import floats, selected
from symfish.checking.subject import Subject, Undecidable
from symfish.checking.verdict import FAILS, HOLDS, UNDECIDED, Edit, Finding, repair_phrase
from symfish.checking.witness import at_phrase, number_box, witness_of
from symfish.notation.boxes import GREATER, row
from symfish.notation.document import Block, Inline, Paragraph, listed, sentence
from symfish.notation.numbers import conjugate_pair

KEYS = tuple(f"{what}_{how}" for what in ("exists", "stable") for how in ("if", "iff", "only_if"))
WITH_DELAYS = KEYS[:3]
OPTIONS = ("at", "of", "polynomial")
_MAX_SHOWN = 400


def _criteria(subject: Subject) -> list[list[sp.Expr]]:
    """Lists of conditions that are each equivalent to stability, from the polynomial as a whole."""
    leading, *rest = (subject.scope.full(part) for part in subject.coefficients())
    parts = [sp.S.One, *(part / leading for part in rest)]
    choices, orders = lienard_chipart(len(rest))
    minors = [minor_in(parts, order) for order in range(1, len(rest) + 1)]
    return [
        *([*(parts[k] for k in choice), *(minors[k - 1] for k in orders)] for choice in choices),
        [*minors[:-1], parts[-1]],
    ]


def _truth(subject: Subject, case: Case, about_existence: bool) -> list[sp.Expr]:
    """In the states, where that is how it was derived."""
    if about_existence:
        return case.exists_if
    if subject.is_truth and subject.site and subject.matrix is None and subject.polynomial is None:
        found = case.stability
        if found is None or found._conditions is None:
            raise Undecidable(found._why if found else "the point is never real")
        return [written_out(condition, found._abbreviations) for condition in found._conditions]
    try:
        return _criteria(subject)[0]
    except TooLarge:
        raise Undecidable("the polynomial's degree is beyond the budget") from None


class Question:
    """`how` is if, iff or only_if. Without `truths`, it is about the point's existence or else its stability."""

    def __init__(
        self,
        how: str,
        subject: Subject,
        truths: dict[Case, list[sp.Expr]] | None = None,
        about_existence: bool = False,
    ) -> None:
        self.subject, self.scope, self.about_existence, self.how = (
            subject,
            subject.scope,
            about_existence,
            how,
        )
        self.about_stability = truths is None and not about_existence
        self.sufficient, self.necessary = how != "only_if", how != "if"
        self.truths = truths or {case: _truth(subject, case, about_existence) for case in subject.cases}

    def regions(self, claimed: Sequence[sp.Expr]) -> Regions:
        sides = [
            Sides(
                case,
                *(
                    [case.at(e) for e in part]
                    for part in (
                        [*self.scope.given, *([] if self.about_existence else case.exists_if)],
                        claimed,
                        true,
                    )
                ),
            )
            for case, true in self.truths.items()
        ]
        has_states = any(expr.has(*self.scope.model.states) for expr in (*claimed, *self.scope.given))
        return Regions(
            self.scope, sides, self.sufficient, self.necessary, self.about_existence and not has_states
        )

    def is_proved(self, claimed: Sequence[sp.Expr]) -> bool:
        scope, exists = self.scope, not self.about_existence
        criteria = (
            _criteria(self.subject)
            if self.about_stability
            and len(self.subject.coefficients()) <= (7 if self.subject.site is None else 5)
            and not self._on_family()
            else []
        )
        consequences = list(dict.fromkeys(condition for criterion in criteria for condition in criterion))

        def suffices(case: Case, true: list[sp.Expr]) -> bool:
            if self.about_existence and case.bound and not any(e.has(*case.bound) for e in claimed):
                return has_feasible_root(scope, case, [case.at(e) for e in claimed])
            return any(implies(scope, case, claimed, goals, exists) for goals in (true, *criteria))

        def is_needed(case: Case, true: list[sp.Expr]) -> bool:
            return true == [-1] or any(
                implies(scope, case, facts, claimed, True)
                for facts in (true, [*true, *consequences])[: 1 + bool(criteria)]
            )

        combine = any if self.regions(claimed).pooled else all
        enough = not self.sufficient or combine(suffices(*pair) for pair in self.truths.items())
        return enough and (not self.necessary or all(is_needed(*pair) for pair in self.truths.items()))

    def _on_family(self) -> bool:
        size = len(self.scope.model.states)
        return self.subject.site is not None and any(
            len(case.formula) + len(case.bound) < size for case in self.truths
        )


def judge(key: str, claim: Claim, subject: Subject) -> Finding:
    scope = subject.scope
    subject.require_point(claim)
    if key.startswith("exists") and subject.site is None:
        raise claim.refuse(
            key, "A claim of existence needs `at`: the label of an equilibrium, or its formulas."
        )
    value = claim.fields[key]
    pairs = inequalities(scope, value if isinstance(value, list) else [value])
    what, how = key.split("_", 1)
    noun = "the polynomial" if subject.polynomial is not None and subject.site is None else "the point"
    words = ("exists", "does not exist") if what == "exists" else ("is stable", "is not stable")
    question = Question(how, subject, about_existence=what == "exists")
    return against_conditions(question, pairs, (f"{noun} {words[0]}", f"{noun} {words[1]}"))


def against_conditions(
    question: Question, pairs: Sequence[tuple[sp.Expr, sp.Expr]], words: tuple[str, str]
) -> Finding:
    """Each pair is a greater and a lesser side. `words` say that the thing is so, and that it is not."""
    scope, subject, thing = question.scope, question.subject, words[0]
    printed = [greater - lesser for greater, lesser in pairs]
    claimed = [scope.full(expr) for expr in printed]
    regions = question.regions(claimed)
    if (
        regions.pooled
        and question._on_family()
        and any(
            e.has(*scope.model.states) and not e.is_Symbol
            for s in regions.sides
            for e in s.true
            if not s.case.bound
        )
    ):
        raise Undecidable("the point is one of a family, along which feasibility varies")
    how = {"if": "if", "iff": "if and only if", "only_if": "only if"}[question.how]
    shown = [row(scope.write(greater), GREATER, scope.write(lesser)) for greater, lesser in pairs]
    read = (
        sentence([f"It was read as: {thing} {how}"], shown)
        if shown
        else [Paragraph([f"It was read as: {thing} always."])]
    )
    found = regions.at_random()
    if not subject.is_truth:
        exact = Regions(scope, regions.sides, True, True, regions.pooled)
        follows = found is None and (
            (exact.is_divided() and exact.at_random() is None) or question.is_proved(claimed)
        )
        return Finding(HOLDS if follows else FAILS, [])
    if found is None and question.is_proved(claimed):
        quality = {"if": "sufficient", "iff": "necessary and sufficient", "only_if": "necessary"}[
            question.how
        ]
        remark = (
            " But no values were found that meet it."
            if regions.is_never_met() and question.sufficient
            else ""
        )
        return Finding(HOLDS, [f"It is proved to be {quality}.{remark}"], read)
    found = found or regions.along_edges() or regions.by_climbing()
    if found is None:
        evidence = (
            f"A search among {regions.tried} sets of values found no counterexample, but there is no proof."
        )
        return Finding(UNDECIDED, [evidence], read)
    found = found if found.sample.is_papers else regions.simplified(found)
    correct, edits = _repaired(question, printed) or (
        [folded(c, scope.abbreviations()) for c in question.truths[found.sides.case]],
        [],
    )
    reason = f"As transcribed, it is not {'sufficient' if found.is_claimed else 'necessary'}."
    details = [
        _evidence(question, found, words[found.is_claimed]),
        *_correction(question, thing, correct, edits),
    ]
    signs = found.sample.signs(found.sides.claimed)
    wrong = tuple(edit.entry for edit in edits) or tuple(
        f"condition {k}" for k, sign in enumerate(signs, 1) if sign < 0
    )
    return Finding(
        FAILS, [reason], read, details, witness_of(scope, found.sample), correct, wrong, tuple(edits)
    )


def _evidence(question: Question, found: Counterexample, truth: str) -> Paragraph:
    scope, subject, case, sample = question.scope, question.subject, found.sides.case, found.sample
    unmet = [str(k) for k, sign in enumerate(sample.signs(found.sides.claimed), 1) if sign < 0]
    claimed: list[Inline] = [", it is met"] if found.is_claimed else [", it is not met"]
    if unmet and len(found.sides.claimed) > 1:
        claimed = [
            f", its condition{'s' * bool(unmet[1:])} ",
            *listed(unmet),
            f" {'are' if unmet[1:] else 'is'} not met",
        ]
    phrase = [*at_phrase(scope, sample, found.sides.exprs), *claimed, f", but {truth}"]
    if len(sample.roots) < len(case.bound):
        return Paragraph([*phrase, ": it is not real."])
    if question.about_existence:
        balls = sample.balls([case.at(state) for state in case.present])
        write = scope.write.at_equilibrium()
        values = [
            write.equation(s, number_box(b))
            for s, b in zip(case.present, balls, strict=True)
            if b.is_finite() and (b < 0) == found.is_claimed
        ]
        return Paragraph([*phrase, ", with ", *listed(values), "."] if values else [*phrase, "."])
    if not question.about_stability:
        return Paragraph([*phrase, "."])
    parts = [
        float(ball) for ball in sample.balls([case.at(scope.full(part)) for part in subject.coefficients()])
    ]
    if not np.isfinite(parts).all() or question._on_family():
        return Paragraph([*phrase, "."])
    root = complex(max(np.roots(parts), key=lambda z: z.real))
    return Paragraph([*phrase, ". The rightmost root is ", conjugate_pair(root, 5), "."])


def _correction(question: Question, thing: str, correct: list[sp.Expr], edits: Sequence[Edit]) -> list[Block]:
    write = question.scope.write.at_equilibrium() if question.subject.site else question.scope.write
    opening = [*repair_phrase(edits), " " * bool(edits), f"In fact {thing}"]
    if correct in ([], [-1]):
        return [Paragraph([*opening, " for no values." if correct else " always."])]
    if any(tree_size(c) > 5 * _MAX_SHOWN or length(c) > _MAX_SHOWN for c in correct):
        return [
            Paragraph(
                [
                    "The exact conditions are too long to show here. The analysis of the model abbreviates them."
                ]
            )
        ]
    implicit = question.about_existence and any(case.bound for case in question.truths)
    return sentence(
        [*opening, " if and only if", " a root of its relations has" * implicit],
        [write.positive(c) for c in correct],
    )


def _repaired(question: Question, printed: list[sp.Expr]) -> tuple[list[sp.Expr], list[Edit]] | None:
    """One edit of one condition that makes the list exact."""
    scope, ((case, true), *others) = question.scope, question.truths.items()
    regions = question.regions([scope.full(expr) for expr in printed])
    if others or case.bound or not regions.space.symbols or sum(map(length, printed)) > 200:
        return None
    exact = copy(question)
    exact.sufficient = exact.necessary = True
    arrays = regions.space.draws(900, True)
    valid, claimed, truth = regions.roughly(arrays)[:, 0]
    groups = (valid & truth, valid & ~truth, valid & (claimed != truth))
    keep = np.any([group & (np.cumsum(group) <= 50) for group in groups], axis=0)
    arrays, truth = selected(arrays, keep), truth[keep]

    def values(exprs: Sequence[sp.Expr]) -> list[np.ndarray]:
        return floats([case.at(scope.full(expr)) for expr in exprs], arrays)

    for k, expr in enumerate(printed if keep.any() else ()):
        rest = [*printed[:k], *printed[k + 1 :]]
        met = np.all([np.ones(len(truth)), *(value > 0 for value in values(rest))], axis=0)
        symbols = vocabulary(scope, expr, *(case.at(c) for c in true))

        def accept(value: np.ndarray, met: np.ndarray = met) -> np.ndarray:
            return (((value > 0) & met) == truth).all(axis=-1)

        search = Search(expr, dict(zip(symbols, values(symbols), strict=True)), accept)

        def confirm(edited: sp.Expr, rest: list[sp.Expr] = rest) -> bool:
            claimed = [scope.full(e) for e in (edited, *rest)]
            return exact.regions(claimed).at_random() is None and exact.is_proved(claimed)

        if found := search.repair(1, confirm, f"condition {k + 1}" if rest else "", scope.write, 6):
            return [*printed[:k], found[0], *printed[k + 1 :]], found[1]
    return None
