"""solution = { x = a formula in t }. New names are constants. With none, it must also have the model's start."""

from typing import Any

import sympy as sp

from symfish.algebra.calculus import derivative
from symfish.algebra.substitution import is_undefined, substitute
from symfish.checking.claim import Claim
from symfish.checking.comparison import Entry, Gap, Probe, corrections
from symfish.checking.printed_numbers import agrees
from symfish.checking.residuals import repair_along
from symfish.checking.samples import floats
from symfish.checking.subject import Subject
from symfish.checking.verdict import FAILS, HOLDS, UNDECIDED, Finding
from symfish.checking.witness import at_phrase, figures_for, number_box, witness_of
from symfish.notation.document import Block, Paragraph, Phrase, sentence

KEYS = ("solution",)
OPTIONS = ("any_start",)
NEW_NAMES = "positive"


def judge(key: str, claim: Claim, subject: Subject) -> Finding:
    scope, model, t = subject.scope, subject.scope.model, subject.scope.model.time
    given = (
        claim.table(key)
        if isinstance(claim.fields[key], dict) or model.states[1:]
        else {model.states[0]: claim.fields[key]}
    )
    printed = {scope.state(name, claim.place): scope.read(value) for name, value in given.items()}
    exprs = {x: formula.expr for x, formula in printed.items()}
    needed = set().union(*(model.rates[x].free_symbols for x in printed)) & set(model.states)
    if (
        not printed
        or not needed <= printed.keys()
        or any(scope.full(e).has(*model.states) for e in exprs.values())
    ):
        raise claim.refuse(
            key, "Give each state, and each that their rates hold, as a formula in t and the parameters."
        )
    probe = Probe(subject, [*exprs.values(), t])
    read = sentence(["It was read as"], [scope.write.equation(*pair) for pair in exprs.items()])

    def outcomes(exprs: dict[sp.Symbol, sp.Expr]) -> dict[sp.Symbol, Gap | bool]:
        full = {x: scope.full(expr) for x, expr in exprs.items()}
        return {x: probe.decide(derivative(full[x], t), substitute(model.rates[x], full)) for x in exprs}

    found = outcomes(exprs)
    gaps = {x: gap for x, gap in found.items() if isinstance(gap, Gap)}
    if not gaps and not all(found.values()):
        return Finding(
            UNDECIDED,
            ["It solves the equations at every sample point where it is defined, but no proof was found."],
            read,
        )
    if not gaps:
        return _start(claim, subject, probe, exprs, read)
    state, gap = next(iter(gaps.items()))
    slope, rate = (number_box(value, figures_for(gap.size)) for value in gap.values)
    where = at_phrase(scope, gap.sample, [scope.full(e) for e in (*exprs.values(), model.rates[state])])
    details: list[Block] = [
        Paragraph(
            [*where, ", ", scope.write.rate_of(state), " is ", slope, ", but the model's rate is ", rate, "."]
        )
    ]
    correct, edits = None, []
    for x in exprs:
        rate_of_x = substitute(model.rates[x], {y: scope.full(expr) for y, expr in exprs.items() if y != x})

        def wanted(
            value: Any, point: dict[sp.Symbol, Any], x: sp.Symbol = x, rate: sp.Expr = rate_of_x
        ) -> Any:
            return floats([rate], {**point, x: value})[0]

        def confirm(edited: sp.Expr, x: sp.Symbol = x) -> bool:
            return edited.has(t) == exprs[x].has(t) and all(
                o is True for o in outcomes({**exprs, x: edited}).values()
            )

        if repair := repair_along(
            scope, exprs[x], list(exprs.values()), {t: sp.S.One}, wanted, confirm, x.name
        ):
            correct, edits = {**exprs, x: repair[0]}, repair[1]
            details += corrections(
                subject, [Entry(x.name, scope.write(x), printed[x], repair[0])], {x.name: repair}
            )
            break
    reason: Phrase = ["As transcribed, it does not solve the equation for ", scope.write(state), "."]
    return Finding(
        FAILS,
        reason,
        read,
        details,
        witness_of(scope, gap.sample),
        correct,
        tuple(x.name for x in gaps),
        tuple(edits),
    )


def _start(
    claim: Claim, subject: Subject, probe: Probe, exprs: dict[sp.Symbol, sp.Expr], read: list[Block]
) -> Finding:
    """A residual of zero is not enough: a formula with a pole at the start, or another start, is another solution."""
    scope, model = subject.scope, subject.scope.model
    checks_start = (
        not scope.new and claim.fields.get("any_start") is not True and exprs.keys() <= model.initial.keys()
    )
    sample = next(subject.cases[0].samples(scope, [scope.full(expr) for expr in exprs.values()]), None)
    for state, expr in exprs.items():
        start = substitute(scope.full(expr), {model.time: sp.S.Zero})
        reason: Phrase = ()
        if is_undefined(start):
            reason = ["It solves the equations, but ", scope.write(state), " is undefined at the start."]
        elif checks_start and probe.decide(start, model.initial[state]) is not True:
            own, stated = (substitute(e, model.values) for e in (start, model.initial[state]))
            if not (
                own.is_number
                and stated.is_number
                and agrees(stated.evalf(80), sp.S.Zero, own.evalf(80), None)
            ):
                gap = probe.gap(start, model.initial[state], 20)
                if gap is None:
                    return Finding(
                        UNDECIDED,
                        ["It solves the equations, but that it has the model's start was not proved."],
                        read,
                    )
                sample = gap.sample
                reason = [
                    "It solves the equations, but ",
                    scope.write(state),
                    " starts at ",
                    scope.write(start),
                    ", not at ",
                    scope.write(model.initial[state]),
                    ".",
                ]
        if reason:
            witness = {**(witness_of(scope, sample) if sample else {}), model.time: sp.S.Zero}
            return Finding(FAILS, reason, read, (), witness, wrong=(state.name,))
    return Finding(
        HOLDS,
        ["It solves the equations identically", ", and has the model's start." if checks_start else "."],
        read,
    )
