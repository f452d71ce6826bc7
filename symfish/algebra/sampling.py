"""Fixed pseudo-random values, so that every result is the same on every machine."""

import random
from functools import lru_cache
from typing import Any

import numpy as np
import sympy as sp

_POINTS = 300
_SPREADS = np.tile([0.7, 2.0, 5.0], _POINTS // 3)


@lru_cache(maxsize=4096)
def generic_value(symbol: sp.Expr) -> sp.Rational:
    """A value between 1 and 2, with no special relation to any other symbol's."""
    return 1 + sp.Rational(random.Random(str(symbol)).randrange(1, 2**24), 2**24)


class Sampled:
    """A polynomial as arrays."""

    def __init__(self, p: Any) -> None:
        self.generators = [g for g, degree in enumerate(p.degrees()) if degree > 0]
        self.powers = np.array([[int(powers[g]) for g in self.generators] for powers in p.monoms()], dtype=float)
        self.signs = np.array([1.0 if c > 0 else -1.0 for c in p.coeffs()])
        self.logs = np.array([np.log(2) * (_log2(abs(c.p)) - _log2(c.q)) for c in p.coeffs()])


def _log2(n: Any) -> float:
    shift = max(int(n.bit_length()) - 60, 0)
    return float(np.log2(float(int(n) >> shift))) + shift


class Cloud:
    """Points of many magnitudes at which some polynomials are positive. `signs` has 0 for a free generator."""

    def __init__(self, signs: list[int], facts: list[Sampled]) -> None:
        generator, fixed = np.random.RandomState(0), np.array(signs)

        def draw(rows: list[int]) -> tuple[Any, Any]:
            negative = np.where(fixed[rows, None] == 0, generator.rand(len(rows), _POINTS) < 0.5, fixed[rows, None] < 0)
            return generator.randn(len(rows), _POINTS) * _SPREADS, negative

        self._logs, self._negative = draw(list(range(len(signs))))
        failures = np.zeros(_POINTS)
        for round_ in range(9 if facts else 0):
            # Each point keeps a new draw of a failed fact's generators only if no more facts fail for it.
            logs, negative = self._logs.copy(), self._negative.copy()
            for fact in facts if round_ else ():
                fresh, failed = draw(fact.generators), self.signs_of(fact) <= 0
                self._logs[fact.generators] = np.where(failed, fresh[0], self._logs[fact.generators])
                self._negative[fact.generators] = np.where(failed, fresh[1], self._negative[fact.generators])
            now = sum(self.signs_of(fact) <= 0 for fact in facts)
            worse = (now > failures) & bool(round_)
            self._logs[:, worse], self._negative[:, worse] = logs[:, worse], negative[:, worse]
            failures = np.where(worse, failures, now)
            if (failures == 0).sum() > _POINTS / 2:
                break
        self._logs, self._negative = self._logs[:, failures == 0], self._negative[:, failures == 0]

    def signs_of(self, p: Sampled) -> Any:
        """The sign at each point, or 0 where rounding could hide it."""
        sizes = p.powers @ self._logs[p.generators] + p.logs[:, None]
        terms = np.exp(np.maximum(sizes - sizes.max(axis=0), -100))
        flips = (p.powers @ self._negative[p.generators]).astype(int) & 1
        total = p.signs @ np.where(flips, -terms, terms)
        return np.where(np.abs(total) > 1e-9, np.sign(total), 0)
