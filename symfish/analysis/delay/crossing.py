"""For one delay: the frequencies at which the roots of a factor cross the imaginary axis, and the delays at which."""

from dataclasses import dataclass, field
from itertools import pairwise

import sympy as sp

from symfish.algebra.polynomials import Ratio, TooLarge, coefficients
from symfish.algebra.writing import written
from symfish.analysis.delay.quasipolynomial import Quasipolynomial, Terms, ring_of

_MAX_RESULTANT = 40


@dataclass
class Crossings:
    """`polynomial` has the coefficients in ω², from the constant up.

    `count` is that of its positive roots, if it is proved. Each of `frequencies` comes with its direction.
    For a factor P + Q exp(-λτ), `angle` has the cosine and sine of ωτ, and `side` the sign of that sine.
    """

    polynomial: list[sp.Expr]
    signs: list[int | None]
    count: int | None
    frequencies: list[tuple[sp.Expr, int]] = field(default_factory=list)
    angle: tuple[sp.Expr, sp.Expr] | None = None
    side: int | None = None

    def first_angle(self) -> sp.Expr:
        assert self.angle is not None
        cosine, sine = self.angle
        return sp.pi + (self.side or sp.sign(sine, evaluate=False)) * (sp.acos(cosine) - sp.pi)


def crossings_of(quasi: Quasipolynomial, terms: Terms, omega: sp.Symbol) -> Crossings:
    """Raises TooLarge."""
    degree, s, z = max(terms)[0], sp.Dummy(), sp.Dummy()
    parts = [terms.get((k,), []) for k in range(degree + 1)]
    ring = ring_of((c for part in parts for c in part), [s, z])

    def polynomial(k: int, side: int) -> Ratio:
        return ring.ratio(sp.Add(*(c * (side * s) ** n for n, c in enumerate(parts[k]))))

    def on_axis(value: Ratio, odd: int = 0) -> list[sp.Expr]:
        """The real part at iω, or the imaginary part over ω, in powers of ω²."""
        return [
            written(ring, Ratio.of(c * (-1) ** n, value.den))
            for n, c in enumerate(coefficients(value.num, 0)[odd::2])
        ]

    if degree == 1:
        whole = polynomial(0, 1) * polynomial(0, -1) - polynomial(1, 1) * polynomial(1, -1)
    else:
        both = [
            sum(
                (
                    polynomial(k, side) * ring.ratio(z ** (k if side > 0 else degree - k))
                    for k in range(degree + 1)
                ),
                ring.constant(0),
            )
            for side in (1, -1)
        ]
        if degree * len(both[0]) > _MAX_RESULTANT:
            raise TooLarge
        whole = Ratio.of(
            both[0].num.resultant(both[1].num, ring.context.names()[1]), both[0].den ** (2 * degree)
        )
    raw = on_axis(whole)
    shown = [quasi.short(c * raw[-1]) for c in raw]  # the leading coefficient is 1 or -1
    signs = [quasi.sign(c) for c in shown]
    changes = sum(a != b for a, b in pairwise(filter(None, signs)))
    count = None if None in signs or changes > 1 else changes
    count = 1 if len(signs) == 3 and signs[0] == -1 else count
    found = Crossings([quasi.named(c, "fFkK") for c in shown[::-1]][::-1], signs, count)
    if count == 0 or degree > 1:
        return found
    square = -found.polynomial[0] if len(shown) == 2 else omega**2
    mixed, size = polynomial(0, 1) * polynomial(1, -1), polynomial(1, 1) * polynomial(1, -1)
    real, imaginary, below = (
        sp.Add(*(c * square**n for n, c in enumerate(part)))
        for part in (on_axis(mixed), on_axis(mixed, 1), on_axis(size))
    )
    cosine, slope = (_tidied(quasi, part / below, omega) for part in (-real, imaginary))
    found.angle = (cosine, omega * slope)
    sides = {quasi.sign(c) for c in on_axis(mixed, 1)} - {0} if len(shown) > 2 else {quasi.sign(slope)}
    found.side = sides.pop() if len(sides) == 1 else None
    if len(shown) == 2:
        found.frequencies = [(_root(quasi, square), 1)]
    elif len(shown) == 3:
        last, middle, _ = found.polynomial
        radical = _root(quasi, _tidied(quasi, middle**2 - 4 * last, omega))
        found.frequencies = [(sp.sqrt((side * radical - middle) / 2), side) for side in (1, -1)[: count or 2]]
    return found


def _tidied(quasi: Quasipolynomial, expr: sp.Expr, omega: sp.Symbol) -> sp.Expr:
    ring = ring_of([expr])
    expr = written(ring, ring.ratio(expr))
    return expr if expr.has(omega) else quasi.short(expr)


def _root(quasi: Quasipolynomial, square: sp.Expr) -> sp.Expr:
    """With the squares whose sign is known taken out."""
    outside, inside = sp.S.One, sp.S.One
    for base, exponent in (factor.as_base_exp() for factor in sp.Mul.make_args(square)):
        if exponent.is_even and (sign := quasi.sign(base)):
            outside *= (sign * base) ** (exponent / 2)
        else:
            inside *= base**exponent
    return outside * sp.sqrt(inside)
