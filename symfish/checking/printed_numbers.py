"""Printed numbers against true ones: they agree within their digits and a stated tolerance."""

from collections.abc import Sequence
from dataclasses import replace

import sympy as sp

from symfish.algebra.balls import midpoint
from symfish.checking.comparison import Entry, compare, names_phrase
from symfish.checking.edits import slips_of
from symfish.checking.scope import Formula
from symfish.checking.subject import Subject, Undecidable
from symfish.checking.verdict import FAILS, HOLDS, Edit, Finding, repair_phrase
from symfish.notation.document import Block, Display, Paragraph
from symfish.notation.numbers import rounded

_NOISE = sp.Rational(1, 10**55)


def agrees(printed: sp.Expr, unit: sp.Expr, true: sp.Expr, tolerance: sp.Expr | None) -> bool:
    """The last digit may be rounded or cut off."""
    slack = abs(true) * ((tolerance or 0) + _NOISE) + _NOISE
    beyond = (true - printed) * (sp.sign(printed) or sp.sign(true))
    return bool(
        -unit / 2 - slack <= beyond
        and (beyond <= slack or beyond < unit + slack - 2 * _NOISE * (1 + abs(true)))
    )


def leeway(tolerance: sp.Expr | None) -> str:
    return "the printed digits" + (
        f" and a solver tolerance of {float(100 * tolerance):g}%" if tolerance and tolerance > 1e-8 else ""
    )


def are_numbers(formulas: Sequence[Formula]) -> bool:
    return all(formula.expr.is_number for formula in formulas)


def are_rounded(formulas: Sequence[Formula]) -> bool:
    return any(unit for formula in formulas for _, unit in formula.units)


def judged(
    subject: Subject, entries: Sequence[Entry], what: str, nouns: tuple[str, str] = ("", "")
) -> Finding:
    """As formulas or, if all are numbers and the model has values, at those values."""
    printed = [entry.printed for entry in entries]
    valued = are_numbers(printed) and subject.is_valued([entry.true for entry in entries])
    if not (valued and (are_rounded(printed) or (subject.site and subject.site.point))):
        finding = compare(
            replace(subject, is_truth=False) if valued and subject.scope.model.values else subject,
            entries,
            what,
            nouns,
        )
        if finding.verdict == HOLDS or not (valued and subject.scope.model.values):
            return finding
    options = []
    for point in subject.at_values():
        balls = subject.sample_at(point).balls([subject.scope.full(entry.true) for entry in entries])
        if all(ball.is_finite() for ball in balls):
            trues = [sp.S.Zero if abs(ball) < 1e-55 else midpoint(ball) for ball in balls]
            options.append(
                compare_numbers(
                    subject, [replace(e, true=v) for e, v in zip(entries, trues, strict=True)], what, nouns
                )
            )
    if not options:
        raise Undecidable(f"{what} is undefined at the paper's values")
    return min(options, key=lambda finding: len(finding.wrong))


def exact_value(formula: Formula) -> sp.Expr:
    return formula.expr if formula.expr.is_Rational else sp.Rational(formula.expr.evalf(80))


def compare_numbers(
    subject: Subject, entries: Sequence[Entry], what: str, nouns: tuple[str, str] = ("", "")
) -> Finding:
    """Each entry's `true` is a number here."""
    scope, tolerance = subject.scope, subject.tolerance
    wrong = [
        e
        for e in entries
        if not agrees(exact_value(e.printed), e.printed.unit(e.printed.expr), e.true, tolerance)
    ]
    where = " at the paper's values" if scope.valued.values else ""
    if not wrong:
        return Finding(HOLDS, [f"It agrees with {what}{where}, within {leeway(tolerance)}."])
    names = tuple(entry.name for entry in wrong)
    subjects = names_phrase(names, *nouns) if entries[1:] or nouns[0] else ["it"]
    reason = [
        "As transcribed, ",
        *subjects,
        f" {'differ' if names[1:] else 'differs'} from {what}{where},",
        f" by more than {leeway(tolerance)} allow.",
    ]
    edits = tuple(edit for entry in wrong for edit in _slip(entry, tolerance))
    shown = [scope.write.equation(entry.symbol, rounded(entry.true, _figures(entry))) for entry in wrong]
    details: list[Block] = [
        Paragraph([*repair_phrase(edits), " " * bool(edits), "It should read"]),
        Display(shown),
    ]
    correct = [e.true if e.true.q < 10**6 else sp.Float(e.true, 17) for e in entries]
    return Finding(
        FAILS, reason, (), details, dict(scope.valued.values), correct, names, edits, is_numeric=True
    )


def _figures(entry: Entry) -> int:
    gap = abs(exact_value(entry.printed) - entry.true)
    return max(6, 2 + int(sp.log(abs(entry.true) / gap, 10).evalf())) if gap and entry.true else 6


def _slip(entry: Entry, tolerance: sp.Expr | None) -> list[Edit]:
    """A sign, two transposed digits or a moved decimal point, if that gives a number of three digits or more."""
    old, unit = entry.printed.expr, entry.printed.unit(entry.printed.expr)
    if not old.is_Rational or not old:
        return []
    options = [("sign", -old, "change the sign")]
    if unit and abs(old) >= 100 * unit:
        options += [(kind, new, "transpose two digits") for kind, new in slips_of(old) if kind == "digits"]
        options += [("number", old * sp.Rational(10) ** k, "move the decimal point") for k in range(-6, 7)]
    for kind, new, words in options:
        if agrees(new, unit * (abs(new / old) if kind == "number" else 1), entry.true, tolerance):
            return [Edit(entry.name, kind, old, new, [f"{words}, which gives ", rounded(new, 17)])]
    return []
