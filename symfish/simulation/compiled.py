"""Expressions as Python functions. Every symbol is renamed, so no text of the user's reaches the code."""

import math
from collections.abc import Callable, Sequence
from functools import lru_cache, reduce
from typing import Any

import numpy as np
import sympy as sp
from scipy.special import erf

from symfish.algebra.factorial import float_factorial
from symfish.algebra.program import REWRITES

Compiled = Callable[..., list[Any]]
UNDEFINED = (ArithmeticError, ValueError)

_SHARED = ("exp", "log", "sin", "cos", "sinh", "cosh", "tanh", "floor")
_INVERSES = ("sin", "cos", "tan", "sinh", "cosh", "tanh")
_FLOATS = {
    **{name: getattr(math, name) for name in (*_SHARED, "erf", "pow", *(f"a{name}" for name in _INVERSES))},
    "abs": abs,
    "min": min,
    "max": max,
    "factorial": float_factorial,
    "sign": lambda x: (x > 0) - (x < 0),
}
ARRAYS = {
    **{name: getattr(np, name) for name in (*_SHARED, "abs", "sign")},
    **{f"a{name}": getattr(np, f"arc{name}") for name in _INVERSES},
    "erf": erf,
    "pow": np.power,
    "where": np.where,
    "cases": lambda *xs: np.select([truth > 0.5 for truth in xs[::2]], xs[1::2], np.nan),
    "factorial": np.vectorize(float_factorial, otypes=[float]),
    "min": lambda *xs: reduce(np.minimum, xs),
    "max": lambda *xs: reduce(np.maximum, xs),
}


class _Printer:
    def __init__(self, names: dict[sp.Expr, str], arrays: bool) -> None:
        self.names, self.arrays = names, arrays

    def doprint(self, expr: Any) -> str:
        if expr in self.names:
            return self.names[expr]
        if expr in (sp.true, sp.false):
            return str(bool(expr))
        if expr.is_Atom:
            value = float(expr)
            return f"({value!r})" if math.isfinite(value) else f"(1e999*{(value > 0) - (value < 0)})"
        if expr.func in REWRITES:
            return self.doprint(REWRITES[expr.func](*expr.args))
        if isinstance(expr, sp.Piecewise):
            return self._pieces(expr.args)
        if expr.is_Mul:
            below = [f.base for f in expr.args if f.is_Pow and f.exp == -1]
            above = [f for f in expr.args if not (f.is_Pow and f.exp == -1)] or [sp.S.One]
            return f"({'/'.join(['*'.join(map(self.doprint, above)), *map(self.doprint, below)])})"
        parts = [self.doprint(argument) for argument in expr.args]
        if expr.is_Pow and expr.exp.is_Integer:
            return f"({parts[0]}**{int(expr.exp)})"
        if isinstance(expr, sp.Not):
            return f"({parts[0]} ^ True)"
        sign = expr.rel_op if expr.is_Relational else {sp.Add: "+", sp.And: "&", sp.Or: "|"}.get(expr.func)
        if sign:
            return f"({sign.join(parts)})"
        name = type(expr).__name__.lower()
        if name not in _FLOATS:
            raise TypeError(f"{name} has no numeric form")
        return f"f_{name}({', '.join(parts)})"

    def _pieces(self, pairs: Sequence[Any]) -> str:
        if not pairs:
            return "(1e999*0)"
        value, condition, rest = *map(self.doprint, pairs[0].args), self._pieces(pairs[1:])
        return (
            f"f_where({condition}, {value}, {rest})"
            if self.arrays
            else f"({value} if {condition} else {rest})"
        )


def compiled(exprs: Sequence[sp.Expr], inputs: Sequence[sp.Expr], arrays: bool = False) -> Compiled:
    """A function of the inputs. On floats it raises one of UNDEFINED; on `arrays` it gives NaN instead."""
    names = {symbol: f"v{i}" for i, symbol in enumerate(inputs)}
    functions = {f"f_{name}": function for name, function in (ARRAYS if arrays else _FLOATS).items()}
    printer = _Printer(names, arrays)
    arguments = [sp.Symbol(f"v{i}") for i in range(len(inputs))]
    return sp.lambdify(arguments, list(exprs), [functions], printer, use_imps=False, docstring_limit=0)


remembered = lru_cache(maxsize=256)(compiled)


def on_arrays(exprs: Sequence[sp.Expr], values: dict[sp.Symbol, Any]) -> list[Any]:
    """The expressions at arrays or numbers, each with the common shape, and NaN where it is undefined."""
    arrays = [np.asarray(value, dtype=float) for value in values.values()]
    shape = np.broadcast_shapes(*(array.shape for array in arrays))
    with np.errstate(all="ignore"):
        return [
            np.broadcast_to(v, shape).astype(float)
            for v in remembered(tuple(exprs), tuple(values), True)(*arrays)
        ]
