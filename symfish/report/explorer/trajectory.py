"""Runs of one model at many values, each within a budget."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy as sp

from symfish.errors import SimulationError, SymfishError
from symfish.model.model import Model
from symfish.simulation.adaptive import Adaptive, with_ramps
from symfish.simulation.compiled import on_arrays
from symfish.simulation.delay_solver import delay_solver
from symfish.simulation.diagnosis import stopped, undefined_term
from symfish.simulation.flow import Exhausted, Flow
from symfish.simulation.method_of_steps import method_of_steps

Values = Mapping[sp.Symbol, float]
_RTOL, _EVALUATIONS, _DELAY_STEPS = 1e-5, 100_000, 10_000
_PATIENCE = 500  # steps between two times, before LSODA is asked whether it has met a blow-up


@dataclass(frozen=True)
class Trajectory:
    """The states at those of the times that the run reached, and why it went no further."""

    times: Any
    rows: Any
    steps: int = 0
    fault: str = ""


class Runner:
    def __init__(self, model: Model) -> None:
        self.model, self.solver = model, delay_solver(model) if model.delays else None

    def prepare(self, values: Values, start: list[float]) -> None:
        """Compile now what a run needs only if it is stiff, slides along a threshold, or breaks down."""
        if solver := self.solver:
            flow = Flow(solver.present, start, False, values={**values, **dict.fromkeys(solver.lags, 1.0)})
            flow.budget, options = 0, solver.options(values, start, np.array([0.0, 1e-9]), _RTOL, None)
            with suppress(Exhausted, SimulationError):
                method_of_steps(flow, solver.lags, [1.0] * len(solver.lags), solver.pasts, options)
        else:
            flow = Flow(self.model, start, True, values=dict(values))
            width = 100 * Adaptive(flow, _RTOL, None).local
            ramps = [with_ramps(rate, flow, width) for rate in self.model.rates.values()]
            for own in (flow, Flow(self.model, start, True, ramps, flow.values)):
                own.jacobian(0.0, own.coordinates(start))
        undefined_term(flow, 0.0, start)
        stopped(flow, 0.0, start)

    def run(self, values: Values, start: list[float], times: Any) -> Trajectory:
        """After a failure, the run is repeated up to just before it."""
        fault = ""
        for share in (0.995, 0.9, 0.0):
            try:
                return Trajectory(times, *self.states(values, start, times), fault)
            except SimulationError as error:
                fault, end = fault or str(error), error.time
            except SymfishError as error:
                fault, end = fault or str(error), 0.0
            times = times[times < share * end]
            if not len(times):
                break
        return Trajectory(times, np.zeros((0, len(start))), 0, fault)

    def states(self, values: Values, start: list[float], times: Any) -> tuple[Any, int]:
        """At any times, of which the negative ones are in the history; and the number of steps."""
        model, grid = self.model, np.unique(np.append(np.maximum(times, 0), 0.0))
        try:
            rows, steps = self._solved(values, start, grid) if grid[-1] else (np.array([start]), 0)
        except Exhausted as stop:
            cause = f"The run needs too many steps for the panel, and stops near t = {stop.args[0]:.4g}."
            raise SimulationError(f"{cause} Give shorter times, or use simulate.", stop.args[0]) from None
        rows = rows[np.searchsorted(grid, times)]
        for i, x in enumerate(model.states):
            if x in model.history:
                past = on_arrays([model.history[x]], {model.time: times, **values})[0]
                rows[:, i] = np.where(times < 0, past, rows[:, i])
        return rows, steps

    def _solved(self, values: Values, start: list[float], grid: Any) -> tuple[Any, int]:
        if self.solver:
            return self.solver.run(values, start, grid, _RTOL, None, _DELAY_STEPS)
        flow = Flow(self.model, start, True, values=dict(values))
        # A state that is held at zero has no rate in the flow, and could hide a 0/0.
        suspect = flow.held or not np.isfinite(flow.rates(0.0, flow.coordinates(start))).all()
        if suspect and (error := undefined_term(flow, 0.0, start)):
            raise error
        flow.budget, integrator = _EVALUATIONS, Adaptive(flow, _RTOL, None)
        integrator.patience = _PATIENCE
        return integrator.run(grid), integrator.steps
