"""The method of lines: LSODA with a banded Jacobian, on grids that are refined until they agree."""

import warnings
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
import sympy as sp
from scipy.integrate import ODEintWarning, odeint

from symfish.errors import InputError, SimulationError, warn
from symfish.model.assumptions import dynamics
from symfish.model.model import Model
from symfish.simulation.diagnosis import undefined_term
from symfish.simulation.flow import require_start
from symfish.simulation.knots import NEARBY, knots
from symfish.simulation.space.extrapolation import extrapolated
from symfish.simulation.space.grid import Grid
from symfish.simulation.space.medium import Medium
from symfish.simulation.space.spatial_run import SpatialRun

_FIRST_CELLS, _MAX_UNKNOWNS, _MAX_NUMBERS = 100, 30_000, 100_000_000
_MAX_WORK = 1_500_000_000  # unknowns times evaluations, over all grids of one run
_SHARP = 0.01


class _OverBudget(Exception):
    pass


@dataclass(frozen=True)
class _Node:
    model: Model
    values: dict[sp.Symbol, float]


class Lines:
    """`local` is the relative tolerance of each step in time."""

    def __init__(self, local: float, atol: float | None = None, budget: float = _MAX_WORK) -> None:
        self.local, self.atol, self.budget, self.steps, self.work = max(local, 1e-12), atol, budget, 0, 0

    def _floors(self, grid: Grid, start: Any) -> list[Any]:
        """Absolute tolerances to try. A population that is all but gone can come back, so its own is far smaller."""
        if self.atol is not None:
            return [np.full(start.size, self.atol)]
        sizes = np.abs(start).max(axis=0)
        sizes = np.where(sizes > 0, sizes, min([1.0, *sizes[sizes > 0]]))
        least = np.where(grid.fixed, np.inf, start).min(axis=0)
        usual = sizes * self.local * 1e-2
        tiny = np.where(least > 1e-10 * sizes, 1e-280, np.minimum(usual, 1e-16 * sizes))
        tight = np.where(grid.medium.is_population & (least >= 0), tiny, usual)
        return [
            np.tile(floor, len(start)) for floor in ([tight, usual] if (tight != usual).any() else [usual])
        ]

    def run(self, grid: Grid, start: Any, times: Any) -> Any:
        """By node, time and state, at increasing times of which the first is 0."""
        model = grid.medium.model
        if start.size * len(times) > _MAX_NUMBERS:
            raise InputError(
                f"{len(times)} times on {grid.cells} cells are too many to hold. Ask for fewer times."
            )
        plain = {p: float(np.mean(value)) for p, value in grid.values.items()}
        edges = knots(dynamics(model), model.time, plain, float(times[-1])) if times[-1] else [0.0]
        stops = np.unique(np.concatenate([times, edges]))
        rows, floors = np.empty((len(stops), start.size)), self._floors(grid, start)
        rows[0] = start.ravel()
        with np.errstate(all="ignore"):
            if not np.isfinite(grid.rates(0.0, rows[0])).all() or not np.isfinite(start).all():
                raise _stopped(grid, 0.0, start, start)
            for first, last in pairwise(np.searchsorted(stops, edges)):
                rows[first : last + 1] = self._stretch(
                    grid, stops[first : last + 1], rows[first], floors, start
                )
            return np.stack([grid.held(rows[k], stops[k]) for k in np.searchsorted(stops, times)], axis=1)

    def _stretch(self, grid: Grid, times: Any, u: Any, floors: list[Any], start: Any) -> Any:
        low, high, m = times[0] * (1 + NEARBY) or 1e-20 * times[-1], times[-1] * (1 - NEARBY), grid.shape[1]
        same = int(np.searchsorted(times, times[0] * (1 + NEARBY), "right")) - 1
        last: list[Any] = [times[0], u]

        def rates(t: float, u: Any) -> Any:
            self.work += u.size + 2000
            if self.work > self.budget:
                raise _OverBudget
            return grid.rates(min(max(t, low), high), u)

        def jacobian(t: float, u: Any) -> Any:
            last[:] = (t, u.copy()) if np.isfinite(u).all() else last
            return grid.jacobian(min(max(t, low), high), u)

        while same < len(times) - 1:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", ODEintWarning)
                rows, info = odeint(
                    rates,
                    u,
                    times[same:],
                    Dfun=jacobian,
                    ml=m,
                    mu=m,
                    rtol=self.local,
                    atol=floors[0],
                    tcrit=times[-1:],
                    mxstep=20_000 if floors[1:] else 200_000,
                    full_output=True,
                    tfirst=True,
                    mxhnil=1,
                )
            done = np.isfinite(rows[1:]).all(axis=1) & (info["tcur"] >= times[same + 1 :] * (1 - NEARBY))
            if done.all():
                self.steps = self.steps * (times[0] > 0) + int(info["nst"][-1])
                return np.array([*[u] * same, *rows]) if same else rows
            if not floors[1:]:
                k = int(np.argmin(done))
                reached = (float(info["tcur"][k]), rows[k + 1]) if np.isfinite(rows[k + 1]).all() else last
                raise _stopped(grid, reached[0], reached[1].reshape(grid.shape), start)
            floors.pop(0)
        return np.array([u] * len(times))

    def tried(self, grid: Grid, start: Any, times: Any) -> Any:
        """The same, or None once the budget is spent."""
        try:
            return self.run(grid, start, times)
        except _OverBudget:
            return None


def _stopped(grid: Grid, t: float, u: Any, start: Any) -> SimulationError:
    model, x = grid.medium.model, grid.medium.x
    for k, i in np.argwhere(~np.isfinite(start))[:1]:
        return SimulationError(
            f"The start of {model.states[i]} has no finite value at {x} = {grid.x[k]:.4g}."
        )
    growth = np.abs(u) / (np.abs(start).max() or 1)
    k, i = np.unravel_index(growth.argmax(), u.shape)
    if growth.max() > 1e5:
        return SimulationError(
            f"{model.states[i]} blows up near t = {t:.5g}, at {x} = {grid.x[k]:.4g}. "
            "Stop the run earlier, or check the signs in its rate.",
            t,
        )
    for k in np.flatnonzero(~np.isfinite(grid.rates(t, u.ravel()).reshape(u.shape)).all(axis=1))[:1]:
        values = {p: float(np.mean(value)) for p, value in grid.values.items()}
        if error := undefined_term(_Node(model, {**values, x: grid.x[k]}), t, u[k]):
            return SimulationError(f"At {x} = {grid.x[k]:.4g}: {error}", t)
    return SimulationError(
        f"The run makes no progress near t = {t:.5g}. A rate may blow up or be undefined there, "
        "or jump back and forth.",
        t,
    )


def _sizes(table: Any) -> Any:
    sizes = np.abs(table).max(axis=(0, 1))
    return np.where(sizes > 0, sizes, 1.0)


def spatial_run(
    model: Model, asked: Any, rtol: float | None, atol: float | None, cells: int | None
) -> SpatialRun:
    require_start(model)
    starts = [model.initial[u] for u in model.states]
    medium, times = Medium(model, starts), np.unique(np.append(asked, 0.0))
    rtol = rtol or (1e-5 if cells is None else 3e-7)  # on a given grid, the error should be the grid's
    lines = Lines(rtol / 30, atol)
    if cells is None:
        grid, table, error = _refined(medium, starts, times, lines, rtol)
    else:
        grid, table, error = _on_given(Grid(medium, cells), starts, times, lines)
    table[:, 0] = grid.held(medium.at(starts, grid.x, grid.values).T)
    table[:, 0] = np.where(np.isfinite(table[:, 0]), table[:, 0], grid.sampled(starts))
    slack = 3 * max(error, rtol) * _sizes(table) * (medium.is_population & (table[:, 0] >= 0).all(axis=0))
    values = np.moveaxis(np.where((table < 0) & (table > -slack), 0.0, table), 0, 2)[
        np.searchsorted(times, asked)
    ]
    asked.flags.writeable = values.flags.writeable = grid.x.flags.writeable = False
    return SpatialRun(asked, values, model, "auto", lines.steps, x=grid.x, error=max(error, lines.local))


def _solved(grid: Grid, starts: list[sp.Expr], times: Any, lines: Lines) -> Any:
    """The start is exact whatever the grid, so it is no part of the error."""
    table = lines.tried(grid, grid.sampled(starts), times)
    if table is None:
        raise SimulationError(
            f"A run on {grid.cells} cells is beyond the budget of steps. Simulate a shorter time, or loosen rtol."
        )
    return table


def _on_given(grid: Grid, starts: list[sp.Expr], times: Any, lines: Lines) -> tuple[Grid, Any, float]:
    lines.budget *= max(1, grid.cells / 2000)
    table, coarse = _solved(grid, starts, times, lines), Grid(grid.medium, -(-grid.counts // 2))
    steps, sizes = lines.steps, _sizes(table)
    try:
        gaps = (
            np.abs(grid.interpolated(table, coarse.x) - _solved(coarse, starts, times, lines))[:, 1:] / sizes
        )
        error = float(gaps.max(initial=0)) / 3
    except SimulationError:
        error = 1.0
    lines.steps, is_rough = steps, grid.roughness(table[:, 1:], sizes) > 0.25
    if error > _SHARP or is_rough or grid.medium.detail(grid.values) > 2 * max(grid.cells, 16):
        warn(
            f"A front or layer is too sharp for {grid.cells} cells: half as many give an answer that differs by "
            f"{300 * error:.2g}% of a state's size. Use more cells, or leave their number to the tolerance."
        )
    return grid, table, error


def _refined(
    medium: Medium, starts: list[sp.Expr], times: Any, lines: Lines, rtol: float
) -> tuple[Grid, Any, float]:
    first = _FIRST_CELLS
    while first < medium.detail(medium.values) / 2:
        first *= 2
    grids = [Grid(medium, first)]
    grids += [grids[0].finer(2), grids[0].finer(4)]
    tables = [_solved(grid, starts, times, lines) for grid in grids]
    while True:
        sizes = _sizes(tables[-1])
        best, error = extrapolated(grids, [table[:, 1:] for table in tables], sizes)
        # On a grid that is much too coarse a front can stand still, at the same place as on a coarser one.
        is_rough = grids[-1].roughness(best, sizes) > 0.25 and grids[-1].diffusivity.all()
        finer, count = grids[-1].finer(), 2 * tables[-1].size
        if (error <= rtol and not is_rough) or count > min(_MAX_UNKNOWNS * len(times), _MAX_NUMBERS):
            break
        if (table := lines.tried(finer, finer.sampled(starts), times)) is None:
            break
        grids, tables = [*grids[1:], finer], [*tables[1:], table]
    if error > rtol or is_rough:
        warn(
            f"On {grids[-1].cells} cells, the most that the budget allows, the error is about {error:.1g} of a "
            f"state's size, against the tolerance {rtol:g}. A front may be very sharp, or the solution very sensitive."
        )
    tables[-1][:, 1:] = best
    return grids[-1], tables[-1], error
