"""Phase portraits: flow, nullclines, equilibria and a trajectory."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import sympy as sp

from symfish.algebra.delayed import Delayed
from symfish.algebra.substitution import substitute
from symfish.analysis.numeric_equilibria import valued_rates
from symfish.analysis.numeric_point import NumericEquilibrium
from symfish.analysis.orthant import Orthant, invariance
from symfish.model.delays import with_lags_as_states
from symfish.model.model import Model
from symfish.report.canvas import COLOURS, finished, label
from symfish.simulation.compiled import on_arrays
from symfish.simulation.flow import growth_rate
from symfish.simulation.run import Run

Limits = tuple[float, float]
_FILLS = {"stable": "black", "unstable": "white", "marginal": "0.6", "undecided": "0.85"}


def default_limits(
    model: Model, states: Sequence[sp.Symbol], points: Sequence[NumericEquilibrium], run: Run | None
) -> dict[sp.Symbol, Limits]:
    """A little beyond the equilibria and the trajectory. For populations, from zero."""
    populations, limits = invariance(Orthant(with_lags_as_states(model))).holds, {}
    shown = [point for point in points if point.feasible or not populations][:12]
    for state in states:
        values = [0.0, *(float(point[state]) for point in shown), *(run[state] if run else ())]
        values = [value for value in values if abs(value) < 1e300]
        low, high = min(values), max(values)
        margin = 0.25 * (high - low) or 1.0
        limits[state] = low - margin * (low < 0 or not populations), high + margin
    return limits


def draw_portrait(
    axes: Any,
    model: Model,
    limits: Mapping[sp.Symbol, Limits],
    points: Sequence[NumericEquilibrium],
    run: Run | None,
) -> Any:
    """For one state, its rate. For more than two, the projection, which has no flow and no nullclines."""
    states, write = list(limits), model._notation
    if len(model.states) == 1 and model.delays:
        return _against_its_past(axes, model, points, run)
    if len(model.states) == 1:
        _phase_line(axes, model, limits[states[0]])
    elif len(model.states) == 2 and not model.delays:
        _plane(axes, model, limits)
    if run is not None and len(states) == 2:
        axes.plot(run[states[0]], run[states[1]], color=COLOURS[2], linewidth=1.1, label="trajectory")
        axes.plot(run[states[0]][0], run[states[1]][0], "s", color=COLOURS[2], markersize=4)
    inside = [
        p
        for p in points
        if all(low <= p[s] <= high for s, (low, high) in limits.items())
        and (p.feasible or len(model.states) <= 2)
    ]
    for verdict, fill in reversed(_FILLS.items()):
        places = [[float(p[s]) for s in states] + [0.0] for p in inside if p.verdict == verdict]
        if places:
            x, y, *_ = zip(*places, strict=True)
            axes.plot(
                x,
                y,
                "o",
                markerfacecolor=fill,
                color="black",
                markersize=7,
                clip_on=False,
                zorder=5,
                label=verdict,
            )
    axes.set(xlim=limits[states[0]], xlabel=label(write(states[0])))
    if len(states) == 2:
        axes.set(ylim=limits[states[1]], ylabel=label(write(states[1])))
    return finished(axes)


def _against_its_past(axes: Any, model: Model, points: Sequence[NumericEquilibrium], run: Run | None) -> Any:
    (state,), past = model.states, Delayed(model.states[0], model.delays[-1])
    if run is not None:
        axes.plot(run[past], run[state], color=COLOURS[2], linewidth=0.8, label="trajectory")
    for verdict, fill in _FILLS.items():
        if places := [float(p[state]) for p in points if p.verdict == verdict and p.feasible]:
            axes.plot(places, places, "o", markerfacecolor=fill, color="black", markersize=7, label=verdict)
    axes.set(xlabel=label(model._notation(past)), ylabel=label(model._notation(state)))
    return finished(axes)


def _phase_line(axes: Any, model: Model, limits: Limits) -> None:
    ((state, rate),) = valued_rates(model).items()
    x, arrows = np.linspace(*limits, 600), np.linspace(*limits, 17)[1:-1:2]
    axes.axhline(0, color="0.6", linewidth=0.8)
    axes.plot(x, on_arrays([rate], {state: x})[0], color=COLOURS[0])
    for place, value in zip(arrows, on_arrays([rate], {state: arrows})[0], strict=True):
        axes.plot(place, 0, ">" if value > 0 else "<" if value < 0 else "", color="0.5", markersize=5)
    axes.set_ylabel(f"rate of {label(model._notation(state))}")


def _plane(axes: Any, model: Model, limits: Mapping[sp.Symbol, Limits]) -> None:
    rates, states, write = valued_rates(model), list(limits), model._notation
    lines = [np.linspace(*limits[state], 301) for state in states]
    grid = dict(zip(states, np.meshgrid(*lines), strict=True))
    flow = [np.ma.masked_invalid(part) for part in on_arrays([rates[state] for state in states], grid)]
    if any(part.count() and np.abs(part).max() > 0 for part in flow):
        with np.errstate(all="ignore"):
            axes.streamplot(*lines, *flow, color="0.78", linewidth=0.6, density=1.0, arrowsize=0.8)
    for i, state in enumerate(states):
        # An axis is drawn by itself, so that the contour need not find its way round a crossing.
        growth, colour = growth_rate(rates[state], state), COLOURS[i]
        for other, axis in zip(states, (axes.axvline, axes.axhline), strict=True):
            if (
                limits[other][0] <= 0 <= limits[other][1]
                and substitute(rates[state], {other: sp.S.Zero}) == 0
            ):
                axis(0, color=colour, linewidth=1.6, clip_on=False, zorder=3)
        height = np.ma.masked_invalid(
            on_arrays([_without_poles(rates[state] if growth is None else growth)], grid)[0]
        )
        if height.count() and height.min() < 0 < height.max():
            axes.contour(*lines, height, levels=[0], colors=[colour], linewidths=1.6)
        axes.plot([], [], color=colour, linewidth=1.6, label=label(write(state)) + " nullcline")


def _without_poles(rate: sp.Expr) -> sp.Expr:
    """A function with the rate's zeros, that does not also change sign where a denominator does."""
    return rate * sp.Mul(*(sp.sign(p.base) for p in rate.atoms(sp.Pow) if p.exp.is_odd and p.exp < 0))
