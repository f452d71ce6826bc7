"""first_integral = a formula in the states, and perhaps time, that every solution keeps constant."""

import sympy as sp

from symfish.algebra.calculus import derivative
from symfish.analysis.first_integrals import first_integrals
from symfish.checking.claim import Claim
from symfish.checking.comparison import Entry, Gap, Probe, corrections
from symfish.checking.folding import folded
from symfish.checking.residuals import repair_along
from symfish.checking.subject import Subject
from symfish.checking.verdict import FAILS, HOLDS, UNDECIDED, Finding
from symfish.checking.witness import at_phrase, number_box, witness_of
from symfish.model.assumptions import is_autonomous
from symfish.notation.document import Block, Paragraph, sentence

KEYS = ("first_integral",)
OPTIONS = ()


def judge(key: str, claim: Claim, subject: Subject) -> Finding:
    scope, model = subject.scope, subject.scope.model
    printed, name = scope.read(claim.fields[key]), scope.namer().one("H", "V", "W")
    velocity = {**model.rates, model.time: sp.S.One}
    probe = Probe(subject, [printed.expr, *model.rates.values(), *model.states])

    def slope(expr: sp.Expr) -> sp.Expr:
        return sp.Add(*(derivative(scope.full(expr), x) * rate for x, rate in velocity.items()))

    def varies(expr: sp.Expr) -> bool:
        return any(probe.gap(derivative(scope.full(expr), x), sp.S.Zero, 20) for x in model.states)

    read = sentence(["It was read as"], [scope.write.equation(name, printed.expr)])
    outcome = probe.decide(slope(printed.expr), sp.S.Zero)
    if outcome is True and not varies(printed.expr):
        raise claim.refuse(key, "This does not depend on the states, so it says nothing about the solutions.")
    if not isinstance(outcome, Gap):
        words = (
            "identically" if outcome else "at every sample point where it is defined, but no proof was found"
        )
        return Finding(
            HOLDS if outcome else UNDECIDED, [f"Its derivative along solutions is zero {words}."], read
        )
    where = at_phrase(scope, outcome.sample, [slope(printed.expr)])
    details: list[Block] = [
        Paragraph(
            [*where, ", ", scope.write.rate_of(name), " is ", number_box(outcome.values[0]), ", not 0."]
        )
    ]

    def confirm(edited: sp.Expr) -> bool:
        return (
            not edited.has(model.time) > printed.expr.has(model.time)
            and varies(edited)
            and probe.decide(slope(edited), sp.S.Zero) is True
        )

    correct, edits = repair_along(scope, printed.expr, [], velocity, lambda value, point: 0, confirm, "") or (
        None,
        [],
    )
    if correct is None and is_autonomous(model) and (known := first_integrals(model)):
        correct = folded(
            max(known, key=lambda h: len(h.free_symbols & scope.full(printed.expr).free_symbols)),
            scope.abbreviations(),
        )
    if correct is None:
        details.append(Paragraph(["No first integral of this model was found."]))
    else:
        details += corrections(
            subject, [Entry("", scope.write(name), printed, correct)], {"": (correct, edits)}
        )
    reason = ["As transcribed, it is not constant along solutions."]
    return Finding(
        FAILS, reason, read, details, witness_of(scope, outcome.sample), correct, (name.name,), tuple(edits)
    )
