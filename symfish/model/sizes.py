"""Refuses values at which a formula has numbers too large to work with, as r^r^r has at r = 9."""

from collections.abc import Iterable, Mapping

import mpmath
import sympy as sp

from symfish.algebra.substitution import LongExponent
from symfish.errors import InputError

MAX_POWER = 10**5
_MAX_BITS = 30_000


def check_sizes(exprs: Iterable[sp.Basic], values: Mapping[sp.Symbol, sp.Expr]) -> None:
    """Each constant part is estimated in floating point, from the inside out, before anything does so exactly."""
    done: dict[sp.Basic, sp.Float | None] = {}

    def estimate(node: sp.Basic) -> sp.Float | None:
        if node not in done:
            done[node] = _bounded(node, computed(node))
        return done[node]

    def computed(node: sp.Basic) -> sp.Basic | None:
        if node in values or isinstance(node, LongExponent):
            return estimate(values.get(node) if node in values else node.value)
        if not node.args:
            return node.evalf(15) if isinstance(node, sp.Rational | sp.NumberSymbol) else None
        parts = list(map(estimate, node.args))
        if node.is_Pow and parts[1] is not None and abs(parts[1]) > MAX_POWER:
            raise InputError(
                f"At these values the exponent {_named(node.exp)} is beyond the limit of {MAX_POWER}."
            )
        if any(part is None for part in parts) or not isinstance(node, sp.Expr):
            return None
        try:
            return node.func(*parts).evalf(15)
        except (ArithmeticError, ValueError, TypeError):  # undefined, which whatever uses it will say
            return None

    for expr in exprs:
        estimate(expr)


def _named(expr: sp.Basic) -> str:
    return str(expr)[:60]


def _bounded(node: sp.Basic, value: sp.Basic | None) -> sp.Float | None:
    if value is None or not (value.is_Float or value.is_Rational):
        return None
    bits = mpmath.mag(sp.Float(value)._to_mpmath(53))
    if bits > _MAX_BITS or (node.is_Pow and not value.is_zero and bits < -_MAX_BITS):
        raise InputError(
            f"At these values {_named(node)} is beyond the limit of {_MAX_BITS * 3 // 10} digits."
        )
    return sp.Float(value if bits > -_MAX_BITS else 0)
