"""Rules that set the effort. Give them, or any formula for the effort, to `compare_strategies`."""

from collections.abc import Callable
from dataclasses import dataclass, field

import sympy as sp

from symfish.algebra.calculus import derivative
from symfish.algebra.substitution import substitute
from symfish.analysis.harvest.fishery import Fishery, checked_number
from symfish.errors import InputError
from symfish.model.exact import exact

__all__ = ["Strategy", "closed_season", "constant_effort", "constant_quota", "threshold_rule"]


@dataclass(frozen=True)
class Strategy:
    """A rule for the effort, which any fishery can follow.

    Attributes:
        name: what a table calls it.
    """

    name: str
    _rule: Callable[[Fishery], sp.Expr] = field(repr=False)
    _period: float = field(default=0.0, repr=False)


def _size(value: float, what: str, strict: bool = False) -> sp.Expr:
    return exact(checked_number(value, what, strict=strict), what)


def constant_effort(effort: float) -> Strategy:
    """The same effort at all times.

    Args:
        effort: its size.
    """
    size = _size(effort, "The effort")
    return Strategy(f"effort {effort:.4g}", lambda fishery: size)


def constant_quota(quota: float) -> Strategy:
    """The effort that lands the same catch at all times, as far as the greatest effort allows.

    Args:
        quota: the catch in a unit of time.
    """
    size = _size(quota, "The quota", True)

    def rule(fishery: Fishery) -> sp.Expr:
        top, bottom = sp.fraction(sp.together(fishery.catch))
        balance, most = top - size * bottom, exact(fishery.max_effort, "The greatest effort")
        slope, need = derivative(balance, fishery.effort), -substitute(balance, {fishery.effort: sp.S.Zero})
        if slope.has(fishery.effort):
            raise InputError(
                "A quota needs a catch that is linear in the effort, or a ratio of two such formulas."
            )
        return need / sp.Max(slope, need / most)

    return Strategy(f"quota {quota:.4g}", rule)


def closed_season(effort: float, closed: float = 0.5, period: float = 1) -> Strategy:
    """A constant effort in the first part of each period, and none in the rest.

    Args:
        effort: its size while the fishery is open.
        closed: the share of each period in which it is closed.
        period: the length of a year, in the model's time.
    """
    size, share, year = (
        _size(effort, "The effort"),
        _size(closed, "The closed share", True),
        _size(period, "The period", True),
    )
    if share >= 1:
        raise InputError(f"The closed share must be below 1, not {closed!r}.")

    def rule(fishery: Fishery) -> sp.Expr:
        angle, middle = 2 * sp.pi * fishery.model.time / year, sp.pi * (1 - share)
        return size * sp.Heaviside(sp.cos(angle - middle) - sp.cos(middle))

    return Strategy(f"effort {effort:.4g}, {100 * closed:.3g}% closed", rule, float(year))


def threshold_rule(effort: float, low: float, high: float | None = None) -> Strategy:
    """No effort below one stock, the full effort above another, and a straight line between.

    Args:
        effort: the full effort.
        low: the stock below which the fishery is closed.
        high: the stock from which the effort is full. The default is 1% above `low`, which is all but a switch.
    """
    size, first = _size(effort, "The effort"), _size(low, "The lower stock", high is None)
    last = first * sp.Rational(101, 100) if high is None else _size(high, "The upper stock")
    if last <= first:
        raise InputError(f"The upper stock must exceed the lower one, {low:g}.")
    name = f"effort {effort:.4g} above {low:.4g}" + (f" to {high:.4g}" if high is not None else "")
    return Strategy(
        name, lambda fishery: size * sp.Min(1, sp.Max(0, (fishery.stock - first) / (last - first)))
    )
