"""equilibrium = { x = '...', y = '...' }, as formulas or numbers. A state given as itself is not claimed."""

from dataclasses import replace

import sympy as sp

from symfish.algebra.calculus import domain_of
from symfish.algebra.substitution import is_undefined, substitute
from symfish.checking.case import Case, points_of
from symfish.checking.claim import Claim
from symfish.checking.comparison import Entry, Gap, Probe, compare
from symfish.checking.matching import matches, numeric_site
from symfish.checking.printed_numbers import are_numbers, are_rounded, compare_numbers, exact_value
from symfish.checking.relations import equations
from symfish.checking.scope import Formula, Scope, is_left_open
from symfish.checking.subject import Site, Subject, Undecidable
from symfish.checking.verdict import FAILS, HOLDS, UNDECIDED, Finding, symbolic
from symfish.checking.witness import at_phrase, number_box, witness_of
from symfish.model.assumptions import is_autonomous, missing_values
from symfish.notation.document import Block, Paragraph, Phrase, sentence
from symfish.readers.structures import Snippet, bracketed

KEYS = WITH_DELAYS = ("equilibrium",)
OPTIONS = ()
Printed = dict[sp.Symbol, Formula]


def _read(claim: Claim, scope: Scope) -> Printed:
    value, states = claim.fields["equilibrium"], scope.model.states
    inside = bracketed(value) if isinstance(value, Snippet) else None
    if (
        isinstance(value, Snippet)
        and "=" in value.text
        and not (inside and len(inside.split(",")) == len(states) > 1)
    ):
        pairs = equations(scope, value)
        if not all(scope.full(left.expr) in states for left, _ in pairs):
            raise claim.refuse(
                "equilibrium", "Each equation needs a state on its left, as in x^* = K, y^* = 0."
            )
        return {scope.full(left.expr): right for left, right in pairs}
    if hasattr(value, "keys"):
        given = {scope.state(name, claim.place): part for name, part in value.items()}
    elif len(items := claim.items("equilibrium")) == len(states):
        given = dict(zip(states, items, strict=True))
    else:
        raise claim.refuse(
            "equilibrium", f"Give {len(states)} values, for {', '.join(map(str, states))}, not {len(items)}."
        )
    if not given:
        raise claim.refuse("equilibrium", "Give at least one state, as in { x = 'K', y = '0' }.")
    return {x: Formula(x) if is_left_open(given[x]) else scope.read(given[x]) for x in states if x in given}


def _resolved(scope: Scope, printed: Printed) -> dict[sp.Symbol, sp.Expr] | None:
    """The claimed states, free of each other and still abbreviated. None if they depend on each other in a circle."""
    states, solved = set(scope.model.states), dict[sp.Symbol, sp.Expr]()
    hiding = {name: scope.full(name) for name in scope.meanings if scope.full(name).has(*states)}
    waiting = {
        x: substitute(f.expr, {**scope.stars, **hiding})
        for x, f in printed.items()
        if scope.full(f.expr) != x
    }
    while waiting:
        ready = [x for x, expr in waiting.items() if expr.free_symbols.isdisjoint(waiting)]
        if not ready:
            return None
        solved |= {x: substitute(waiting.pop(x), solved, lambda exponent: True) for x in ready}
    return solved


def _as_case(scope: Scope, printed: Printed) -> Case | None:
    short = _resolved(scope, printed)
    return Case(scope.model, {x: scope.full(expr) for x, expr in short.items()}, short) if short else None


def judge(key: str, claim: Claim, subject: Subject) -> Finding:
    scope, model = subject.scope, subject.scope.model
    printed = _read(claim, scope)
    if not is_autonomous(model) or any(scope.full(f.expr).has(model.time) for f in printed.values()):
        raise claim.refuse(key, "Neither the rates nor an equilibrium may depend on time. See `solution`.")
    claimed = {x: f for x, f in printed.items() if scope.full(f.expr) != x}
    valued = (
        bool(claimed)
        and are_numbers(list(claimed.values()))
        and not missing_values(model, model.rates.values())
    )
    finding = None if valued and are_rounded(list(claimed.values())) else _formulas(subject, printed)
    if finding is None or (valued and model.values and finding.verdict != HOLDS):
        numeric = _numbers(subject, printed, claimed)
        finding = (
            numeric
            if finding is None or numeric.verdict != FAILS or finding.verdict != FAILS
            else replace(numeric, site=finding.site)
        )
    write = scope.write.at_equilibrium()
    shown = [
        write.equation(x, scope.shown(f, write)) if x in claimed else write(x) for x, f in printed.items()
    ]
    return replace(finding, read=sentence(["It was read as"], shown))


def _entries(scope: Scope, printed: Printed, trues: dict[sp.Symbol, sp.Expr]) -> list[Entry]:
    return [
        Entry(symbolic(scope.write(x)), scope.write.at_equilibrium()(x), printed[x], true)
        for x, true in trues.items()
    ]


def _numbers(subject: Subject, printed: Printed, claimed: Printed) -> Finding:
    scope, points, options = subject.scope, points_of(subject.scope.model), []
    for point in (p for p in points if all(p[x] != 0 for x in printed if x not in claimed)):
        entries = _entries(scope, printed, {x: sp.Rational(point[x]) for x in claimed})
        distance = sum(
            abs(e.true - e.printed.expr) / (abs(e.true) + abs(e.printed.expr) or 1) for e in entries
        )
        finding = compare_numbers(subject, entries, "the nearest equilibrium")
        correct = finding.correct and {x: sp.Float(v, 17) if v.is_Float else v for x, v in point.items()}
        options.append(
            (
                bool(finding.wrong),
                float(distance),
                not point.feasible,
                replace(finding, correct=correct, site=numeric_site(scope, point)),
            )
        )
    best = min(options, key=lambda option: option[:3])[3] if options else None
    if best is not None and best.verdict == HOLDS:
        return best
    if points.families or points.notes:
        exact = _formulas(subject, printed)
        if exact.verdict == HOLDS or not are_rounded(list(claimed.values())):
            return exact
        return Finding(
            UNDECIDED, ["It is no isolated equilibrium that was found, but the model may have others."]
        )
    return best or Finding(
        FAILS,
        ["At the paper's values the model has no such equilibrium."],
        witness=dict(scope.valued.values),
        wrong=tuple(x.name for x in claimed),
    )


def _residuals(subject: Subject, case: Case) -> Finding:
    """Whether every rate vanishes at the printed point."""
    scope, rates = subject.scope, subject.scope.model.rates
    there = replace(subject, site=Site(lambda: [case]))
    probe, proved = Probe(there, list(rates.values())), True
    for state, rate in rates.items():
        poles = (
            d
            for d in domain_of([rate]).nonzero
            if case.at(d) == 0 or (case.at(d).has(sp.Add) and probe.decide(d, sp.S.Zero) is True)
        )
        if is_undefined(case.at(rate)) or any(True for _ in poles):
            sample = next(Case(scope.model).samples(scope, []), None)
            reason: Phrase = [
                "As transcribed, it is no equilibrium: the rate of ",
                scope.write(state),
                " is undefined there.",
            ]
            return Finding(
                FAILS, reason, witness=witness_of(scope, sample) if sample else {}, wrong=(state.name,)
            )
        outcome = probe.decide(rate, sp.S.Zero)
        if isinstance(outcome, Gap):
            where = at_phrase(scope, outcome.sample, [case.at(rate)])
            details = [
                Paragraph(
                    [
                        *where,
                        ", the rate of ",
                        scope.write(state),
                        " at this point is ",
                        number_box(outcome.values[0]),
                        ", not 0.",
                    ]
                )
            ]
            return Finding(
                FAILS,
                ["As transcribed, it is not an equilibrium."],
                (),
                details,
                witness_of(scope, outcome.sample),
            )
        proved &= outcome
    if proved:
        return Finding(HOLDS, ["Every rate vanishes there identically."], site=there.site)
    return Finding(
        UNDECIDED,
        ["Every rate vanishes there at each sample point where it is defined, but no proof was found."],
    )


def _formulas(subject: Subject, printed: Printed) -> Finding:
    scope, case = subject.scope, _as_case(subject.scope, printed)
    direct = _residuals(subject, case) if case else None
    is_whole = case is not None and len(case.formula) == len(scope.model.states)
    if direct is not None and direct.verdict == HOLDS:
        return direct
    try:
        found = matches(scope, {x: scope.full(f.expr) for x, f in printed.items()})
    except Undecidable:
        if direct is None or not is_whole:
            raise
        return direct
    entries = _entries(scope, printed, {x: x for x in printed})

    def against(case: Case, is_truth: bool = True) -> Finding:
        return compare(
            replace(subject, site=Site(lambda: [case]), is_truth=is_truth), entries, "the true equilibrium"
        )

    agreeing = [match.case for match in found if not match.wrong and not match.misplaced]
    if proved := [case for case in agreeing if against(case, False).verdict == HOLDS]:
        cases = [case for case in proved if case.exists_if != [-1]] or proved
        return Finding(
            HOLDS,
            ["The model has such an equilibrium, and this is true of it wherever it exists."],
            site=Site(lambda: cases),
        )
    nearest = against(found[0].case) if found else None
    if nearest is None or nearest.verdict == HOLDS:
        sample = next(Case(scope.model).samples(scope, [], True), None)
        absent = Finding(
            FAILS,
            ["The model has no equilibrium with just these states present."],
            witness=witness_of(scope, sample) if sample else {},
        )
        return direct if direct is not None and is_whole else absent
    if direct is not None and is_whole and direct.verdict != FAILS:
        return direct
    if nearest.verdict == UNDECIDED:
        return direct if direct is not None and is_whole else nearest
    best = found[0].case
    correct = dict(zip(printed, nearest.correct, strict=True))
    details: list[Block] = [*(direct.details if direct and is_whole else ()), *nearest.details]
    implicit = [x for x in best.bound if x.name in nearest.wrong]
    if implicit and best.derived is not None:
        details = [
            *details[: 1 + bool(direct and is_whole and direct.details)],
            Paragraph(["No closed form is found for the true equilibrium. In the model's own symbols it is"]),
            *replace(best.derived, name="")._blocks(),
        ]
        correct = {x: formula for x, formula in correct.items() if x not in implicit}
    short = _resolved(scope, {x: Formula(formula) for x, formula in correct.items()})
    site = Site(lambda: [replace(best, short={**best.short, **(short or {})})])
    return replace(
        nearest,
        details=details,
        correct=correct,
        site=site,
        witness=direct.witness if direct and is_whole else nearest.witness,
    )


def as_printed(claim: Claim, subject: Subject, finding: Finding) -> list[Subject]:
    printed = _read(claim, subject.scope)
    case = _as_case(subject.scope, printed)
    if case is None or len(case.formula) < len(subject.scope.model.states):
        return []
    point = {x: exact_value(f) for x, f in printed.items()} if are_numbers(list(printed.values())) else None
    return [
        replace(subject, site=Site(lambda: [replace(case, is_true=False)], point), simplified=simplified)
        for simplified in (False, True)
    ]
