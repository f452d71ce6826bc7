"""The Routh-Hurwitz criterion for any polynomial."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import sympy as sp
from flint import ctx, fmpq

from symfish.algebra.balls import Ambiguous, ball_sign, enclosure
from symfish.algebra.branch import Branch
from symfish.algebra.hurwitz import count_roots, hurwitz_matrix, hurwitz_minor
from symfish.algebra.points import exact_sign
from symfish.algebra.polynomials import Ratio, TooLarge, coefficients
from symfish.algebra.ring import Ring, count_atoms
from symfish.algebra.shadow import Shadow
from symfish.algebra.signs import NEGATIVE, POSITIVE, Signs
from symfish.algebra.writing import length, written
from symfish.analysis.criterion import Coefficient, conditions_of, minor_in, tests_of, verdict_of
from symfish.analysis.locus import Locus
from symfish.errors import InputError
from symfish.model.exact import exact
from symfish.notation.breaking import fits
from symfish.notation.document import Block, Display, Paragraph, counted, run_on, sentence
from symfish.notation.expressions import Notation
from symfish.notation.names import Namer, name_key
from symfish.notation.typeset import Typeset

_USUAL_VARIABLES = ("lambda", "lamda", "s", "z", "x")


@dataclass(frozen=True, repr=False)
class Hurwitz(Typeset):
    """Whether all roots of a polynomial have negative real parts.

    Attributes:
        coefficients: highest power first, with the first one positive.
        variable: the polynomial's variable.
        conditions: expressions that are all positive exactly when it is stable; () is always, (-1,) never.
        verdict: "stable", "unstable" or "marginal" if that holds for all values, else "conditional",
            "not stable" (unstable or marginal) or "undecided".
        unstable_roots: how many roots have a positive real part, if the coefficients are numbers.
        imaginary_roots: how many lie on the imaginary axis, if the coefficients are numbers.
    """

    coefficients: tuple[sp.Expr, ...]
    variable: sp.Symbol
    conditions: tuple[sp.Expr, ...] | None
    verdict: str
    unstable_roots: int | None = None
    imaginary_roots: int | None = None
    _write: Notation = field(default_factory=Notation)

    @cached_property
    def matrix(self) -> sp.ImmutableMatrix:
        """The Hurwitz matrix, whose entry (i, j) is the coefficient a_(2i - j)."""
        return sp.ImmutableMatrix(hurwitz_matrix(self.coefficients, sp.S.Zero))

    @cached_property
    def minors(self) -> tuple[sp.Expr, ...]:
        """The Hurwitz determinants, from order 1 up. One too long to multiply out is a `sympy.Determinant`."""
        return tuple(_minor(self.coefficients, order) for order in range(1, len(self.coefficients)))

    def _blocks(self) -> list[Block]:
        write, coefficients = self._write, list(self.coefficients)
        namer = Namer({self.variable}.union(*(c.free_symbols for c in coefficients)))
        stem, names = namer.stem("acmb"), {}
        if sum(map(length, coefficients)) > 3 * len(coefficients) or not fits(write(self.matrix)):
            names = {
                sp.Symbol(f"{stem}{k}"): c for k, c in enumerate(coefficients) if length(c) > 1 or c.is_Float
            }
            coefficients = [
                sp.Symbol(f"{stem}{k}") if sp.Symbol(f"{stem}{k}") in names else c
                for k, c in enumerate(coefficients)
            ]
        blocks = sentence(
            ["The polynomial"], [write.polynomial(coefficients, self.variable)], "," if names else ""
        )
        blocks += sentence(["with"], [write.equation(*pair) for pair in names.items()], ",") if names else []
        matrix = write.equation(namer.one("H"), sp.ImmutableMatrix(hurwitz_matrix(coefficients, sp.S.Zero)))
        if fits(matrix):
            blocks += [Paragraph(["has the Hurwitz matrix"]), Display([matrix], "")]
        minors = [_minor(coefficients, k) for k in range(1, min(len(coefficients), 8))]
        shown = [write.equation(sp.Symbol(f"Delta_{k}"), minor) for k, minor in enumerate(minors, 1)]
        opening = "and" if fits(matrix) else "has"
        blocks += sentence(
            [opening, " the " if len(coefficients) <= 8 else " as its first ", "Hurwitz determinants"], shown
        )
        return run_on([*blocks, *self._conclusion({value: name for name, value in names.items()})])

    def _conclusion(self, names: dict[sp.Expr, sp.Symbol]) -> list[Block]:
        if self.verdict == "conditional" and self.conditions:
            shown = [self._write.positive(condition.xreplace(names)) for condition in self.conditions]
            return sentence(["All its roots have negative real parts if and only if"], shown)
        if self.unstable_roots is None or self.verdict == "stable":
            return [Paragraph([_CONCLUSIONS[self.verdict]])]
        right, axis = counted(self.unstable_roots, "root"), self.imaginary_roots or "none"
        return [
            Paragraph(
                [
                    f"It is {self.verdict}: it has {right} with a positive real part, and {axis} on the imaginary axis."
                ]
            )
        ]


_CONCLUSIONS = {
    "stable": "It is stable: all its roots have negative real parts.",
    "unstable": "It is unstable: it always has a root with a positive real part.",
    "marginal": "It is marginal: it has a root on the imaginary axis, and none to the right of it.",
    "not stable": "It is never stable: it always has a root on the imaginary axis or to the right of it.",
    "undecided": "Its conditions are beyond the budget. It is stable exactly when all the determinants are positive.",
}


def _minor(parts: Sequence[sp.Expr], order: int) -> sp.Expr:
    try:
        if any(part.has(sp.Float) for part in parts) and all(part.is_number for part in parts):
            return hurwitz_minor(parts, order, sp.S.One)
        if sum(map(length, parts)) <= 4 * len(parts):
            ring = Ring(
                sorted(set().union(*(part.free_symbols for part in parts)), key=str), count_atoms(parts)
            )
            return written(ring, hurwitz_minor([ring.ratio(part) for part in parts], order, ring.constant(1)))
        return minor_in(parts, order)
    except TooLarge:
        return sp.Determinant(sp.ImmutableMatrix(hurwitz_matrix(parts, sp.S.Zero))[:order, :order])


def _variable(expr: sp.Expr, given: sp.Symbol | str | None) -> sp.Symbol:
    symbols = {name_key(symbol): symbol for symbol in expr.free_symbols}
    if given is None and len(symbols) == 1:
        return next(iter(symbols.values()))
    for key in _USUAL_VARIABLES if given is None else [name_key(given)]:
        if key in symbols:
            return symbols[key]
    raise InputError(
        f"Name the polynomial's variable, one of: {', '.join(sorted(symbols)) or 'it has none'}."
    )


def of_polynomial(polynomial: Any, variable: sp.Symbol | str | None) -> Hurwitz:
    if isinstance(polynomial, sp.Poly):
        polynomial, variable = polynomial.as_expr(), variable or polynomial.gens[0]
    if isinstance(polynomial, Sequence | sp.MatrixBase) or hasattr(polynomial, "dtype"):
        parts = [exact(part, "A coefficient") for part in polynomial]
        namer = Namer(set().union(*(part.free_symbols for part in parts)))
        variable = s = variable if isinstance(variable, sp.Symbol) else namer.one(variable or "λ", "s", "z")
        polynomial = sp.Add(*(part * s**k for k, part in enumerate(reversed(parts))))
    expr = exact(polynomial, "The polynomial")
    symbol = _variable(expr, variable)
    ring = Ring([symbol, *sp.ordered(expr.free_symbols - {symbol})], 4 * count_atoms([expr]))
    try:
        value = ring.ratio(expr)
    except TooLarge:
        raise InputError(
            "The polynomial is too large to multiply out. Give names to its coefficients."
        ) from None
    if (
        value.den.degrees()[0]
        or any(0 in inside for inside in ring.atoms.values())
        or value.num.degrees()[0] < 1
    ):
        raise InputError(f"This is not a polynomial in {symbol} of degree 1 or more.")
    ranges = {
        g: POSITIVE if s.is_positive else NEGATIVE
        for g, s in enumerate(ring.meanings)
        if s.is_Symbol and (s.is_positive or s.is_negative)
    }
    branch = Branch(ring, ())
    locus = Locus(branch, Signs(ring, ranges), Shadow(branch))
    values = [Ratio.of(part, value.den) for part in reversed(coefficients(value.num, 0))]
    leading = locus.sign(values[0])
    values = [part * leading if leading else part / values[0] for part in values]
    shown = tuple(written(ring, part) for part in values)
    counts = _root_counts(shown) if all(part.is_number for part in shown) else None
    if counts is not None:
        verdict = "unstable" if counts[0] else "marginal" if counts[1] else "stable"
        return Hurwitz(shown, symbol, () if verdict == "stable" else (sp.S.NegativeOne,), verdict, *counts)
    try:
        tests = tests_of(locus, [Coefficient(*pair) for pair in zip(shown, values, strict=True)])
    except TooLarge:
        return Hurwitz(shown, symbol, None, "undecided")
    conditions, verdict = conditions_of(locus, tests), verdict_of([tests])
    return Hurwitz(
        shown,
        symbol,
        conditions,
        "not stable" if conditions == (-1,) and verdict == "conditional" else verdict,
    )


def _root_counts(parts: Sequence[sp.Expr]) -> tuple[int, int] | None:
    if all(part.is_Rational for part in parts):
        return count_roots([fmpq(part.p, part.q) for part in parts], exact_sign)
    try:
        with ctx.workprec(1024):
            return count_roots([enclosure(part, bits=1024) for part in parts], ball_sign)
    except Ambiguous:
        return None
