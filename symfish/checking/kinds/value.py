"""value = 'formula = number', at the paper's values: by itself, `at` an equilibrium, or at a `time` of the run."""

from dataclasses import replace

import numpy as np
import sympy as sp

from symfish.checking.claim import Claim
from symfish.checking.comparison import Entry
from symfish.checking.printed_numbers import compare_numbers, judged
from symfish.checking.relations import equations
from symfish.checking.runs import SOLVER_TOLERANCE, read_baseline, series
from symfish.checking.subject import Subject, Undecidable
from symfish.checking.verdict import Finding
from symfish.model.assumptions import require_values
from symfish.notation.document import sentence

KEYS = WITH_DELAYS = ("value",)
OPTIONS = ("at", "time", "baseline")


def judge(key: str, claim: Claim, subject: Subject) -> Finding:
    scope, baseline = subject.scope, read_baseline(claim, subject.scope)
    pairs = [pair if pair[1].expr.is_number else pair[::-1] for pair in equations(scope, claim.fields[key])]
    if not all(number.expr.is_number for _, number in pairs):
        raise claim.refuse(key, "One side must be a number. For two formulas, use `identity`.")
    entries = [
        Entry(f"value {k}" if pairs[1:] else "", scope.write(a.expr), b, a.expr)
        for k, (a, b) in enumerate(pairs, 1)
    ]
    exprs = [scope.full(entry.true) for entry in entries]
    if "time" in claim.fields:
        time = scope.number(claim.fields["time"])
        trues = series(subject, [entry.true for entry in entries], [float(time)], baseline)[0]
        if not np.isfinite(trues).all():
            raise Undecidable("the formula is undefined at that time")
        entries = [replace(entry, true=sp.Rational(true)) for entry, true in zip(entries, trues, strict=True)]
        tolerance = SOLVER_TOLERANCE if subject.tolerance is None else subject.tolerance + 1e-7
        finding = compare_numbers(replace(subject, tolerance=tolerance), entries, "an accurate run")
        finding = replace(finding, witness=finding.witness and {**finding.witness, scope.model.time: time})
    elif subject.site is None and any(expr.has(*scope.model.states, scope.model.time) for expr in exprs):
        raise claim.refuse(key, "This holds a state, so the claim needs `at` or `time`.")
    else:
        require_values(scope.model, exprs)
        finding = judged(subject, entries, "the computed value")
    read = sentence(
        ["It was read as"],
        [scope.write.equation(entry.symbol, scope.shown(entry.printed)) for entry in entries],
    )
    return replace(
        finding, read=read, correct=finding.correct if pairs[1:] else finding.correct and finding.correct[0]
    )
