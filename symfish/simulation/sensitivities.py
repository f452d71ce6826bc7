"""Columns of a run as functions of the values, with their exact derivatives, for the many runs of a fit.

The forward equations s' = J s + df/dp are integrated beside the states. Where a rate jumps at a state or at a
free parameter they do not hold, and there, as with delays, central differences take their place.
"""

import warnings
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import sympy as sp
from scipy.integrate import ODEintWarning, odeint

from symfish.algebra.calculus import JUMPS, jacobian_of
from symfish.errors import InputError, SimulationError
from symfish.model.model import Model
from symfish.simulation.adaptive import Adaptive
from symfish.simulation.compiled import on_arrays
from symfish.simulation.delay_solver import delay_solver
from symfish.simulation.flow import Flow
from symfish.simulation.knots import NEARBY, knots
from symfish.simulation.run import require_present

Values = Mapping[sp.Symbol, float]


class Predictor:
    """`values` give each parameter, and under a state's symbol its start, if that is not the model's own."""

    def __init__(
        self,
        model: Model,
        columns: Sequence[sp.Expr],
        times: Any,
        rtol: float = 1e-9,
        known: Mapping[sp.Symbol, Any] | None = None,
    ) -> None:
        self.model, self.columns, self.rtol = model, list(columns), rtol
        require_present(columns)
        self.times = np.asarray(times, dtype=float)
        self.known = known or {}  # other arrays over time that the columns may hold
        self.work = 0  # evaluations of one rate
        self._grid = np.unique(np.append(self.times, 0.0))
        self._jumps_on = {
            s for rate in model.rates.values() for node in rate.atoms(*JUMPS) for s in node.free_symbols
        }

    def __call__(self, values: Values, free: Sequence[sp.Symbol] = ()) -> tuple[Any, Any] | None:
        """Arrays by time and column, and by time, column and free symbol. None if the run breaks down."""
        states = self.model.states
        if free and (self.model.delays or self._jumps_on & {*free, *states}):
            return self._by_differences(values, free)
        numbers = {p: values[p] for p in self.model.parameters if p in values}
        starts = [state if state in values else self.model.initial[state] for state in states]
        start, *seeds = np.reshape(
            on_arrays([*starts, *_slopes(starts, free)], dict(values)), (-1, len(states))
        )
        if not np.isfinite(start).all():
            return None
        if self.model.delays:
            return self._with_delays(numbers, list(start))
        # A state that is held at zero has no sensitivity to its start.
        flow = Flow(
            self.model, list(start), not any(values.get(s) == 0 for s in free if s in states), values=numbers
        )
        with np.errstate(all="ignore"):
            rows = self._integrated(flow, list(free), np.reshape(seeds, (len(free), len(states))))
            self.work += flow.evaluations * len(states) * (1 + len(free))
            if rows is None:
                return None
            rows = rows[np.searchsorted(self._grid, self.times)].reshape(len(self.times), -1, len(states))
            x = flow.states(rows[:, 0])
            s = rows[:, 1:] * np.where([i in flow.logged for i in range(len(states))], x, 1.0)[:, None, :]
        point = {self.model.time: self.times, **self.known, **numbers, **dict(zip(states, x.T, strict=True))}
        direct = [p if p not in states else sp.Dummy() for p in free]
        outputs = np.array(on_arrays([*self.columns, *_slopes(self.columns, [*states, *direct])], point))
        predicted, *slopes = outputs.reshape(-1, len(self.columns), len(self.times))
        through, own = (
            np.array(slopes[: len(states)]),
            np.reshape(slopes[len(states) :], (-1, *predicted.shape)),
        )
        return predicted.T, np.einsum("ict,tki->tck", through, s) + own.T

    def _with_delays(self, numbers: Values, start: list[float]) -> tuple[Any, Any] | None:
        try:
            rows, steps = delay_solver(self.model).run(numbers, start, self._grid, self.rtol, None)
        except (SimulationError, InputError):
            return None
        self.work += steps * len(start)
        states = dict(zip(self.model.states, rows[np.searchsorted(self._grid, self.times)].T, strict=True))
        predicted = np.transpose(
            on_arrays(self.columns, {self.model.time: self.times, **self.known, **numbers, **states})
        )
        return predicted, np.zeros((*predicted.shape, 0))

    def _integrated(self, flow: Flow, free: list[sp.Symbol], seeds: Any) -> Any:
        grid = self._grid
        if self._jumps_on & set(self.model.states):
            try:
                x = Adaptive(flow, 100 * self.rtol, None).run(grid)
            except SimulationError:
                return None
            x[:, flow.logged] = np.log(x[:, flow.logged])
            return x
        start = np.array(flow.start)
        scale = np.where(start != 0, np.abs(start), np.abs(start).max() or 1.0) * 1e-4
        scale[flow.logged] = 1.0
        seeds[:, flow.logged] /= start[flow.logged]
        known = {**flow.values, **dict(zip(self.model.states, start, strict=True))}
        magnitudes = [1.0, *(abs(known[p]) or 1.0 for p in free)]
        atol = self.rtol * np.outer(1 / np.array(magnitudes), scale).ravel()
        rates = flow.with_sensitivities(free) if free else flow.rates
        edges = (
            knots(list(self.model.rates.values()), self.model.time, flow.values, grid[-1])
            if grid[-1]
            else [0.0]
        )
        times = np.unique([*grid, *edges])
        rows = np.empty((len(times), len(atol)))
        rows[0] = [*flow.coordinates(flow.start), *seeds.ravel()]
        for first, last in pairwise(np.searchsorted(times, edges)):
            flow.window = (float(times[first]) * (1 + NEARBY), float(times[last]) * (1 - NEARBY))
            part = times[first : last + 1]
            while len(part) > 1 and part[1] <= part[0] * (1 + NEARBY):  # LSODA refuses so short a first step
                rows[first + 1], first, part = rows[first], first + 1, part[1:]
            with warnings.catch_warnings():
                warnings.simplefilter("error", ODEintWarning)
                try:
                    rows[first : last + 1] = odeint(
                        rates,
                        rows[first],
                        part,
                        rtol=self.rtol,
                        atol=atol,
                        tcrit=part[-1:],
                        mxstep=2000 + 50_000 // len(part),
                        tfirst=True,
                        mxhnil=1,
                    )
                except ODEintWarning:
                    return None
        return rows[np.searchsorted(times, grid)] if np.isfinite(rows).all() else None

    def _by_differences(self, values: Values, free: Sequence[sp.Symbol]) -> tuple[Any, Any] | None:
        centre, slopes = self(values), []
        for symbol in free:
            step = 1e-4 * (abs(values[symbol]) or 1.0)
            above, below = (self({**values, symbol: values[symbol] + side * step}) for side in (1, -1))
            if centre is None or above is None:
                return None
            # Below a delay of zero there is no run.
            slopes.append((above[0] - below[0]) / (2 * step) if below else (above[0] - centre[0]) / step)
        return centre and (centre[0], np.stack(slopes, axis=-1))


def _slopes(exprs: Sequence[sp.Expr], symbols: Sequence[sp.Symbol]) -> list[sp.Expr]:
    """By symbol, then by expression."""
    return [entry for column in zip(*jacobian_of(exprs, symbols), strict=True) for entry in column]
