"""The equilibria at some values, by Newton's method from many seeds at once. Nothing proves that they are all.

Each face, on which some states stay at zero, has seeds of its own. Dividing a rate by its state keeps them from
falling onto a smaller face. The seeds depend on the values alone, so the answer does not depend on earlier ones.
"""

from dataclasses import dataclass
from itertools import combinations, islice, product
from typing import Any

import numpy as np

from symfish.report.explorer.rest import NOISE, ValuedRest

_SEEDS, _LEAST_SEEDS, _MAX_FACES, _ITERATIONS = 320, 4, 1024, 45
_SINGULAR = 1e-6


@dataclass(frozen=True)
class Roots:
    """A row of states for each isolated equilibrium, and its relative uncertainty."""

    points: Any
    spreads: Any
    is_signed: bool  # whether states can become negative, so that such points were sought
    has_families: bool
    has_all_faces: bool


class Search:
    def __init__(self, rest: ValuedRest) -> None:
        self.rest, self.size, self.random = rest, len(rest.rest.states), np.random.default_rng(0)
        self.start = rest.start[rest.rest.places]
        numbers = np.abs([1.0, *rest.parameters, *rest.start])
        self.small, self.large = numbers[numbers > 0].min(), numbers.max()
        self.typical = np.where(self.start == 0, np.abs(rest.start).max() or 1.0, np.abs(self.start))
        # On a line of roots the Jacobian is singular. This much makes it regular, and does not slow Newton's method.
        self.dither = 1e-13 * self.random.normal(size=(self.size, self.size))
        self.has_families = self.is_signed = False

    def roots(self) -> Roots:
        with np.errstate(all="ignore"):
            self.is_signed = self._can_turn_negative()
            faces, count = self._faces(), _SEEDS * (1 + self.is_signed)
            seeds = np.repeat(faces, max(count // len(faces), _LEAST_SEEDS), axis=0)
            first = self._distinct(self._converged(seeds * self._scattered(len(seeds))))
            found = self._distinct(np.vstack([first, self._converged(self._beside(first, faces))]))
            points, spreads = self._isolated(found)
        return Roots(points, spreads, self.is_signed, self.has_families, 2**self.size <= _MAX_FACES)

    def _scattered(self, count: int) -> Any:
        """Near the start, or of any size that the model's numbers suggest, together or each state for itself."""
        low, high = np.log(self.small / 30), np.log(self.large * 30 / self.small**0.5)
        normal, kind = self.random.normal(size=(count, self.size)), self.random.integers(4, size=(count, 1))
        logs = np.where(
            kind == 0, np.log(self.typical) + 2 * normal, self.random.uniform(low, high, (count, 1)) + normal
        )
        logs = np.where(kind == 1, self.random.uniform(low, high, normal.shape), logs)
        negative = self.is_signed & (
            self.random.random(normal.shape) < 0.5 * self.random.integers(2, size=(count, 1))
        )
        return np.exp(logs) * np.where(negative, -1, 1)

    def _can_turn_negative(self) -> bool:
        others = ~np.tile(np.eye(self.size, dtype=bool), (24, 1))
        x = self._scattered(len(others)) * others
        leaves = (self.rest.rates(x)[~others] < 0) & (self.rest.whole(x) >= 0).all(axis=1)
        return bool(leaves.any() or (self.rest.start < 0).any())

    def _faces(self) -> Any:
        """Which states are present on each. If there are too many to try, those with the fewest present or absent."""
        size = self.size
        if 2**size <= _MAX_FACES:
            faces = np.array(list(product((True, False), repeat=size)))
        else:
            subsets = (subset for count in range(3) for subset in combinations(range(size), count))
            faces = np.array([np.isin(range(size), s) for s in islice(subsets, 2**17 // size**2)])
            faces = np.vstack([~faces, faces])
        tried = np.repeat(faces, 6, axis=0)
        holds = ((self.rest.rates(self._scattered(len(tried)) * tried) == 0) | tried).all(axis=1)
        return faces[holds.reshape(-1, 6).any(axis=1)]

    def _beside(self, points: Any, faces: Any) -> Any:
        """Seeds around and between known points, and with more states present. Equilibria are born near others."""
        if not len(points):
            return self._scattered(_SEEDS)
        own, other = points[self.random.integers(len(points), size=(2, _SEEDS))]
        share = self.random.random((_SEEDS, 1))
        between = np.where(np.arange(_SEEDS)[:, None] % 2, own + share * (other - own), own)
        around = between * np.exp(
            3 * self.random.random((_SEEDS, 1)) ** 3 * self.random.normal(size=own.shape)
        )
        entering = (around == 0) & faces[self.random.integers(len(faces), size=_SEEDS)]
        # A state that can change its sign may be zero by chance.
        crossing = self.is_signed & (self.random.random(own.shape) < 0.1)
        return np.where(entering, self._scattered(_SEEDS), around * ~crossing)

    def _converged(self, x: Any) -> Any:
        """The roots that the seeds lead to. A state that is zero in a seed stays so."""
        is_odd, diagonal = np.arange(len(x))[:, None] % 4 >= 2, np.arange(self.size)
        present, done = x != 0, []
        divided, free = present & (is_odd | self.rest.rest.is_factor), ~is_odd[:, 0] & self.is_signed
        for count in range(2 * _ITERATIONS):
            rates, slopes = self.rest.system(x)
            scale = np.where(present, np.where(x == 0, self.small, np.abs(x)), 0.0)
            matrix = np.where(present[:, None] & present[:, :, None], slopes * scale[:, None], 0.0)
            matrix[:, diagonal, diagonal] -= np.where(divided, rates * np.sign(x), 0.0) + ~present
            rows = np.abs(matrix).max(axis=2)
            rows[rows == 0] = 1.0
            matrix, rates = matrix / rows[:, :, None], np.where(present, rates / rows, 0.0)
            alive = np.isfinite(matrix.sum(axis=(1, 2)) + rates.sum(axis=1))
            matrix[~alive], rates[~alive] = np.eye(self.size), 0.0
            step = _solved(matrix + self.dither, rates)
            length = np.abs(step).max(axis=1)
            is_there = np.abs(rates).max(axis=1) <= NOISE / 10
            step[is_there] = 0.0
            limited = x * np.clip(1 - step * np.sign(x), 0.1, 100)
            x = np.where(free[:, None], x - step * scale, limited)
            ends = is_there | (length < 1e-9) | ((length < 1e-3) & (count == 2 * _ITERATIONS - 1))
            # Newton's method does not settle on a state of zero, since no step is small beside it.
            ends |= free & (count == _ITERATIONS)
            done.append(x[alive & ends])
            inside = (np.abs(x) < 1e12 * self.large) & (
                ~present | free[:, None] | (np.abs(x) > 1e-24 * self.small)
            )
            alive &= ~ends & inside.all(axis=1) & ((count < _ITERATIONS) | (length < 1e-2))
            if not alive.any():
                break
            x, present, divided, free = x[alive], present[alive], divided[alive], free[alive]
        x = np.vstack(done)
        negligible = np.abs(x) < 1e-12 * np.maximum(np.abs(x).max(axis=1, keepdims=True), self.small)
        x = np.vstack([x, np.where(negligible, 0.0, x)[(negligible & (x != 0)).any(axis=1)]])
        x = x[((x == 0) | (np.abs(x) > 1e-24 * self.small)).all(axis=1)]
        return x[(np.abs(self.rest.rates(x)) <= self.rest.noise(x)).all(axis=1)]

    def _distinct(self, x: Any) -> Any:
        """Most repeats go here, cheaply."""
        digits = np.hstack([np.round(np.log(np.abs(x) + 1e-320), 7), np.sign(x)])
        return x[np.unique(digits, axis=0, return_index=True)[1]]

    def _scaled_slopes(self, x: Any, scale: Any) -> Any:
        """The Jacobian, in units in which its rounding error is the same in each row."""
        slopes = np.nan_to_num(self.rest.slopes(x).sum(axis=1)) * scale[:, None]
        sizes = np.fmax(self.rest.slope_sizes(x).sum(axis=1) * scale[:, None], np.abs(slopes)).sum(axis=2)
        return np.nan_to_num(slopes / np.maximum(sizes, self.rest.noise(x) / NOISE)[:, :, None])

    def _isolated(self, x: Any) -> tuple[Any, Any]:
        """Each isolated root once, with its uncertainty."""
        within = self._scaled_slopes(x, np.abs(x))
        within = np.where(x[:, :, None] == 0, np.eye(self.size), within)
        least = np.linalg.svd(within, compute_uv=False)[:, -1]
        spreads = np.clip(10 * NOISE / least, 0, 1e-4)
        kept = np.flatnonzero(~self._loose(x, least < _SINGULAR))
        kept, chosen = kept[np.argsort(np.abs(self.rest.rates(x[kept])).sum(axis=1), kind="stable")], []
        while len(kept):
            chosen.append(k := kept[0])
            reach = np.maximum(spreads[kept], max(spreads[k], 1e-8))[:, None] * np.abs(x[k])
            kept = kept[(np.abs(x[kept] - x[k]) > reach).any(axis=1)]
        return x[chosen], spreads[chosen]

    def _loose(self, x: Any, is_degenerate: Any) -> Any:
        """Which roots lie on a line or surface of roots. A push off any other is undone by Gauss-Newton.

        A root that is degenerate within its face is pushed within it. Any other is pushed off its face: a little,
        and then past where a term such as x**10 is lost in rounding.
        """
        scale = np.where(x == 0, self.large * ~is_degenerate[:, None], np.abs(x))
        slopes = np.where(scale[:, :, None] == 0, np.eye(self.size), self._scaled_slopes(x, scale))
        _, values, vectors = np.linalg.svd(slopes)
        loose, reached = values[:, -1] < _SINGULAR, np.zeros_like(x)
        for push, asked in ((0.01, True), (3.0, ~is_degenerate)):
            if len(k := np.flatnonzero(loose & asked)):
                loose[k], reached[k] = self._pushed(x[k], scale[k], vectors[k, -1], push)
        # A state that is only rounding error, or has run off along an asymptote, is loose but on no line.
        is_plain = (reached > np.maximum(self.typical / 2, 1e-6 * self.large)) & (reached < 10 * self.large)
        self.has_families = bool(is_plain[loose].any())
        return loose

    def _pushed(self, x: Any, scale: Any, null: Any, push: float) -> tuple[Any, Any]:
        """Whether each root gives way to some push, and how large the states that moved then are."""
        x, scale = np.tile(x, (3, 1)), np.tile(scale, (3, 1))
        ways = np.vstack([null, -null, self.random.uniform(0.3, 1, null.shape)])
        y, settled = self._projected(x + push * scale * ways, scale)
        moved = np.nan_to_num(np.abs(y - x) / scale / push)
        stays = settled & (moved.max(axis=1) > 0.1) & (moved.max(axis=1) < 5)
        stays &= np.linalg.svd(self._scaled_slopes(y, scale), compute_uv=False)[:, -1] < _SINGULAR
        sizes = np.where(stays[:, None] & (moved > 0.1), np.abs(y), 0.0)
        return stays.reshape(3, -1).any(axis=0), sizes.reshape(3, *null.shape).max(axis=0)

    def _projected(self, y: Any, scale: Any) -> tuple[Any, Any]:
        """The nearest roots, by Gauss-Newton in the units of `scale`, and which were reached."""
        noise, moving = self.rest.noise(y), np.arange(len(y))
        for _ in range(_ITERATIONS):
            rates, slopes = self.rest.system(y[moving])
            matrix = np.nan_to_num(slopes) * scale[moving, None]
            rows = np.abs(matrix).max(axis=2) + noise[moving] / NOISE + 1e-300
            unsettled = ~(np.abs(rates) <= NOISE * rows).all(axis=1)
            moving = moving[unsettled]
            if not len(moving):
                break
            inverses = np.linalg.pinv(np.nan_to_num(matrix / rows[:, :, None])[unsettled], 1e-12)
            y[moving] -= scale[moving] * (inverses @ (rates / rows)[unsettled, :, None])[:, :, 0]
        return y, ~np.isin(np.arange(len(y)), moving)


def _solved(matrices: Any, vectors: Any) -> Any:
    """NaN for a singular matrix, which would otherwise stop the whole batch."""
    try:
        return np.linalg.solve(matrices, vectors[:, :, None])[:, :, 0]
    except np.linalg.LinAlgError:
        found, regular = np.full_like(vectors, np.nan), np.linalg.slogdet(matrices)[0] != 0
        found[regular] = np.linalg.solve(matrices[regular], vectors[regular, :, None])[:, :, 0]
        return found
