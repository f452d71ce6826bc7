"""Where to fish: the profile of effort with the greatest steady yield, by adjoint gradients."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.optimize import brentq, minimize

from symfish.algebra.calculus import derivative
from symfish.analysis.harvest.fishery import Fishery
from symfish.analysis.harvest.zoning_result import EffortProfile, Zoning
from symfish.analysis.space.search import Search
from symfish.analysis.space.steady import Steady, solve_bands
from symfish.errors import InputError
from symfish.simulation.space.extrapolation import limit
from symfish.simulation.space.grid import Grid, checked_cells
from symfish.simulation.space.medium import Medium

_CELLS, _COARSEST, _ROUNDS = 400, 40, 400


@dataclass(frozen=True)
class _Solved:
    """`gradient` is that of `worth` by the effort at each node."""

    steady: Steady
    effort: Any
    u: Any
    catch: float
    worth: float
    gradient: Any


class _Habitat:
    def __init__(self, fishery: Fishery) -> None:
        model, effort, self.fishery = fishery.model, fishery.effort, fishery
        if model.space and any(expr.has(effort) for expr in model.space._exprs()):
            raise InputError(
                f"The effort {effort} may stand in the rates only, not in the diffusion or the ends."
            )
        self.medium = medium = Medium(model, [fishery.profit], {effort: 0.0})
        goal = fishery.profit
        self._totals = medium.function(
            [fishery.catch, goal, *(derivative(goal, v) for v in (*model.states, effort))]
        )
        self._pushes = medium.function([derivative(rate, effort) for rate in model.rates.values()])
        self.search = Search(medium)

    def solved(self, counts: Any, effort: Any, guess: Any, judged: bool = True) -> _Solved | None:
        """None if Newton's method fails, or finds a profile that is negative or, if `judged`, not stable."""
        steady = Steady(Grid(self.medium, counts, {self.fishery.effort: effort}), self.search.sizes)
        u, grid = steady.solved(guess, 15), steady.grid
        if u is None or not self.search.is_feasible(u, 1e-7 * steady.sizes):
            return None
        if judged and steady.eigenvalues(u, 1)[0].real >= 0:
            return None
        table, free = grid.integral(self._totals, u), ~grid.fixed
        adjoint = solve_bands(steady.matrix(u), -(table[:, 2:-1] * free).ravel(), True).reshape(u.shape)
        gradient = table[:, -1] + (adjoint * free * grid.averaged(self._pushes, u)).sum(axis=1)
        return _Solved(steady, effort, u, float(table[:, 0].sum()), float(table[:, 1].sum()), gradient)

    def moved(self, known: _Solved, counts: Any, effort: Any = None) -> _Solved | None:
        """On another grid."""
        old, x = known.steady.grid, Grid(self.medium, counts).x
        effort = known.effort if effort is None else effort
        return self.solved(
            counts, np.interp(x, old.x, effort) if np.ndim(effort) else effort, old.interpolated(known.u, x)
        )

    def marched(self, most: float | None) -> list[_Solved]:
        """With more and more uniform effort, from the richest unfished profile, until it is lost."""
        steady = Steady(Grid(self.medium, self.search.cells), self.search.sizes)
        counts = steady.grid.counts
        starts = filter(None, (self.solved(counts, 0.0, u) for u in self.search.profiles(steady)))
        per_effort = self.medium.function([derivative(self.fishery.catch, self.fishery.effort)])
        ranked = sorted(
            ((steady.grid.integral(per_effort, s.u).sum(), k, s) for k, s in enumerate(starts)),
            key=lambda t: t[:2],
        )
        if not ranked or ranked[-1][0] <= 0:
            return []
        path = [ranked[-1][2]]
        push = np.abs(steady.grid.averaged(self._pushes, path[0].u) / steady.sizes).max()
        step = scale = 0.02 * (self.search.pace or 1) / (push or 1)
        top = most or 1e4 * scale
        while path[-1].effort < top and step > 1e-4 * max(path[-1].effort, scale) and len(path) < 300:
            last = path[-1]
            found = self.solved(counts, min(last.effort + step, top), last.u)
            if found is None or np.abs((found.u - last.u) / steady.sizes).max() > 0.15:
                # Where another state is lost, or a fold is passed, the run shows what takes over.
                found = (
                    self.solved(counts, last.effort + step, self._settled(last, step))
                    if step < 0.02 * last.effort
                    else None
                )
            if found is None or found.catch <= 1e-9 * max(s.catch for s in path):
                step /= 3
            else:
                path, step = [*path, found], 1.5 * step
        return path

    def _settled(self, last: _Solved, step: float) -> Any:
        grid = Grid(self.medium, last.steady.grid.counts, {self.fishery.effort: last.effort + step})
        return Steady(grid, last.steady.sizes).relaxed(last.u)

    def best_uniform(self, path: list[_Solved], k: int, counts: Any) -> _Solved | None:
        """On one grid, near the best of a march."""
        near = [self.moved(known, counts) for known in path[max(k - 1, 0) : k + 2]]
        sides = [s for s in near if s is not None]
        if len(sides) < 2 or sides[0].gradient.sum() * sides[-1].gradient.sum() >= 0:
            return max(sides, key=lambda s: s.worth, default=None)
        best = max(sides, key=lambda s: s.worth)

        def slope(effort: float) -> float:
            found = self.solved(counts, effort, best.u, False)
            return math.nan if found is None else float(found.gradient.sum())

        try:
            effort = brentq(slope, sides[0].effort, sides[-1].effort, rtol=1e-11, xtol=1e-300, disp=False)
        except ValueError:
            return best
        return self.solved(counts, effort, best.u) or best

    def best_profile(self, start: _Solved, most: float, judged: bool) -> _Solved:
        """L-BFGS-B in the norm of the integral, so that its steps do not depend on the grid."""
        grid, best = start.steady.grid, [start]
        units, worth = most / np.sqrt(grid.volumes / grid.volumes.sum()), abs(start.worth)

        def loss(scaled: Any) -> tuple[float, Any]:
            found = self.solved(grid.counts, np.clip(scaled * units, 0, most), best[0].u, judged)
            if found is None:
                return 1 - best[0].worth / worth, np.zeros(len(units))
            best[0] = max(best[0], found, key=lambda s: s.worth)
            return -found.worth / worth, -found.gradient * units / worth

        bounds = np.column_stack([0 * units, most / units])
        options = {"maxiter": _ROUNDS, "ftol": 1e-14, "gtol": 1e-10, "maxcor": 20}
        for _ in range(4):  # a step over a collapse ends a search early
            before = best[0].worth
            done = minimize(
                loss, best[0].effort / units, jac=True, method="L-BFGS-B", bounds=bounds, options=options
            )
            if done.nit > 20 or best[0].worth <= before:
                break
        is_stable = judged or best[0].steady.eigenvalues(best[0].u, 1)[0].real < 0
        return best[0] if is_stable else self.best_profile(start, most, True)


def _shown(fishery: Fishery, found: _Solved, error: float, numbers: Any = None) -> EffortProfile:
    grid = found.steady.grid
    effort, catch, worth = (found.effort, found.catch, found.worth) if numbers is None else numbers
    if np.ndim(effort):  # at a fixed end the effort changes nothing, so it is shown as beside it
        held = grid.fixed[[0, -1]].all(axis=1)
        effort = effort.copy()
        effort[[0, -1]] = np.where(held, effort[[1, -2]], effort[[0, -1]])
    growth = float(found.steady.eigenvalues(found.u, 1)[0].real)
    profit = None if fishery.price is None else float(worth)
    return EffortProfile(
        effort if np.ndim(effort) else float(effort),
        float(catch),
        profit,
        grid.x,
        np.maximum(found.u.T, 0),
        growth,
        float(error),
    )


def zoning(fishery: Fishery, cells: int | None) -> Zoning:
    if not fishery.model.space:
        raise InputError("The model has no diffusion, so it has no cells.")
    if fishery.discount is not None:
        raise InputError("With space the steady yield or profit is maximised, so there is no discount.")
    checked_cells(cells)
    habitat, notes = _Habitat(fishery), list[str]()
    if not (path := habitat.marched(fishery.max_effort)):
        words = (
            "Even unfished, no stable profile holds a stock to catch: the habitat is below its critical size."
        )
        return Zoning(None, None, fishery.max_effort, (), (words,), fishery)
    k, most = int(np.argmax([s.worth for s in path])), fishery.max_effort or float(f"{path[-1].effort:.3g}")
    if path[k].worth <= 0:
        words = "The fishery can never pay under a uniform effort: the cost exceeds the revenue."
        return Zoning(_shown(fishery, path[0], 0), None, fishery.max_effort, (), (words,), fishery)
    if fishery.max_effort is None:
        notes.append(
            f"No greatest effort was given, so it is taken as {most:g}, the most that the stock bears everywhere."
        )
    counts = path[0].steady.grid.counts
    levels = [found for factor in (1, 2, 4) if (found := habitat.best_uniform(path, k, factor * counts))] or [
        path[k]
    ]
    table = [np.array([s.effort, s.catch, s.worth]) for s in levels]
    numbers, errors = limit(table) if len(table) == 3 else (table[-1], 1e-3 * table[-1])
    if (
        k == len(path) - 1
        and levels[-1].gradient.sum() > 0
        and abs(numbers[0] - path[k].effort) < 1e-9 * most
    ):
        notes.append("The best uniform effort lies on its bound, or at the edge of stability.")
    best, worths = levels[0], list[float]()
    wanted = cells or max(_CELLS, 2 * habitat.search.cells)
    coarsest = min(max(_COARSEST, habitat.search.cells // 4), wanted)
    for halvings in range(int(math.log2(wanted / coarsest)), -1, -1):
        counts = Grid(habitat.medium, wanted >> halvings).counts
        profile = np.full(len(best.u), best.effort)
        start = habitat.moved(best, counts, profile) or habitat.moved(best, counts, 0.9 * profile)
        if start is not None:
            best = habitat.best_profile(start, most, len(fishery.model.states) == 1)
            worths.append(best.worth)
    error = abs(worths[-1] - worths[-2]) / 3 if worths[1:] else math.nan
    optimal = _shown(fishery, best, error) if np.ndim(best.effort) else None
    zones = _closed_zones(optimal.x, optimal.effort <= 1e-6 * most) if optimal else ()
    return Zoning(
        _shown(fishery, levels[-1], errors[2], numbers), optimal, most, zones, tuple(notes), fishery
    )


def _closed_zones(x: Any, is_closed: Any) -> tuple[tuple[float, float], ...]:
    walls = np.concatenate([x[:1], (x[1:] + x[:-1]) / 2, x[-1:]])
    edges = walls[np.flatnonzero(np.diff(is_closed, prepend=False, append=False))].tolist()
    return tuple(zip(edges[::2], edges[1::2], strict=True))
