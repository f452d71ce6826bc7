"""Polynomials and their quotients on FLINT.

Every product is sized before it is made, and TooLarge is raised instead of starting one that is over the budget.
"""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from itertools import compress, count
from math import comb, gcd, lcm
from typing import Any

import sympy as sp
from flint import fmpq

from symfish.algebra.effort import spend

Poly = Any  # flint.fmpq_mpoly
MAX_TERMS = 4000
MAX_DEGREE = 300
_MAX_WORK = 400_000
_generosity = ContextVar("generosity", default=1)


class TooLarge(Exception):
    """A step would exceed its budget of terms, degrees or generators."""


class Undefined(Exception):
    """A substitution divided by zero or left the real numbers."""


@contextmanager
def generous_budget() -> Iterator[None]:
    """For a test of identity, whose long polynomials are neither factored nor printed."""
    token = _generosity.set(25)
    try:
        yield
    finally:
        _generosity.reset(token)


def _width(p: Poly) -> float:
    """The relative cost of a term, which holds an exponent for every generator of its ring."""
    return 1 + p.context().nvars() / 60


def times(a: Poly, b: Poly) -> Poly:
    if len(a) * len(b) > _MAX_WORK and len(a) * len(b) > _MAX_WORK * _generosity.get():
        raise TooLarge
    spend(2 + len(a) * len(b) * _width(a) / 20)
    return a if b.is_one() else b if a.is_one() else bounded(a * b)


def bounded(p: Poly) -> Poly:
    if len(p) > MAX_TERMS and len(p) > MAX_TERMS * _generosity.get():
        raise TooLarge
    return p


def raised(p: Poly, n: int) -> Poly:
    if (
        n > 2
        and comb(len(p) + n - 1, n) > _MAX_WORK
        and comb(n * p.total_degree() + len(used(p)), len(used(p))) > _MAX_WORK
    ):
        raise TooLarge
    if len(p) > 1 and n * p.total_degree() > MAX_DEGREE:
        raise TooLarge
    return times(p, p) if n == 2 else bounded(p**n)


def used(p: Poly) -> list[int]:
    """The generators that occur in p."""
    spend(5 * _width(p))
    return [] if p.is_zero() else list(compress(count(), p.degrees()))


def coefficients(p: Poly, generator: int) -> list[Poly]:
    """p as a polynomial in one generator, constant term first."""
    variable, found = p.context().gen(generator), []
    while True:
        p, remainder = divmod(p, variable)
        found.append(remainder)
        if p.is_zero():
            return found


def collected(p: Poly, generators: Iterable[int]) -> list[tuple[Poly, Poly]]:
    """p as pairs of a monomial in the generators and its coefficient."""
    context = p.context()
    pairs = [(context.constant(1), p)]
    for generator in sorted(set(generators).intersection(used(p))):
        variable = context.gen(generator)
        pairs = [
            (monomial * variable**k, part)
            for monomial, rest in pairs
            for k, part in enumerate(coefficients(rest, generator))
            if not part.is_zero()
        ]
    return pairs


def _primitive(p: Poly) -> Poly:
    """With whole coefficients that share no factor, the first of them positive."""
    numbers = p.coeffs()
    scale = fmpq(lcm(*(int(c.q) for c in numbers)), gcd(*(int(c.p) for c in numbers)))
    return p * (scale if numbers[0] > 0 else -scale)


def _factors_of(p: Poly) -> list[tuple[Poly, int]]:
    """a v + b is irreducible once gcd(a, b) is taken out, which is far quicker to see than to factor."""
    if len(p) == 1:
        return [(p.context().gen(g), int(k)) for g, k in enumerate(p.degrees()) if k]
    if not (monomial := p.term_content()).is_constant():
        return _factors_of(monomial) + _factors_of(p / monomial)
    degrees = p.degrees()
    if max(degrees) > MAX_DEGREE:
        raise TooLarge
    if 1 not in degrees:
        spend(len(p) * (20 + sum(map(int, degrees))) * _width(p))
        return [(factor, int(k)) for factor, k in p.factor()[1]]
    slope, rest = divmod(p, p.context().gen(degrees.index(1)))
    if len(slope) == 1 or len(rest) == 1 or (common := slope.gcd(rest)).is_constant():
        return [(_primitive(p), 1)]
    return [*_factors_of(common), (_primitive(p / common), 1)]


def factorization(p: Poly) -> tuple[fmpq, list[tuple[Poly, int]]]:
    """A constant, and the primitive irreducible factors with their exponents."""
    if p.is_constant():
        return (fmpq(0) if p.is_zero() else p.leading_coefficient()), []
    spend((20 + 3 * len(bounded(p))) * _width(p))
    factors, constant = _factors_of(p), p.leading_coefficient()
    for factor, k in factors:
        constant /= factor.leading_coefficient() ** k
    return constant, factors


def irreducible_factors(p: Poly) -> list[Poly]:
    """The distinct factors, each with leading coefficient 1."""
    if p.total_degree() <= 1:
        return [] if p.is_constant() else [p / p.leading_coefficient()]
    return [factor / factor.leading_coefficient() for factor, _ in factorization(p)[1]]


def pseudo_remainder(p: Poly, divisor: Poly, generator: int) -> Poly:
    """The remainder of p, times a power of the divisor's leading coefficient."""
    lower = coefficients(divisor, generator)
    variable = p.context().gen(generator)
    while len(upper := coefficients(p, generator)) >= len(lower) and not p.is_zero():
        common = lower[-1].gcd(upper[-1])
        shift = variable ** (len(upper) - len(lower))
        p = times(lower[-1] / common, p) - times(upper[-1] / common * shift, divisor)
    return p


@dataclass(frozen=True, slots=True)
class Ratio:
    """A quotient of polynomials in lowest terms, whose denominator has leading coefficient 1."""

    num: Poly
    den: Poly

    @staticmethod
    def of(num: Poly, den: Poly | None = None) -> "Ratio":
        if den is None or num.is_zero():
            if den is not None and den.is_zero():
                raise Undefined
            return Ratio(num, num.context().constant(1))
        if den.is_zero():
            raise Undefined
        spend(5 + (0 if den.is_constant() else (len(num) + len(den)) * _width(num)))
        if not den.is_constant() and not (common := num.gcd(den)).is_one():
            num, den = num / common, den / common
        scale = den.leading_coefficient()
        return Ratio(num, den) if scale == 1 else Ratio(num / scale, den / scale)

    def _lift(self, other: "Ratio | int") -> "Ratio":
        return other if isinstance(other, Ratio) else Ratio.of(self.num.context().constant(other))

    def __add__(self, other: "Ratio | int") -> "Ratio":
        other = self._lift(other)
        if self.den == other.den:
            return Ratio.of(bounded(self.num + other.num), self.den)
        common = self.den.gcd(other.den)
        mine, theirs = self.den / common, other.den / common
        return Ratio.of(bounded(times(self.num, theirs) + times(other.num, mine)), times(self.den, theirs))

    def __neg__(self) -> "Ratio":
        return Ratio(-self.num, self.den)

    def __sub__(self, other: "Ratio | int") -> "Ratio":
        return self + -self._lift(other)

    def __mul__(self, other: "Ratio | int") -> "Ratio":
        other = self._lift(other)
        return Ratio.of(times(self.num, other.num), times(self.den, other.den))

    __radd__, __rmul__ = __add__, __mul__

    def __truediv__(self, other: "Ratio | int") -> "Ratio":
        other = self._lift(other)
        return Ratio.of(times(self.num, other.den), times(self.den, other.num))

    def __pow__(self, n: int) -> "Ratio":
        num, den = raised(self.num, abs(n)), raised(self.den, abs(n))
        return Ratio(num, den) if n >= 0 else Ratio.of(den, num)

    def __bool__(self) -> bool:
        return not self.num.is_zero()

    def __len__(self) -> int:
        return len(self.num) + len(self.den)

    def is_constant(self) -> bool:
        return bool(self.num.is_constant() and self.den.is_constant())

    def used(self) -> set[int]:
        return {*used(self.num), *used(self.den)}

    def factors(self) -> tuple[fmpq, list[tuple[Poly, int]]]:
        """The constant, and the primitive factors with their exponents, negative below the bar."""
        (above, top), (below, bottom) = factorization(self.num), factorization(self.den)
        return above / below, [*((p, int(k)) for p, k in top), *((p, -int(k)) for p, k in bottom)]


def replaced(p: Poly, generator: int, value: Ratio) -> Ratio:
    """p with a value in place of one generator."""
    if value.is_constant():
        return Ratio.of(p.subs({generator: value.num.leading_coefficient() if value else fmpq(0)}))
    return Ratio.of(*horner(p, generator, value))


def horner(p: Poly, generator: int, value: Ratio) -> tuple[Poly, Poly]:
    """The numerator and denominator of `replaced`, not in lowest terms."""
    *lower, total = coefficients(p, generator)
    if len(lower) > MAX_DEGREE:
        raise TooLarge
    scale = p.context().constant(1)
    for coefficient in reversed(lower):
        scale = times(scale, value.den)
        total = bounded(times(total, value.num) + times(coefficient, scale))
    return total, scale


def rational(value: fmpq) -> sp.Rational:
    return sp.Rational(int(value.p), int(value.q))
