"""Finds the steady profiles on one grid, from many guesses."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from itertools import takewhile
from typing import Any

import numpy as np
import sympy as sp

from symfish.algebra.substitution import is_undefined, substitute
from symfish.analysis.first_integrals import conserved_totals
from symfish.analysis.numeric_equilibria import real_points
from symfish.analysis.space.steady import Steady
from symfish.errors import InputError
from symfish.model.assumptions import missing_values
from symfish.model.exact import exact
from symfish.model.reductions import local_model
from symfish.model.space import NO_FLUX, is_uniform
from symfish.simulation.space.grid import Grid
from symfish.simulation.space.medium import Medium

MAX_PROFILES, _MAX_LEVELS, _MAX_MODES = 24, 8, 8
_FEWEST_CELLS, _MOST_CELLS = 100, 3200
_BUDGET = 12_000_000


class Search:
    """`levels` are the equilibria of the reaction terms at a few places. They set the sizes, and the grid."""

    def __init__(self, medium: Medium, values: Mapping[sp.Symbol, float] | None = None) -> None:
        self.medium, self.values, model = medium, {**medium.values, **(values or {})}, medium.model
        self.has_start = len(model.initial) == medium.size and not missing_values(
            model, model.initial.values()
        )
        rough = Grid(medium, max(medium.detail(self.values), 32), self.values)
        self.levels = self._levels(rough)
        known = [*self.levels, *rough.held(np.zeros(rough.shape))[[0, -1]]]
        sizes = np.abs(known).max(axis=0)
        start = np.nan_to_num(np.abs(self._start(rough)).max(axis=0)) if self.has_start else 0 * sizes
        sizes = np.where(sizes > 0, sizes, start)
        self.sizes = np.where(sizes > 0, sizes, sizes.max() or 1.0)
        with np.errstate(all="ignore"):
            slopes = [
                rough.local_slopes(np.tile(u, (len(rough.x), 1))) for u in [*self.levels, self.sizes / 2]
            ]
        self.pace = pace = np.abs(np.linalg.eigvals(np.array(slopes))).max()
        least = rough.diffusivity[rough.diffusivity > 0].min(initial=np.inf)
        self.layer = (
            float(np.sqrt(least / pace) / np.ptp(rough.x)) if pace else np.inf
        )  # as a share of the habitat
        self.reach = float(np.sqrt(rough.diffusivity.max() / pace)) if pace else np.inf  # the widest layer
        self.cells = _FEWEST_CELLS
        while self.cells < min(max(3 / self.layer, rough.cells), _MOST_CELLS):
            self.cells *= 2

    def _start(self, grid: Grid) -> Any:
        model = self.medium.model
        values = {**{p: float(v) for p, v in model.values.items()}, **self.values}
        return grid.held(self.medium.at([model.initial[u] for u in model.states], grid.x, values).T)

    def _levels(self, grid: Grid) -> list[Any]:
        medium, found = self.medium, list[Any]()
        known = {p: exact(float(f"{value:.6g}"), "A value") for p, value in self.values.items()}
        middles = ((grid.edges[1:] + grid.edges[:-1]) / 2)[:4]
        for x in (
            middles if is_uniform(medium.model) or middles[1:].size else np.quantile(grid.x, [0.1, 0.5, 0.9])
        ):
            here = {**known, medium.x: exact(float(f"{x:.3g}"), "A place")}
            rates = {u: substitute(rate, here) for u, rate in medium.model.rates.items()}
            rates = {u: rate.xreplace(_rounded_constants(rate)) for u, rate in rates.items()}
            with suppress(InputError):
                found += [] if any(map(is_undefined, rates.values())) else real_points(rates)[0]
        levels = [
            u for u in np.unique(np.reshape(found, (-1, medium.size)), axis=0) if self.is_feasible(u[None], 0)
        ]
        return sorted(levels, key=lambda u: (-np.count_nonzero(u), np.abs(u).max()))[:_MAX_LEVELS]

    def is_feasible(self, u: Any, slack: Any) -> bool:
        return not ((u < -slack) & self.medium.is_population).any()

    @property
    def is_conservative(self) -> bool:
        """Whether a total is kept, so that the profiles come in families."""
        space = self.medium.space
        totals = conserved_totals(local_model(self.medium.model)).values()
        return any(
            all(space.ends[u] == (NO_FLUX, NO_FLUX) for u in space.ends if total.has(u)) for total in totals
        )

    def _guesses(self, steady: Steady) -> Iterator[Any]:
        grid, top = steady.grid, self.sizes
        s, ones = ((grid.x - grid.x[0]) / np.ptp(grid.x))[:, None], np.ones(grid.shape)
        is_open = (grid.fixed[[0, -1]] | (grid.loss > 0)).astype(int)
        layer = min(self.layer, 0.25)
        plateau = np.tanh(s / (2 * layer)) ** is_open[0] * np.tanh((1 - s) / (2 * layer)) ** is_open[1]
        peak = np.where(is_open[0] == is_open[1], 0.5, is_open[0])
        arch = np.cos(np.pi / 2 * (s - peak) / np.where(peak == 0.5, 0.5, 1)) ** is_open.max(axis=0)
        base = grid.held(0 * ones)
        base = base[0] * (1 - s) + base[-1] * s
        yield from (
            0 * ones,
            base,
            steady.relaxed(top * plateau + 1e-3 * top),
            steady.relaxed(0.02 * top * arch + base),
        )
        for level in self.levels:
            yield from (level * ones, base * (1 - plateau) + level * plateau)
            yield from [steady.relaxed(base * (1 - plateau) + level * plateau)] * bool(level.any())
        for level in (top, *(level for level in self.levels if np.count_nonzero(level) and len(top) > 1)):
            for share in (0.01, 0.03, 0.1, 0.2, 0.35, 0.5, 0.7, 0.85, 1, 1.5, 3, 6, 12)[
                :: 1 if level is top else 2
            ]:
                yield base + share * level * arch
        for level in (level for level in self.levels if level.any()):
            for width in layer * 2.0 ** np.arange(1, 6):
                for centre in (peak, *[0, 1] * int(not is_open.any())) if width < 0.7 else ():
                    bump = plateau / np.cosh(np.minimum(np.abs(s - centre) / width, 300)) ** 2
                    yield from (base + np.minimum(height * level, top) * bump for height in (1, 1.6))
                # A leaky end holds a peak a little way inside it.
                for end in np.flatnonzero((grid.loss > 0).any(axis=1)) if width < 0.7 else ():
                    bump = np.cosh(np.minimum(np.abs(np.abs(s - end) / width - 0.5), 300)) ** -2
                    yield base + np.minimum(1.6 * level, top) * bump

    def _patterns(self, steady: Steady, u: Any) -> Iterator[Any]:
        """Along each mode in which an unstable profile grows."""
        for root in steady.eigenvalues(u, _MAX_MODES):
            if root.real > 0 and not root.imag:
                mode = steady.mode(u, root)[1].real
                mode = mode / np.abs(mode / np.where(u.any(axis=0), np.abs(u).max(axis=0), self.sizes)).max()
                for side in (1, -1):
                    if self.is_feasible(u + 0.05 * side * mode, 1e-6 * self.sizes):
                        yield from (
                            steady.relaxed(u + 0.05 * side * mode),
                            u + 0.3 * side * mode,
                            u + 0.9 * side * mode,
                        )

    def profiles(self, steady: Steady) -> list[Any]:
        found: list[Any] = []
        self.is_cut_short = False

        def add(guess: Any) -> None:
            self.is_cut_short |= len(found) == MAX_PROFILES or steady.work > _BUDGET
            u = steady.solved(guess) if not self.is_cut_short and np.isfinite(guess).all() else None
            if u is None or not self.is_feasible(u, 1e-6 * self.sizes) or np.abs(u / self.sizes).max() > 1e6:
                return
            absent = np.where(np.abs(u).max(axis=0) < 1e-6 * self.sizes, 0.0, u)
            exact_zero = steady.solved(absent, 4) if (absent != u).any() else None
            u = u if exact_zero is None else exact_zero
            scale = np.maximum(np.abs(u).max(axis=0), 1e-2 * self.sizes)
            if not any((np.abs(u - other) <= 1e-4 * scale).all() for other in found):
                found.append(u)

        if self.has_start:
            add(steady.relaxed(self._start(steady.grid)))
        if self.is_conservative:
            return found
        for guess in takewhile(lambda guess: not self.is_cut_short, self._guesses(steady)):
            add(guess)
        for u in takewhile(lambda u: not self.is_cut_short, found[:8]):
            for guess in takewhile(lambda guess: not self.is_cut_short, self._patterns(steady, u)):
                add(guess)
        if self.is_cut_short:
            return found
        stable = [u for u in found if steady.eigenvalues(u, 1)[0].real < 0][:4]
        for k, first in enumerate(stable):
            for second in stable[:k]:
                for share in (0.1, 0.3, 0.5, 0.7, 0.9):
                    add(first + share * (second - first))
        return found


def _rounded_constants(expr: sp.Expr) -> dict[sp.Expr, sp.Expr]:
    """sin(1/2) and its like as short decimals, which keeps the rates rational."""
    nodes = [node for node in expr.atoms(sp.Function, sp.Pow, sp.NumberSymbol) if node.is_number]
    return {
        node: sp.Rational(str(node.evalf(6))) for node in nodes if node.is_real and node.evalf(6).is_Float
    }
