"""Exact arithmetic with a real root of an irreducible polynomial."""

from dataclasses import dataclass
from functools import cache
from typing import Any

from flint import arb, arb_poly, ctx, fmpq, fmpq_poly

from symfish.algebra.balls import Ball, ball_sign
from symfish.algebra.effort import spend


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


def _height(p: fmpq_poly) -> int:
    return int(p.numer().height_bits() + p.denom().bit_length())


def _product_cost(bits: float) -> float:
    return 1 + (bits / 3000) ** 1.4


def _refined(minimal: fmpq_poly, root: Ball, bits: int) -> Ball | None:
    """The root in an isolating ball, by Newton's method, proved by a change of sign."""
    spend(8 * minimal.degree() * _product_cost(bits))
    x, correct = root.mid(), 128
    while correct < 2 * bits:
        correct *= 2
        with ctx.workprec(min(correct, bits) + 512):
            p = arb_poly(minimal.coeffs())
            x = (x - p(x) / p.derivative()(x)).mid()
    with ctx.workprec(bits + 512):
        ball = x + arb(0, abs(x) * arb(2) ** -bits)
        return ball if root.contains(ball) and p(ball.lower()) * p(ball.upper()) < 0 else None


def real_fields(minimal: fmpq_poly) -> list[RealField]:
    """One field for each real root of an irreducible polynomial. FLINT isolates the roots with proof."""

    @cache
    def roots(bits: int) -> list[Ball]:
        if bits > 256 and None not in (finer := [_refined(minimal, root, bits) for root in roots(256)]):
            return finer
        spend(minimal.degree() ** 2 * (bits + _height(minimal)) / 100)
        with ctx.workprec(bits):
            found = [root.real for root, _ in minimal.numer().complex_roots() if root.imag.is_zero()]
        return sorted(found, key=lambda root: root.mid())

    return [RealField(minimal, index, roots) for index in range(len(roots(64)))]


@dataclass(frozen=True, slots=True)
class Element:
    poly: fmpq_poly
    field: RealField

    def _cost(self) -> float:
        degree = self.field.minimal.degree()
        return degree**2 * _product_cost(_height(self.poly) + degree * _height(self.field.minimal))

    def __add__(self, other: "Element") -> "Element":
        return Element(self.poly + other.poly, self.field)

    def __sub__(self, other: "Element") -> "Element":
        return Element(self.poly - other.poly, self.field)

    def __neg__(self) -> "Element":
        return Element(-self.poly, self.field)

    def __mul__(self, other: "Element | int") -> "Element":
        spend(5 + self._cost() / 20)
        return self.field.element(self.poly * (other if isinstance(other, int) else other.poly))

    def __truediv__(self, other: "Element") -> "Element":
        return self * other.inverse()

    def __bool__(self) -> bool:
        return not self.poly.is_zero()

    def inverse(self) -> "Element":
        if not self:
            raise ZeroDivisionError
        spend(self._cost() * max(self.poly.degree(), 0) / 10)
        common, inverse, _ = self.poly.xgcd(self.field.minimal)
        return Element(inverse / common[0], self.field)

    def ball(self) -> Ball:
        """A ball with at least the working precision, however much the coefficients cancel."""
        wanted = bits = ctx.prec
        while True:
            spend(3 * (self.poly.degree() + 1) * _product_cost(max(bits, _height(self.poly))))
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
