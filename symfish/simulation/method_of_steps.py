"""A stiff delay equation, by LSODA in steps that are no longer than the shortest delay."""

import bisect
import math
import warnings
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import sympy as sp
from scipy.integrate import LSODA

from symfish.simulation.adaptive import with_ramps
from symfish.simulation.compiled import UNDEFINED, remembered
from symfish.simulation.delay_source import levels_for
from symfish.simulation.diagnosis import stopped
from symfish.simulation.flow import Exhausted, Flow
from symfish.simulation.knots import NEARBY

_MAX_STEPS = 300_000


def _breakpoints(knots: Any, orders: Any, delays: Sequence[float], end: float) -> list[float]:
    found, newest = [knots], knots[orders <= 1]
    for _ in range(min(levels_for(len(delays)), 3)):
        newest = np.unique(np.add.outer(newest, delays))
        found.append(newest)
    times = np.unique(np.concatenate(found))
    times = times[(times > 0) & (times < end * (1 - 100 * NEARBY))]
    return [0.0, *times[np.diff(times, prepend=0) > 100 * NEARBY * times].tolist(), end]


def _is_endless(ends: Sequence[float], end: float) -> bool:
    return len(ends) > _MAX_STEPS or (len(ends) > 5000 and ends[-1] - ends[-5000] < 1e-4 * (end - ends[-1]))


def method_of_steps(
    flow: Flow,
    lags: Mapping[sp.Symbol, tuple[int, sp.Expr]],
    delays: Sequence[float],
    pasts: Sequence[sp.Expr],
    options: tuple[Any, ...],
) -> tuple[Any, int]:
    """`flow` has the delayed values among its parameters."""
    (grid, knots, tolerances), model = options, flow.model
    inputs, numbers = (
        (model.time, *model.states, *flow.values),
        [value for p, value in flow.values.items() if p not in lags],
    )
    function, histories = (
        remembered(
            tuple(with_ramps(rate, flow, 20 * tolerances[0]) for rate in model.rates.values()), inputs
        ),
        [remembered((past,), inputs[: -len(lags)]) for past in pasts],
    )
    positive, ends, pieces = sorted(set(filter(None, delays))), list[float](), list[Any]()

    def before(t: float, y: Any, j: int, i: int) -> float:
        if t < delays[j]:
            return float(histories[j](t - delays[j], *flow.start, *numbers)[0])
        return float(
            pieces[min(bisect.bisect(ends, t - delays[j]), len(ends) - 1)](t - delays[j])[i]
            if delays[j] and pieces
            else y[i]
        )

    def rates(t: float, y: Any) -> Any:
        t = min(max(t, flow.window[0]), flow.window[1])
        try:
            return function(
                t, *y.tolist(), *numbers, *(before(t, y, j, i) for j, (i, _) in enumerate(lags.values()))
            )
        except UNDEFINED:
            return [math.nan] * len(y)

    rows, y, size = [flow.start], np.array(flow.start), len(flow.start)
    for a, b in pairwise(_breakpoints(knots[::2], knots[1::2], positive, grid[-1])):
        flow.window = (a * (1 + NEARBY) + 1e-20 * b, b * (1 - NEARBY))
        atol = np.where(y == 0, tolerances[1 + size :], tolerances[1 : 1 + size])
        solver = LSODA(
            rates,
            a,
            y,
            b,
            rtol=max(tolerances[0] / 5, 1e-13),
            atol=atol,
            max_step=min(positive, default=math.inf),
        )
        while solver.status == "running":
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                solver.step()
            if solver.status == "failed" or not np.isfinite(solver.y).all() or _is_endless(ends, grid[-1]):
                raise stopped(flow, ends[-1] if ends else 0.0, list(y))
            if len(ends) > flow.budget:
                raise Exhausted(solver.t)
            y = solver.y
            ends.append(solver.t)
            pieces.append(solver.dense_output())
            rows += list(pieces[-1](grid[len(rows) : np.searchsorted(grid, solver.t, "right")]).T)
    return np.array(rows), len(ends)
