"""A real solution, known exactly or to any precision."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import sympy as sp
from flint import arb, ctx, fmpq

from symfish.algebra.balls import BALLS, Ambiguous, Ball, ball_sign
from symfish.algebra.number_field import Element, NotAlgebraic
from symfish.algebra.polynomials import Undefined
from symfish.algebra.program import Program

_PRECISIONS = (128, 1024)


class Rationals:
    def number(self, value: fmpq) -> fmpq:
        return value

    def integer_power(self, base: fmpq, exponent: int) -> fmpq:
        return base**exponent

    def call(self, name: str, *arguments: Any) -> Any:
        raise NotAlgebraic


def exact_sign(value: Any) -> int:
    return value.sign() if isinstance(value, Element) else (value > 0) - (value < 0)


def as_ball(value: Any) -> Ball:
    return value.ball() if isinstance(value, Element) else arb(value)


class Point:
    """Values for `symbols`. `enclose` gives balls at the working precision; `solve` gives exact values, if any."""

    def __init__(
        self,
        symbols: Sequence[sp.Symbol],
        enclose: Callable[[], list[Ball]],
        solve: Callable[[], list[Any]] | None = None,
        arithmetic: Any = None,
    ) -> None:
        self.symbols, self._enclose, self._solve, self.arithmetic = tuple(symbols), enclose, solve, arithmetic
        self._balls: dict[int, list[Ball]] = {}

    @staticmethod
    def exactly(symbols: Sequence[sp.Symbol], values: list[Any], arithmetic: Any) -> "Point":
        return Point(symbols, lambda: list(map(as_ball, values)), lambda: values, arithmetic)

    @property
    def is_rational(self) -> bool:
        return isinstance(self.arithmetic, Rationals) and self._exact is not None

    @cached_property
    def _exact(self) -> list[Any] | None:
        try:
            return self._solve() if self._solve else None
        except NotAlgebraic:
            return None

    def balls(self, program: Program) -> list[Ball]:
        if ctx.prec not in self._balls:
            self._balls[ctx.prec] = self._enclose()
        return program.run(BALLS, self._balls[ctx.prec])

    def exact(self, program: Program) -> list[Any]:
        """The outputs exactly. Raises NotAlgebraic where that cannot be done."""
        if self._exact is None:
            raise NotAlgebraic
        try:
            return program.run(self.arithmetic, self._exact)
        except ZeroDivisionError:
            raise Undefined from None

    def extended(self, symbol: sp.Symbol, expr: sp.Expr) -> "Point":
        """This point with one more symbol, whose value is a function of the others."""
        return self._mapped((*self.symbols, symbol), (*self.symbols, expr))

    def reordered(self, symbols: tuple[sp.Symbol, ...]) -> "Point":
        return self if symbols == self.symbols else self._mapped(symbols, symbols)

    def _mapped(self, symbols: Sequence[sp.Symbol], exprs: Sequence[sp.Expr]) -> "Point":
        program = Program(exprs, self.symbols)
        return Point(symbols, lambda: self.balls(program), lambda: self.exact(program), self.arithmetic)

    def sign(self, expr: sp.Expr) -> int:
        """The exact sign at an algebraic point. At any other, 0 means zero to 300 digits."""
        program = Program([expr], self.symbols)
        for bits in _PRECISIONS:
            with ctx.workprec(bits):
                value = self.balls(program)[0]
            try:
                return ball_sign(value)
            except Ambiguous:
                pass
            try:
                return exact_sign(self.exact(program)[0])
            except NotAlgebraic:
                pass
        if not value.is_finite():
            raise Undefined
        return 0

    def accurate(self, program: Program, bits: int) -> list[Ball]:
        """The outputs with `bits` correct bits each, or exactly zero."""
        for extra in (32, 256, 1024):
            with ctx.workprec(bits + extra):
                if not self.is_rational:
                    values = self.balls(program)
                    if all(value.is_zero() or value.rel_accuracy_bits() >= bits for value in values):
                        return values
                try:
                    return list(map(as_ball, self.exact(program)))
                except NotAlgebraic:
                    values = self.balls(program)
        if not all(value.is_finite() for value in values):
            raise Undefined
        return [arb(0) if value.contains(0) else value for value in values]
