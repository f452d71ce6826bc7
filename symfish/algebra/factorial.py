"""The factorial as SBML has it: of whole numbers only, so that it is a step function wherever it is defined."""

import math

import sympy as sp

MAX_FACTORIAL = 170  # the next is beyond the floats


class Factorial(sp.Function):
    nargs = 1

    @classmethod
    def eval(cls, n: sp.Expr) -> sp.Expr | None:
        if not n.is_number:
            return None
        return sp.factorial(n) if n.is_Integer and 0 <= n <= MAX_FACTORIAL else sp.nan

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return sp.S.Zero


def float_factorial(n: float) -> float:
    return math.gamma(n + 1) if 0 <= n <= MAX_FACTORIAL and n == math.floor(n) else math.nan
