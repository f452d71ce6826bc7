"""Printed entries against true ones: a witness or a proof for each, and a repair for those that fail."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice, tee
from typing import Any

import numpy as np
import sympy as sp

from symfish.algebra.substitution import is_undefined, substitute
from symfish.algebra.writing import length
from symfish.checking.case import Case
from symfish.checking.edits import Search
from symfish.checking.folding import folded
from symfish.checking.samples import Sample
from symfish.checking.scope import IMAGINARY, Formula, Scope
from symfish.checking.subject import Subject
from symfish.checking.verdict import FAILS, HOLDS, UNDECIDED, Edit, Finding, in_sentence, repair_phrase
from symfish.checking.witness import at_phrase, figures_for, number_box, relative_gap, witness_of
from symfish.notation.boxes import Box
from symfish.notation.document import Block, Display, Paragraph, Phrase, listed, sentence

_QUICK, _THOROUGH, _MAX_REPAIRED = 7, 70, 12


@dataclass(frozen=True)
class Entry:
    """`name` is for sentences and `symbol` stands left of the formula."""

    name: str
    symbol: Box
    printed: Formula
    true: sp.Expr


@dataclass(frozen=True)
class Gap:
    """Where two formulas differ, and their values there."""

    case: Case
    sample: Sample
    values: tuple[Any, Any]
    size: float


class Probe:
    """Tells whether formulas are equal at a subject's point."""

    def __init__(self, subject: Subject, exprs: Sequence[sp.Expr], is_complex: bool = False) -> None:
        self.scope, self.is_complex, self.agreements = subject.scope, is_complex, 0
        exprs = [self.scope.full(expr) for expr in exprs]
        self._samples = {
            case: case.samples(self.scope, [case.at(e) for e in exprs]) for case in subject.cases
        }

    def gap(self, a: sp.Expr, b: sp.Expr, count: int) -> Gap | None:
        """The first sample that shows a difference clearly."""
        gaps, self.agreements = list[Gap](), 0
        for case in self._samples:
            self._samples[case], samples = tee(self._samples[case])
            pair = [case.at(self.scope.full(expr)) for expr in (a, b)]
            for sample in islice(samples, count):
                first, second = sample.balls(pair, self.is_complex)
                self.agreements += first.is_finite() and second.is_finite()
                if size := relative_gap(first, second):
                    gaps.append(Gap(case, sample, (first, second), size))
                if size > 1e-9:
                    return gaps[-1]
        return next((gap for gap in gaps if 1000 * gap.size > max(g.size for g in gaps)), None)

    def decide(self, a: sp.Expr, b: sp.Expr) -> Gap | bool:
        """A gap, True for a proof, or False for neither."""
        if a == b:
            return True
        gap = self.gap(a, b, _QUICK)
        if gap is None and all(case.is_zero(self.scope, a - b) for case in self._samples):
            return True
        return gap or self.gap(a, b, _THOROUGH) or False


def names_phrase(names: Sequence[str], noun: str = "", nouns: str = "") -> Phrase:
    shown = [*names[:10], f"{len(names) - 10} more"] if len(names) > 11 else names
    return [f"{nouns if names[1:] else noun} ".lstrip(), *listed(map(in_sentence, shown))]


def compare(
    subject: Subject, entries: Sequence[Entry], what: str, nouns: tuple[str, str] = ("", "")
) -> Finding:
    """`what` names the truth, as in "the Jacobian". `correct` has one formula for each entry."""
    scope, exprs = subject.scope, [e for entry in entries for e in (entry.printed.expr, entry.true)]
    probe = Probe(
        subject, exprs, any(expr.has(sp.I) for expr in exprs) or IMAGINARY in scope.special.values()
    )
    outcomes = [probe.decide(entry.printed.expr, entry.true) for entry in entries]
    wrong = [(entry, gap) for entry, gap in zip(entries, outcomes, strict=True) if isinstance(gap, Gap)]
    if not wrong and all(outcomes):
        return Finding(HOLDS, [f"It agrees identically with {what}."])
    if not wrong:
        entry = entries[outcomes.index(False)]
        probe.gap(entry.printed.expr, entry.true, _THOROUGH)
        evidence = (
            f"agrees with {what} to 60 digits at {probe.agreements} sample points"
            if probe.agreements
            else "is undefined at every sample point"
        )
        return Finding(
            UNDECIDED,
            [f"{'It' if not entries[1:] else f'The part {entry.name}'} {evidence}, but no proof was found."],
        )
    names = tuple(entry.name for entry, _ in wrong)
    if not subject.is_truth:
        return Finding(FAILS, [], wrong=names)
    subjects = names_phrase(names, *nouns) if entries[1:] or nouns[0] else ["it"]
    reason = ["As transcribed, ", *subjects, f" {'differ' if names[1:] else 'differs'} from {what}."]
    entry, gap = min(wrong, key=lambda pair: (not pair[1].sample.is_papers, pair[1].size < 1e-9))
    repairs = {e.name: repaired(subject, g.case, e, k < _MAX_REPAIRED) for k, (e, g) in enumerate(wrong)}
    edits = tuple(edit for _, found in repairs.values() for edit in found)
    details = [gap_paragraph(scope, entry, gap), *corrections(subject, [e for e, _ in wrong], repairs)]
    correct = [
        repairs[e.name][0]
        if e.name in repairs
        else e.printed.expr
        if proved
        else true_form(subject, subject.cases[0], e)
        for e, proved in zip(entries, outcomes, strict=True)
    ]
    return Finding(FAILS, reason, (), details, witness_of(scope, gap.sample), correct, names, edits)


def gap_paragraph(scope: Scope, entry: Entry, gap: Gap) -> Paragraph:
    printed, true = (number_box(value, figures_for(gap.size)) for value in gap.values)
    where = at_phrase(
        scope, gap.sample, [gap.case.at(scope.full(e)) for e in (entry.printed.expr, entry.true)]
    )
    return Paragraph(
        [*where, ", ", entry.symbol, " is ", printed, " as transcribed, but should be ", true, "."]
    )


def corrections(
    subject: Subject, entries: Sequence[Entry], repairs: dict[str, tuple[sp.Expr, list[Edit]]]
) -> list[Block]:
    """The wrong entries with their wrong terms framed, the edits, and the right entries."""
    write = subject.scope.write.at_equilibrium() if subject.site else subject.scope.write
    marked, right, edits, remarks = [], [], [], []
    for entry in entries:
        (correct, own), printed = repairs[entry.name], entry.printed.expr
        if own and not printed.has(*(edit.old for edit in own)):
            printed = opened(subject.scope, printed)
        terms = (
            [edit.old for edit in own]
            if own
            else [t for t in sp.Add.make_args(printed) if t not in sp.Add.make_args(correct)]
        )
        terms = [
            term
            for term in terms
            if (term != printed or not term.is_Add) and (own or not sp.numer(term).has(sp.Add))
        ]
        if not own and printed.is_Add and correct.is_Add and length(printed) + length(correct) < 200:
            gap = folded(correct - printed, {})
            if length(gap) < 0.7 * length(correct):
                remarks += sentence(
                    ["The right ", in_sentence(entry.name or "formula"), " exceeds the transcribed one by"],
                    [write(gap)],
                )
        if terms and printed != 0 and terms != [printed] and set(terms) != set(printed.args):
            marked.append(write.equation(entry.symbol, write.marking(terms)(printed)))
        right.append(write.equation(entry.symbol, correct))
        edits += own
    blocks: list[Block] = (
        [Paragraph(["The framed terms are at fault:"]), Display(marked, stacked=True)] if marked else []
    )
    opening = [*repair_phrase(edits), " " * bool(edits), "It should read"]
    return [*blocks, Paragraph(opening), Display(right), *remarks]


def true_form(subject: Subject, case: Case, entry: Entry) -> sp.Expr:
    """In the paper's abbreviations, and free of the states unless the paper uses them or that is much longer."""
    scope = subject.scope
    abbreviations = scope.abbreviations()
    starred = folded(entry.true, abbreviations)
    explicit = (
        folded(substitute(starred, case.short, lambda exponent: True), abbreviations)
        if starred.has(*case.short)
        else starred
    )
    if is_undefined(explicit.xreplace({sp.I: 1})):
        return starred
    if scope.full(entry.printed.expr).has(*scope.model.states) and not entry.true.is_Symbol:
        return min(starred, explicit, key=length)
    return explicit if length(explicit) <= max(80, 4 * length(starred)) or entry.true.is_Symbol else starred


def vocabulary(scope: Scope, printed: sp.Expr, *others: sp.Expr) -> list[sp.Symbol]:
    """The symbols that a repair may use: those in the formulas, and the abbreviations of those."""
    inside = set().union(*(scope.full(expr).free_symbols | expr.free_symbols for expr in (printed, *others)))
    inside |= {name for name, meaning in scope.abbreviations().items() if meaning.free_symbols <= inside}
    inside -= {
        state for star, state in scope.stars.items() if printed.has(*scope.stars) and not printed.has(state)
    }
    inside |= {
        star
        for star, state in scope.stars.items()
        if printed.has(*scope.stars) and any(e.has(state) for e in others)
    }
    return list(sp.ordered(inside))


def repaired(subject: Subject, case: Case, entry: Entry, search: bool = True) -> tuple[sp.Expr, list[Edit]]:
    """The right formula: the printed one with one or two edits if that is possible, and then those edits."""
    scope, printed, fallback = subject.scope, entry.printed.expr, true_form(subject, case, entry)
    if not search or printed == 0 or fallback == 0:
        return fallback, []
    symbols = vocabulary(scope, opened(scope, printed), printed, case.at(entry.true), fallback)
    # A state is not repaired by writing the state itself.
    symbols = [s for s in symbols if entry.true not in scope.model.states or scope.full(s) != entry.true]
    exprs = [case.at(scope.full(expr)) for expr in (printed, entry.true, *symbols)]
    is_complex = printed.has(sp.I) or entry.true.has(sp.I)
    samples = (
        s
        for s in islice(case.samples(scope, exprs, True), 30)
        if all(b.is_finite() for b in s.balls(exprs, is_complex))
    )
    if (sample := next(samples, None)) is None:
        return fallback, []
    before, target, *numbers = (
        complex(ball) if is_complex else float(ball) for ball in sample.balls(exprs, is_complex)
    )
    values = {symbol: np.array([number]) for symbol, number in zip(symbols, numbers, strict=True)}
    probe, margin = Probe(subject, exprs, is_complex), 1e-10 * abs(target) + 1e-14 * abs(before)

    def attempt(expr: sp.Expr, count: int) -> tuple[sp.Expr, list[Edit]] | None:
        def confirm(edited: sp.Expr) -> bool:
            return probe.gap(edited, entry.true, 2) is None and case.is_zero(scope, edited - entry.true)

        if not expr.free_symbols <= values.keys() or length(expr) < count:
            return None
        return Search(expr, values, lambda v: (np.abs(v - target) <= margin)[..., 0]).repair(
            count, confirm, entry.name, scope.write
        )

    def missing_term() -> tuple[sp.Expr, list[Edit]] | None:
        term = folded(fallback - printed, scope.abbreviations())
        if term.is_Add or length(term) >= min(length(printed), 7) or sp.numer(term).has(sp.Add):
            return None
        words: Phrase = (
            ["subtract ", scope.write(-term)]
            if term.could_extract_minus_sign()
            else ["add ", scope.write(term)]
        )
        return printed + term, [Edit(entry.name, "term", sp.S.Zero, term, words)]

    shown = opened(scope, printed)
    found = (
        attempt(printed, 1) or (shown != printed and attempt(shown, 1)) or missing_term() or attempt(shown, 2)
    )
    return found or (fallback, [])


def opened(scope: Scope, printed: sp.Expr) -> sp.Expr:
    """An entry that is only the name of a long abbreviation is repaired in that abbreviation."""
    name = printed.as_coeff_Mul()[1]
    meaning = scope.as_defined().get(name)
    return printed.xreplace({name: meaning}) if meaning is not None and length(meaning) > 3 else printed
