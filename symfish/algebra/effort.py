"""Budgets for whole steps, each of whose many operations is small enough by itself.

An operation spends units by its count of terms, generators or nodes, so no clock is involved. The weights are
such that a million units are of the order of a second.
"""

from collections.abc import Callable
from contextvars import ContextVar
from dataclasses import dataclass
from typing import TypeVar

T = TypeVar("T")


class _Exhausted(Exception):
    """Unlike TooLarge, nothing catches this on the way out, so no half-made result is taken for a whole one."""


@dataclass
class _Meter:
    left: float


_meter: ContextVar[_Meter | None] = ContextVar("meter", default=None)


def spend(units: float) -> None:
    """Call before the work that it stands for."""
    if (meter := _meter.get()) is not None:
        if units > meter.left:
            raise _Exhausted
        meter.left -= units


class Allowance:
    """Millions of units that several pieces of work share. Work under another allowance counts only there."""

    def __init__(self, millions: float) -> None:
        self._whole = self._left = millions * 1e6

    @property
    def is_spent(self) -> bool:
        return self._left < 0.01 * self._whole

    def attempt(self, work: Callable[..., T], *arguments: object, share: float = 1.0) -> T | None:
        """The result, or None if it takes more than what is left, or than `share` of the whole."""
        if self.is_spent:
            return None
        meter = _Meter(granted := min(self._left, share * self._whole))
        token = _meter.set(meter)
        try:
            return work(*arguments)
        except _Exhausted:
            return None
        finally:
            _meter.reset(token)
            self._left -= granted - meter.left

    def suffices(self, work: Callable[[], None], share: float = 1.0) -> bool:
        """The same, for work that has no result: whether it was done in full."""

        def done() -> bool:
            work()
            return True

        return bool(self.attempt(done, share=share))
