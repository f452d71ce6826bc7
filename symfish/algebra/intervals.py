"""Interval arithmetic on arrays of doubles, rounded outward, for searching many boxes at once.

Ends may be infinite. NaN ends mean that the expression is undefined on the whole box. Results of the
elementary functions are widened by several units in the last place to cover the error of NumPy's own.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np
from flint import arb, fmpq

_MAX = np.finfo(float).max
_TINY = 1e-307
_ULP = 2.0**-52


@dataclass(frozen=True, slots=True)
class Interval:
    low: Any
    high: Any

    def __add__(self, other: "Interval") -> "Interval":
        return _outward(self.low + other.low, self.high + other.high, slack=0.0)

    def __neg__(self) -> "Interval":
        return Interval(-self.high, -self.low)

    def __mul__(self, other: "Interval") -> "Interval":
        pairs = [(a, b) for a in (self.low, self.high) for b in (other.low, other.high)]
        ends = np.array(np.broadcast_arrays(*(a * b for a, b in pairs)))
        undefined = np.isnan(self.low) | np.isnan(other.low)
        ends = np.where(np.isnan(ends) & ~undefined, 0.0, ends)  # 0 times an infinite end
        wide = _outward(ends.min(axis=0), ends.max(axis=0))
        # A product keeps a known sign even when it underflows.
        plus = ((self.low >= 0) & (other.low >= 0)) | ((self.high <= 0) & (other.high <= 0))
        minus = ((self.low >= 0) & (other.high <= 0)) | ((self.high <= 0) & (other.low >= 0))
        return Interval(
            np.where(plus, np.maximum(wide.low, 0), wide.low),
            np.where(minus, np.minimum(wide.high, 0), wide.high),
        )

    def magnitude(self) -> "Interval":
        nearest = np.maximum(np.maximum(self.low, -self.high), 0.0)
        return Interval(nearest, np.maximum(-self.low, self.high))

    def within(self, low: float, high: float) -> "Interval":
        """The part inside a function's domain."""
        outside = (self.high < low) | (self.low > high)
        return Interval(
            *(np.where(outside, np.nan, np.clip(end, low, high)) for end in (self.low, self.high))
        )


def _outward(low: Any, high: Any, ulps: float = 1.0, slack: float = _TINY) -> Interval:
    low, high = np.minimum(low, _MAX), np.maximum(high, -_MAX)
    return Interval(
        low - (np.abs(low) * (ulps * _ULP) + slack), high + (np.abs(high) * (ulps * _ULP) + slack)
    )


def _increasing(function: Any, x: Interval) -> Interval:
    return _outward(function(x.low), function(x.high), 8)


def _nonnegative(x: Interval) -> Interval:
    return Interval(np.maximum(x.low, 0.0), x.high)


def _wave(function: Any, x: Interval, crest: float) -> Interval:
    """sin or cos, which has its maximum at `crest`."""

    def reaches(angle: float) -> Any:
        turns = _outward((x.low - angle) / (2 * np.pi), (x.high - angle) / (2 * np.pi), 8, 1e-15)
        return np.floor(turns.high) >= turns.low

    a, b = function(x.low), function(x.high)
    ends = _outward(np.minimum(a, b), np.maximum(a, b), 8)
    return Interval(
        np.where(reaches(crest + np.pi), -1.0, ends.low), np.where(reaches(crest), 1.0, ends.high)
    )


def _cases(truths: Sequence[Interval], pieces: Sequence[Interval]) -> Interval:
    """The hull of the pieces that may be chosen."""
    low: Any = np.nan
    high, is_open = low, np.True_
    for truth, piece in zip(truths, pieces, strict=True):
        chosen = is_open & ~(truth.high < 0.5)
        low = np.where(chosen, np.fmin(low, piece.low), low)
        high = np.where(chosen, np.fmax(high, piece.high), high)
        is_open = is_open & ~(truth.low > 0.5)
    return Interval(low, high)


class Intervals:
    """Call inside `np.errstate(all="ignore")`."""

    def number(self, value: fmpq) -> Interval:
        nearest = np.float64(float(arb(value)))
        return (
            Interval(nearest, nearest)
            if value.q == 1 and abs(nearest) < 2**53
            else _outward(nearest, nearest, 4)
        )

    def integer_power(self, base: Interval, exponent: int) -> Interval:
        if exponent < -1:
            return self.integer_power(self.integer_power(base, -1), -exponent)
        if exponent == -1:
            low = np.where((base.low < 0) & (base.high >= 0), -np.inf, 1 / base.high)
            high = np.where((base.low <= 0) & (base.high > 0), np.inf, 1 / base.low)
            zero = (base.low == 0) & (base.high == 0)
            return _outward(np.where(zero, np.nan, low), np.where(zero, np.nan, high))
        if exponent % 2:
            return _increasing(lambda x: x**exponent, base)
        return _nonnegative(_increasing(lambda x: x**exponent, base.magnitude()))

    def call(self, name: str, *arguments: Interval) -> Interval:
        if name == "pi":
            return _outward(np.pi, np.pi)
        x = arguments[0] if arguments else Interval(np.nan, np.nan)
        if name == "pow":
            return self.call("exp", arguments[1] * self.call("log", x))
        if name == "cases":
            return _cases(arguments[::2], arguments[1::2])
        if name in ("min", "max"):
            pick = np.minimum if name == "min" else np.maximum
            return Interval(
                reduce(pick, (a.low for a in arguments)), reduce(pick, (a.high for a in arguments))
            )
        if name in ("sin", "cos"):
            return _wave(getattr(np, name), x, np.pi / 2 if name == "sin" else 0.0)
        if name in ("sign", "floor"):
            return Interval(getattr(np, name)(x.low), getattr(np, name)(x.high))
        if name == "abs":
            return x.magnitude()
        if name in ("exp", "cosh"):
            return _nonnegative(_increasing(getattr(np, name), x if name == "exp" else x.magnitude()))
        if name == "acos":
            return _increasing(lambda v: np.arccos(-v), (-x).within(-1, 1))
        if name == "erf":
            from scipy.special import erf

            return _increasing(erf, x)
        if name in _MONOTONE:
            function, low, high = _MONOTONE[name]
            return _increasing(function, x.within(low, high))
        return Interval(np.float64(-np.inf), np.float64(np.inf))


_MONOTONE = {
    "log": (np.log, 0, np.inf),
    "asin": (np.arcsin, -1, 1),
    "atanh": (np.arctanh, -1, 1),
    "acosh": (np.arccosh, 1, np.inf),
    "atan": (np.arctan, -np.inf, np.inf),
    "sinh": (np.sinh, -np.inf, np.inf),
    "tanh": (np.tanh, -np.inf, np.inf),
    "asinh": (np.arcsinh, -np.inf, np.inf),
}
INTERVALS = Intervals()
