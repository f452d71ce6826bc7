"""How large the terms are that cancel in a formula. Its rounding error is about 1e-16 of that."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy as sp

from symfish.algebra.program import Program
from symfish.simulation.compiled import ARRAYS

_NUDGE = 1e-9
_FLOOR = 1e-3  # a product is then given about the error of its expansion, even where two factors vanish


@dataclass(slots=True)
class _Sized:
    value: Any
    size: Any

    def __add__(self, other: "_Sized") -> "_Sized":
        return _Sized(self.value + other.value, self.size + other.size)

    def __mul__(self, other: "_Sized") -> "_Sized":
        size = abs(self.value) * other.size + self.size * (abs(other.value) + _FLOOR * other.size)
        return _Sized(self.value * other.value, size)


class _RunningError:
    """Wilkinson's running error bound, to first order."""

    def number(self, value: Any) -> _Sized:
        nearest = np.float64(int(value.p) / int(value.q) if abs(value) < 10**300 else math.inf)
        return _Sized(nearest, abs(nearest))

    def integer_power(self, base: _Sized, exponent: int) -> _Sized:
        reach = abs(base.value) + _FLOOR * base.size * (exponent > 0)
        return _Sized(base.value**exponent, abs(exponent) * reach ** (exponent - 1) * base.size)

    def call(self, name: str, *arguments: _Sized) -> _Sized:
        if name not in ARRAYS:
            constant = np.float64(math.pi if name == "pi" else math.nan)
            return _Sized(constant, constant)
        value = ARRAYS[name](*(a.value for a in arguments))
        if name in ("sign", "floor"):
            return _Sized(value, abs(value))
        moved = ARRAYS[name](*(a.value + _NUDGE * a.size for a in arguments))
        return _Sized(value, abs(value) + np.fmax(abs(moved - value) / _NUDGE, 0))


class Sizes:
    """Takes a row of inputs for each point, and gives a row of sizes; 0 where a size is unknown."""

    def __init__(self, exprs: Sequence[sp.Expr], inputs: Sequence[sp.Symbol]) -> None:
        self._count, self._places = len(exprs), [k for k, expr in enumerate(exprs) if expr != 0]
        self._program = Program([exprs[k] for k in self._places], inputs)

    def __call__(self, rows: Any) -> Any:
        found = np.zeros((len(rows), self._count))
        with np.errstate(all="ignore"):
            outputs = self._program.run(_RunningError(), [_Sized(column, abs(column)) for column in rows.T])
        for k, output in zip(self._places, outputs, strict=True):
            found[:, k] = output.size
        return np.where(np.isfinite(found), found, 0.0)
