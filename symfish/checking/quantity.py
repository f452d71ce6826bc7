"""A printed formula or number against a quantity that is known as a formula, or only at the paper's values."""

import math
from collections.abc import Sequence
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
    finding = (
        at_values_only(subject, [entry], [value], what) if formula is None else judged(subject, [entry], what)
    )
    read = sentence(["It was read as"], [scope.write.equation(name, scope.shown(printed))])
    return replace(finding, read=read, correct=finding.correct and finding.correct[0])


def at_values_only(
    subject: Subject, entries: Sequence[Entry], values: Sequence[float | None], what: str
) -> Finding:
    """A formula can then be shown wrong, but not right."""
    scope, numeric = subject.scope, []
    for entry, value in zip(entries, values, strict=True):
        if value is None or not math.isfinite(value):
            raise Undecidable(f"{what} has no closed form, and was not found at the paper's values")
        if (number := number_at(scope.model, scope.full(entry.printed.expr))) is None:
            raise Undecidable(f"{what} has no closed form, and the printed one has no value")
        shown = entry.printed if entry.printed.expr.is_number else Formula(sp.Rational(number))
        numeric.append(replace(entry, printed=shown, true=sp.Rational(value)))
    finding = compare_numbers(replace(subject, tolerance=subject.tolerance or _ACCURACY), numeric, what)
    if finding.verdict == HOLDS and not all(entry.printed.expr.is_number for entry in entries):
        return Finding(UNDECIDED, [f"It agrees with {what} at the paper's values, but there is no proof."])
    return finding
