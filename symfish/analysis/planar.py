"""Multipliers for planar systems: integrating factors, and Dulac functions."""

from collections.abc import Iterator
from itertools import product

import sympy as sp

from symfish.algebra.calculus import derivative, summands
from symfish.algebra.polynomials import Ratio, TooLarge, Undefined, coefficients
from symfish.algebra.writing import leaning, length, written
from symfish.analysis.frame import Frame


def divergence(frame: Frame, multiplier: sp.Expr) -> Ratio:
    """div(B f), divided by B."""
    ring = frame.ring
    total = ring.constant(0)
    for x, rate in zip(frame.states, frame.rates, strict=True):
        total += ring.ratio(derivative(rate, x)) + ring.ratio(rate) * ring.ratio(
            derivative(multiplier, x)
        ) / ring.ratio(multiplier)
    return total


def power_multipliers(frame: Frame) -> Iterator[sp.Expr]:
    """Products of small powers of the states, alone and times the rates' common denominator."""
    x, y = frame.states
    ring = frame.ring
    first, second = (ring.ratio(rate).den for rate in frame.rates)
    common = first * second / first.gcd(second)
    sums = [written(ring, Ratio.of(p * leaning(p))) for p, _ in common.factor()[1] if len(p) > 1]
    denominator = sp.Mul(*(factor for factor in sums if factor.has(x, y)))
    for scale in dict.fromkeys((sp.S.One, denominator)):
        for i, j in sorted(
            product((0, -1, -2, 1), repeat=2), key=lambda ij: (sum(map(abs, ij)), min(ij) < -1)
        ):
            yield scale * x**i * y**j


def _separating_multiplier(frame: Frame) -> sp.Expr:
    """For x' = a(x) b(y), y' = c(x) d(y), this is 1/(a d)."""
    ring, multiplier = frame.ring, sp.S.One
    for index, rate in enumerate(frame.rates):
        for p, exponent in ring.ratio(rate).factors()[1]:
            if ring.symbols_in(Ratio.of(p).used()) & {0, 1} == {index}:
                multiplier /= ring.expr(p) ** exponent
    return multiplier


def planar_integrals(frame: Frame) -> Iterator[sp.Expr]:
    """H with H_y = B x' and H_x = -B y', for each multiplier B that makes the flow free of divergence."""
    x, y = frame.states
    ring = frame.ring
    try:
        for multiplier in (_separating_multiplier(frame), *power_multipliers(frame)):
            if divergence(frame, multiplier):
                continue
            along_y = _antiderivative(frame, ring.ratio(multiplier) * ring.ratio(frame.rates[0]), y)
            if along_y is None:
                continue
            rest = -ring.ratio(multiplier) * ring.ratio(frame.rates[1]) - ring.ratio(derivative(along_y, x))
            along_x = _antiderivative(frame, rest, x)
            if along_x is not None:
                yield along_x + along_y
    except (TooLarge, Undefined):
        return


def _antiderivative(frame: Frame, value: Ratio, x: sp.Symbol) -> sp.Expr | None:
    """Term by term, from partial fractions with linear denominators and a small table. None if a term is not in it."""
    ring, generator = frame.ring, frame.ring.index[x]
    if len(value) > 40:
        return None
    total = sp.S.Zero
    inside_atoms = any(generator in ring.atoms[g] for g in value.used() & ring.atoms.keys())
    for p, exponent in [] if inside_atoms or not value else value.factors()[1]:
        if exponent < 0 and p.degrees()[generator] == 1:
            constant, slope = map(Ratio.of, coefficients(p, generator))
            for order in range(-exponent, 0, -1):
                residue = ring.substituted(value * Ratio.of(p) ** order, generator, -constant / slope)
                value -= residue / Ratio.of(p) ** order
                base = written(ring, Ratio.of(p)).as_coeff_Mul()[1]
                known = frame.signs(ring, frame.states).sign(ring.ratio(base))
                primitive = (
                    sp.log(known * base if known else sp.Abs(base, evaluate=False))
                    if order == 1
                    else ring.expr(p) ** (1 - order) / (1 - order)
                )
                total += written(ring, residue / slope) * primitive
    for term in summands(ring.expr(value.num) / written(ring, Ratio.of(value.den)), [x]) if value else ():
        coefficient, shape = term.as_independent(x, as_Add=False)
        primitive = _from_table(sp.powsimp(shape) if length(shape) < 20 else shape, x)
        if primitive is None:
            return None
        total += frame.tidy(coefficient) * primitive
    return total


def _from_table(shape: sp.Expr, x: sp.Symbol) -> sp.Expr | None:
    if shape == 1:
        return x
    if shape == sp.log(x) / x:
        return sp.log(x) ** 2 / 2
    base, exponent = shape.as_base_exp() if not isinstance(shape, sp.exp) else (shape, sp.S.One)
    inner = base.args[0] if base.is_Function else base
    slope = derivative(inner, x)
    if slope.has(x) or exponent.has(x) or (base.is_Function and exponent != 1):
        return _from_quadratic(shape, x)
    if not base.is_Function:
        return (sp.log(base) if exponent == -1 else base ** (exponent + 1) / (exponent + 1)) / slope
    table = {
        sp.exp: sp.exp(inner),
        sp.sin: -sp.cos(inner),
        sp.cos: sp.sin(inner),
        sp.sinh: sp.cosh(inner),
        sp.cosh: sp.sinh(inner),
        sp.tanh: sp.log(sp.cosh(inner)),
        sp.log: inner * sp.log(inner) - inner,
    }
    return table[base.func] / slope if base.func in table else None


def _from_quadratic(shape: sp.Expr, x: sp.Symbol) -> sp.Expr | None:
    """x^k/(a + b x^2), as in a Holling type III response."""
    top, bottom = sp.fraction(shape)
    if not (bottom.is_Add and length(bottom) < 10 and top in (1, x, x**2)):
        return None
    a, rest = bottom.as_independent(x, as_Add=True)
    b = rest / x**2
    if b.has(x) or a.could_extract_minus_sign() or b.could_extract_minus_sign():
        return None
    root = sp.powdenest(sp.sqrt(a / b), force=True)
    reciprocal = sp.atan(x / root) / (b * root)
    return reciprocal if top == 1 else sp.log(bottom) / (2 * b) if top == x else (x - a * reciprocal) / b
