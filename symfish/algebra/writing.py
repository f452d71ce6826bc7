"""Rational functions as short SymPy expressions."""

from collections import Counter

import sympy as sp

from symfish.algebra.effort import spend
from symfish.algebra.polynomials import Poly, Ratio, coefficients, rational, used
from symfish.algebra.ring import Ring

_GROUPING_LIMIT = 400


def length(expr: sp.Basic) -> int:
    """How many symbols and numbers a reader sees."""
    spend(1)
    if expr.is_Atom:
        return int(expr not in (1, -1))
    if expr.is_Add:
        return sum(max(length(term), 1) for term in expr.args)
    return sum(map(length, expr.args)) + (not expr.is_Mul and not expr.is_Pow)


def product(number: sp.Rational, factors: list[sp.Expr]) -> sp.Expr:
    """A product that SymPy will not multiply out, as it does 2 (x + y)."""
    rest = sp.Mul(*factors)
    return sp.Mul(number, rest, evaluate=False) if rest.is_Add and abs(number) != 1 else number * rest


def leaning(p: Poly) -> int:
    """The sign of most of a sum's terms or, in a tie, of its simplest term."""
    balance = sum(1 if c > 0 else -1 for c in p.coeffs())
    if balance == 0:
        balance = min(p.terms(), key=lambda term: sum(term[0]))[1]
    return 1 if balance > 0 else -1


def written(ring: Ring, value: Ratio) -> sp.Expr:
    """Factored, with each sum grouped and turned so that most of its terms, or the whole, are positive."""
    if value.is_constant():
        return ring.expr(value.num)
    spend(100)
    constant, factors = value.factors()
    number, turned = rational(constant), []
    for p, exponent in factors:
        if leaning(p) < 0:
            p, number = -p, number * (-1) ** abs(exponent)
        turned.append((p, exponent))
    if number < 0:
        mixed = [i for i, (p, k) in enumerate(turned) if k % 2 and any(c < 0 for c in p.coeffs())]
        if mixed:
            i = max(mixed, key=lambda i: turned[i][1])
            turned[i], number = (-turned[i][0], turned[i][1]), -number
    return product(number, [grouped(ring, p) ** exponent for p, exponent in turned])


def spread_out(ring: Ring, value: Ratio) -> sp.Expr:
    """Each term over its own share of the denominator: r x/K + s y/L."""
    below = ring.expr(value.den)
    return sp.Add(*(term / below for term in sp.Add.make_args(ring.expr(value.num))))


def grouped(ring: Ring, p: Poly) -> sp.Expr:
    """A sum with its commonest generator taken out of the terms that hold it, where that is clearly shorter."""
    if len(p) <= 2 or len(p) > _GROUPING_LIMIT:
        return ring.expr(p)
    generators = used(p)
    key = (str(p), *(ring.meanings[g] for g in generators))
    if key not in ring.spellings:
        ring.spellings[key] = _grouped(ring, p, generators)
    return ring.spellings[key]


def prefer(ring: Ring, expr: sp.Expr) -> sp.Expr:
    """The shorter of a sum as it is given and as it would be written, which is then used wherever it recurs."""
    value = ring.ratio(expr)
    usual = written(ring, value)
    if length(usual) + 2 < length(expr):
        return usual
    if value.den.is_one():
        for sign in (1, -1):
            ring.spellings[str(sign * value.num), *(ring.meanings[g] for g in used(value.num))] = sign * expr
    return expr


def _grouped(ring: Ring, p: Poly, generators: list[int]) -> sp.Expr:
    counts = Counter(g for powers in p.monoms() for g in generators if powers[g])
    commonest, count = counts.most_common(1)[0]
    if count < 2:
        return ring.expr(p)
    without = coefficients(p, commonest)[0]
    nested = (
        written(ring, Ratio.of(p - without)) + written(ring, Ratio.of(without))
        if not without.is_zero()
        else None
    )
    if nested is not None and len(p) > 8:
        return nested
    flat = ring.expr(p)
    return nested if nested is not None and length(nested) < length(flat) else flat
