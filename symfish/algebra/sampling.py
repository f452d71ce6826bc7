"""Fixed pseudo-random values, so that every result is the same on every machine."""

import math
import random
from functools import lru_cache
from itertools import compress, count
from operator import itemgetter
from typing import Any

import numpy as np
import sympy as sp

_POINTS = 240
_ROUNDS = 9
_SPREADS = np.tile([0.7, 2.0, 5.0], _POINTS // 3)


@lru_cache(maxsize=4096)
def generic_value(symbol: sp.Expr) -> sp.Rational:
    """A value between 1 and 2, with no special relation to any other symbol's."""
    return 1 + sp.Rational(random.Random(str(symbol)).randrange(1, 2**24), 2**24)


class Sampled:
    """A polynomial as arrays."""

    def __init__(self, p: Any) -> None:
        self.generators = list(compress(count(), p.degrees()))
        pick = itemgetter(*self.generators, self.generators[0])
        self.powers = np.array([list(map(int, pick(powers)[:-1])) for powers in p.monoms()], dtype=float)
        self.signs = np.array([1.0 if c > 0 else -1.0 for c in p.coeffs()])
        self.logs = np.array([[math.log(abs(int(c.p))) - math.log(int(c.q))] for c in p.coeffs()])


@lru_cache(maxsize=8)
def _draws(size: int) -> tuple[Any, Any]:
    """For each round, generator and point: the logarithm of a magnitude, and a coin."""
    generator = np.random.RandomState(0)
    return generator.randn(_ROUNDS, size, _POINTS) * _SPREADS, generator.rand(_ROUNDS, size, _POINTS) < 0.5


class Cloud:
    """Points of many magnitudes at which some polynomials are positive. `signs` has 0 for a free generator."""

    def __init__(self, signs: list[int], facts: list[Sampled]) -> None:
        fixed = np.array(signs)[:, None]
        all_logs, coins = _draws(len(signs))
        self._signed = bool((fixed <= 0).any())
        self._logs, self._negative = all_logs[0].copy(), np.where(fixed == 0, coins[0], fixed < 0)
        failed = np.array([self.signs_of(fact) <= 0 for fact in facts]).reshape(len(facts), _POINTS)
        for fresh, coin in zip(all_logs[1:], coins[1:], strict=True):
            if (~failed.any(axis=0)).sum() > _POINTS / 3:
                break
            # Each point keeps a new draw of its failed facts' generators only if no more facts fail for it.
            redraw, logs, negative = np.zeros(fresh.shape, dtype=bool), self._logs, self._negative
            for fact, row in zip(facts, failed, strict=True):
                redraw[fact.generators] |= row
            self._logs, self._negative = (
                np.where(redraw, fresh, logs),
                np.where(redraw & (fixed == 0), coin, negative),
            )
            now = np.array([self.signs_of(fact) <= 0 for fact in facts])
            worse = now.sum(axis=0) > failed.sum(axis=0)
            self._logs, self._negative = (
                np.where(worse, logs, self._logs),
                np.where(worse, negative, self._negative),
            )
            failed = np.where(worse, failed, now)
        self._logs, self._negative = (
            self._logs[:, ~failed.any(axis=0)],
            self._negative[:, ~failed.any(axis=0)],
        )

    def signs_of(self, p: Sampled) -> Any:
        """The sign at each point, or 0 where rounding could hide it."""
        sizes = p.powers @ self._logs[p.generators] + p.logs
        terms = np.exp(np.maximum(sizes - sizes.max(axis=0), -100))
        if self._signed and (negative := self._negative[p.generators]).any():
            terms[(p.powers @ negative).astype(int) & 1 == 1] *= -1
        total = p.signs @ terms
        return np.where(np.abs(total) > 1e-9, np.sign(total), 0)
