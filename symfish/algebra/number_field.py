"""Exact arithmetic with a real root of an irreducible polynomial."""

from dataclasses import dataclass
from functools import cache
from typing import Any

from flint import arb, ctx, fmpq, fmpq_poly

from symfish.algebra.balls import Ball, ball_sign


class RealField:
    """Q(z), where z is the `index`-th real root of `minimal`, from the left. Also an Arithmetic."""

    def __init__(self, minimal: fmpq_poly, index: int, roots: Any) -> None:
        self.minimal, self._index, self._roots = minimal, index, roots

    def root(self) -> Ball:
        """The root, at the working precision."""
        return self._roots(ctx.prec)[self._index]

    def element(self, poly: fmpq_poly) -> "Element":
        return Element(poly % self.minimal, self)

    def number(self, value: fmpq) -> "Element":
        return Element(fmpq_poly([value]), self)

    def integer_power(self, base: "Element", exponent: int) -> "Element":
        if exponent < 0:
            return self.integer_power(base.inverse(), -exponent)
        half = self.integer_power(base, exponent // 2) if exponent > 1 else self.number(fmpq(1))
        return half * half * base if exponent % 2 else half * half

    def call(self, name: str, *arguments: Any) -> Any:
        raise NotAlgebraic


class NotAlgebraic(Exception):
    """The expression calls a function, so its value is outside the field."""


def univariate(p: Any, generator: int) -> fmpq_poly:
    """A multivariate polynomial that holds only one generator."""
    terms = {int(powers[generator]): c for powers, c in p.terms()}
    return fmpq_poly([terms.get(k, 0) for k in range(max(terms) + 1)])


def real_fields(minimal: fmpq_poly) -> list[RealField]:
    """One field for each real root of an irreducible polynomial. FLINT isolates the roots with proof."""

    @cache
    def roots(bits: int) -> list[Ball]:
        with ctx.workprec(bits):
            found = [root.real for root, _ in minimal.numer().complex_roots() if root.imag.is_zero()]
        return sorted(found, key=lambda root: root.mid())

    return [RealField(minimal, index, roots) for index in range(len(roots(64)))]


@dataclass(frozen=True, slots=True)
class Element:
    poly: fmpq_poly
    field: RealField

    def __add__(self, other: "Element") -> "Element":
        return Element(self.poly + other.poly, self.field)

    def __sub__(self, other: "Element") -> "Element":
        return Element(self.poly - other.poly, self.field)

    def __neg__(self) -> "Element":
        return Element(-self.poly, self.field)

    def __mul__(self, other: "Element | int") -> "Element":
        return self.field.element(self.poly * (other if isinstance(other, int) else other.poly))

    def __truediv__(self, other: "Element") -> "Element":
        return self * other.inverse()

    def __bool__(self) -> bool:
        return not self.poly.is_zero()

    def inverse(self) -> "Element":
        if not self:
            raise ZeroDivisionError
        common, inverse, _ = self.poly.xgcd(self.field.minimal)
        return Element(inverse / common[0], self.field)

    def ball(self) -> Ball:
        """A ball with at least the working precision, however much the coefficients cancel."""
        wanted = bits = ctx.prec
        while True:
            with ctx.workprec(bits):
                total, root = arb(0), self.field.root() if self.poly.degree() > 0 else 0
                for coefficient in reversed(self.poly.coeffs()):
                    total = total * root + arb(coefficient)
            if total.is_zero() or total.rel_accuracy_bits() >= wanted - 4:
                return total
            bits *= 2

    def sign(self) -> int:
        with ctx.workprec(64):
            return ball_sign(self.ball())
