"""Identities and inequalities between expressions. True is a proof; False means only that none was found."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import sympy as sp

from symfish.algebra.canonical import CanonicalRing, canonical
from symfish.algebra.polynomials import Ratio, TooLarge, Undefined, coefficients, generous_budget
from symfish.algebra.ring import count_atoms

_MAX_INEQUALITY_TERMS = 3000


@dataclass(frozen=True)
class Prover:
    """Knows the range of each symbol, and some expressions that are positive."""

    ranges: Mapping[sp.Symbol, str]
    facts: tuple[sp.Expr, ...] = ()

    def given(self, *positive: sp.Expr) -> "Prover":
        return replace(self, facts=(*self.facts, *positive))

    def is_zero(self, expr: sp.Expr) -> bool:
        if expr.is_Rational:
            return bool(expr == 0)
        try:
            with generous_budget():
                return not canonical([expr], self.ranges, self.facts if count_atoms([expr]) else ())[1][0]
        except (TooLarge, Undefined):
            return False

    def signs(self, exprs: Sequence[sp.Expr]) -> list[int | None]:
        try:
            ring, values = canonical(exprs, self.ranges, self.facts, for_signs=True)
            pairs = zip(values[: len(exprs)], values[len(exprs) :], strict=True)
            return [
                _sign(ring, value) or _sign(ring, other) if other != value else _sign(ring, value)
                for value, other in pairs
            ]
        except (TooLarge, Undefined):
            return [self.signs([expr])[0] for expr in exprs] if len(exprs) > 1 else [None]

    def are_positive(self, exprs: Sequence[sp.Expr]) -> bool:
        """Each is proved with the help of those that are already proved."""
        prover, left = self, [expr for expr in exprs if expr not in self.facts]
        while left:
            proved = [expr for expr, sign in zip(left, prover.signs(left), strict=True) if sign == 1]
            if not proved:
                return False
            prover, left = prover.given(*proved), [expr for expr in left if expr not in proved]
        return True

    def is_impossible(self) -> bool:
        """Whether the facts contradict each other."""
        return any(
            replace(self, facts=self.facts[:k] + self.facts[k + 1 :]).signs([fact])[0] in (0, -1)
            for k, fact in enumerate(self.facts)
        )

    def is_nonnegative(self, expr: sp.Expr, variables: Sequence[sp.Symbol] = ()) -> bool:
        """Also by completing the square in the variables, one after another."""
        try:
            ring, (value,) = canonical([expr], self.ranges, self.facts)
            return _is_nonnegative(ring, value, [ring.index[v] for v in variables if v in ring.index])
        except (TooLarge, Undefined):
            return False


def _sign(ring: CanonicalRing, value: Ratio) -> int | None:
    if len(value) > _MAX_INEQUALITY_TERMS:
        return ring.signs.sign(value) if ring.signs.is_plain(value) else None
    if (sign := ring.signs.sign(value)) is not None:
        return sign
    # A fact that is a product of factors of unknown sign holds in several cases, which are taken one by one.
    cases = ring.signs.cases()
    signs = {case.sign(value) for case in cases}
    return signs.pop() if len(signs) == 1 else None


def _is_nonnegative(ring: CanonicalRing, value: Ratio, variables: list[int]) -> bool:
    if len(value) > _MAX_INEQUALITY_TERMS:
        return False
    if ring.signs.is_nonnegative(value):
        return True
    rest = ring.signs.reduced(value, keep_squares=False)
    p = rest.num * rest.den
    for variable in (
        v for v in variables if p.degrees()[v] == 2 and not any(v in inner for inner in ring.atoms.values())
    ):
        c, b, a = map(Ratio.of, coefficients(p, variable))
        others = [v for v in variables if v != variable]
        if ring.signs.sign(a) == 1 and _is_nonnegative(ring, a * c * 4 - b * b, others):
            return True
        if len(variables) > 3:
            break
    return False
