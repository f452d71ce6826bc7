"""A printed formula or number against a quantity that is known as a formula, or only at the paper's values."""

import math
from dataclasses import replace

import sympy as sp

from symfish.analysis.premises import number_at
from symfish.checking.comparison import Entry
from symfish.checking.printed_numbers import compare_numbers, judged
from symfish.checking.scope import Formula
from symfish.checking.subject import Subject, Undecidable
from symfish.checking.verdict import HOLDS, UNDECIDED, Finding
from symfish.notation.document import sentence

_ACCURACY = sp.Rational(1, 10**6)


def against_quantity(
    subject: Subject,
    name: sp.Symbol,
    printed: Formula,
    formula: sp.Expr | None,
    value: float | None,
    what: str,
) -> Finding:
    scope = subject.scope
    entry = Entry("", scope.write(name), printed, formula)
    if formula is not None:
        finding = judged(subject, [entry], what)
    elif value is None or not math.isfinite(value):
        raise Undecidable(f"{what} has no closed form, and was not found at the paper's values")
    elif (number := number_at(scope.model, scope.full(printed.expr))) is None:
        raise Undecidable(f"{what} has no closed form, and the printed one has no value")
    else:
        shown = printed if printed.expr.is_number else Formula(sp.Rational(number))
        loose = replace(subject, tolerance=subject.tolerance or _ACCURACY)
        finding = compare_numbers(loose, [replace(entry, printed=shown, true=sp.Rational(value))], what)
        if finding.verdict == HOLDS and not printed.expr.is_number:
            finding = Finding(
                UNDECIDED, [f"It agrees with {what} at the paper's values, but there is no proof."]
            )
    read = sentence(["It was read as"], [scope.write.equation(name, scope.shown(printed))])
    return replace(finding, read=read, correct=finding.correct and finding.correct[0])
