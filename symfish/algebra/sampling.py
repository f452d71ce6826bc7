"""Fixed pseudo-random values, so that every result is the same on every machine."""

import random

import sympy as sp


def generic_value(symbol: sp.Expr, round_: int = 0) -> sp.Rational:
    """A value between 1 and 2, with no special relation to any other symbol's."""
    return 1 + sp.Rational(random.Random(f"{symbol} {round_}").randrange(1, 2**24), 2**24)
