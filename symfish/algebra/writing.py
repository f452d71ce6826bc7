"""Rational functions as short SymPy expressions."""

from collections import Counter
from collections.abc import Iterable

import sympy as sp

from symfish.algebra.effort import spend
from symfish.algebra.polynomials import Poly, Ratio, coefficients, factorization, rational, used
from symfish.algebra.ring import Ring

_GROUPING_LIMIT = 400
_SPLITTING_LIMIT = 16  # terms, up to which every generator is tried for the one that splits a sum best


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
        if p not in ring.upright and (-p in ring.upright or leaning(p) < 0):
            p, number = -p, number * (-1) ** abs(exponent)
        turned.append((p, exponent))
    if number < 0:
        mixed = [i for i, (p, k) in enumerate(turned) if k % 2 and _is_difference(ring, p)]
        if mixed:
            i = max(mixed, key=lambda i: turned[i][1])
            turned[i], number = (-turned[i][0], turned[i][1]), -number
    return product(number, [grouped(ring, p) ** exponent for p, exponent in turned])


def _is_difference(ring: Ring, p: Poly) -> bool:
    """Whether the sum may as well be written with the other sign, unlike 1 + h (1 - m)."""
    if p in ring.upright or all(c > 0 for c in p.coeffs()):
        return False
    return not ring.upright or any(term.as_coeff_Mul()[0] < 0 for term in sp.Add.make_args(grouped(ring, p)))


def keep_upright(ring: Ring, sums: Iterable[sp.Expr]) -> None:
    """Have these polynomials written with the sign that they have here. Of two opposites, the first counts."""
    for total in sums:
        if total.free_symbols <= ring.index.keys() and -(p := ring.ratio(total).num) not in ring.upright:
            ring.upright = [*ring.upright, p]


def spread_out(ring: Ring, value: Ratio) -> sp.Expr:
    """Each term over its own share of the denominator: r x/K + s y/L."""
    below = ring.expr(value.den)
    return sp.Add(*(term / below for term in sp.Add.make_args(ring.expr(value.num))))


def grouped(ring: Ring, p: Poly) -> sp.Expr:
    """A sum with a generator taken out of the terms that hold it, where that is clearly shorter."""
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
    splits = [coefficients(p, commonest)[0]]
    if 3 < len(p) <= _SPLITTING_LIMIT:
        others = [coefficients(p, g)[0] for g in generators if counts[g] < len(p)]
        best = min([*splits, *others], key=lambda part: _weight(part) + _weight(p - part))
        splits += [best] if best not in (splits[0], p - splits[0]) else []
    nested = [
        written(ring, Ratio.of(p - part)) + written(ring, Ratio.of(part))
        for part in splits
        if not part.is_zero()
    ]
    return min(nested if nested and len(p) > 8 else [ring.expr(p), *nested], key=length)


def _weight(p: Poly) -> int:
    """Roughly the length of the factored form, with no factor grouped."""
    return sum(
        max(sum(map(bool, powers)), 1) for factor, _ in factorization(p)[1] for powers in factor.monoms()
    )
