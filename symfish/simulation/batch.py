"""One batch of a sweep's runs. A Job can be pickled, so any executor can do this."""

import threading
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy as sp

from symfish.errors import InputError, SimulationError
from symfish.model.model import Model
from symfish.simulation.adaptive import Adaptive
from symfish.simulation.compiled import on_arrays
from symfish.simulation.delay_solver import DelaySolver, delay_solver
from symfish.simulation.diagnosis import undefined_term
from symfish.simulation.flow import Flow, growth_rate
from symfish.simulation.kernel_cache import kernel
from symfish.simulation.kernel_source import BLOW_UP, DONE, HANDED_OVER, UNDEFINED, kernel_source
from symfish.simulation.knots import knots
from symfish.simulation.straight_code import with_constants

FAILED = 4
STATUSES = {DONE: "ok", BLOW_UP: "blow-up", UNDEFINED: "undefined", HANDED_OVER: "stiff", FAILED: "failed"}
Inputs = Mapping[sp.Symbol, Any]
_SCIPY = threading.Lock()  # ODEPACK keeps its state in globals


@dataclass(frozen=True)
class Lanes:
    """What the compiled path needs beside the runs."""

    source: str
    constants: tuple[sp.Expr, ...]
    stops: Any
    slots: Any
    tolerances: Any

    @staticmethod
    def of(
        model: Model, grid: Any, rtol: float, atol: float | None, values: Inputs, start: list[float]
    ) -> "Lanes":
        typical = Flow(model, start, True, values=dict(values))
        rates, constants = with_constants(list(model.rates.values()), [*model.states, model.time])
        edges = knots(list(model.rates.values()), model.time, typical.values, float(grid[-1]))
        stops = np.union1d(grid, edges)[1:]
        slots = np.where(np.isin(stops, grid), np.searchsorted(grid, stops), -1)
        # The error of a state that cannot cross zero is relative, as on the SciPy path.
        adaptive = Adaptive(typical, rtol, atol)
        relative = adaptive.relative | [growth_rate(rate, x) is not None for x, rate in model.rates.items()]
        floor = adaptive.floor * (100 if atol is None else 1)
        tolerances = np.array([rtol / 2, *np.where(relative, 1e-290, floor), *floor])
        source = kernel_source(rates, model.states, model.time, list(constants.values()))
        return Lanes(source, tuple(constants), stops, slots.astype(np.int64), tolerances)

    def fill(
        self, known: Inputs, starts: list[Any], values: Any, status: Any, reached: Any, halt: Any
    ) -> None:
        table = np.empty((len(values), len(starts) + len(self.constants)))
        for k, column in enumerate([*starts, *on_arrays(self.constants, dict(known))]):
            table[:, k] = column
        kernel(self.source)(table, self.stops, self.slots, self.tolerances, values, status, reached, halt)


@dataclass(frozen=True)
class DelayRuns:
    """The same for a delay model, whose runs are made one after another."""

    solver: DelaySolver
    options: tuple[Any, ...]

    @staticmethod
    def of(
        model: Model, grid: Any, rtol: float, atol: float | None, values: Inputs, start: list[float]
    ) -> "DelayRuns":
        return DelayRuns(solver := delay_solver(model), solver.options(values, start, grid, rtol, atol))

    def fill(
        self, known: Inputs, starts: list[Any], values: Any, status: Any, reached: Any, halt: Any
    ) -> None:
        self.solver.compiled(
            self.solver.table(known, starts, len(values)), self.options, values, status, reached, halt
        )
        status[(status != DONE) & (status != BLOW_UP)] = HANDED_OVER  # which also finds the reason


@dataclass(frozen=True)
class Batch:
    """`reasons` has those that the SciPy path gave, by the run's place in the batch."""

    values: Any
    status: Any
    reached: Any
    reasons: dict[int, str]


@dataclass(frozen=True)
class Job:
    """`grid` is the times in order, from 0, and `rows` picks the times asked for out of it."""

    model: Model
    grid: Any
    rows: Any
    rtol: float
    atol: float | None
    columns: tuple[sp.Expr, ...] | None
    summary: Callable[[Any, Any], Any] | None
    lanes: "Lanes | DelayRuns | None"

    def numbers(self, inputs: Inputs) -> tuple[dict[sp.Symbol, Any], list[Any]]:
        """The parameters and the starts, each a number or an array over the runs."""
        model = self.model
        known = {
            p: inputs[p] if p in inputs else float(model.values[p])
            for p in model.parameters
            if p in inputs or p in model.values
        }
        starts = [state if state in inputs else model.initial[state] for state in model.states]
        return known, on_arrays(starts, {**known, **inputs})

    def one(self, inputs: Inputs, run: int) -> tuple[dict[sp.Symbol, float], list[float]]:
        known, starts = self.numbers({symbol: array[run] for symbol, array in inputs.items()})
        return {p: float(value) for p, value in known.items()}, list(map(float, starts))

    def __call__(self, inputs: Inputs, out: Any = None, halt: Any = None) -> Batch:
        """`out` saves a copy. `halt` is an array whose one entry, once it is not zero, ends the work early."""
        model, count = self.model, len(next(iter(inputs.values())))
        halt = np.zeros(1, np.int64) if halt is None else halt
        known, starts = self.numbers(inputs)
        values = np.empty((count, len(self.grid), len(model.states))) if out is None else out
        values[:, 0] = np.transpose(starts)
        status, reached, reasons = np.full(count, HANDED_OVER, np.int8), np.zeros(count), {}
        if self.lanes is not None:
            self.lanes.fill(known, starts, values, status, reached, halt)
        for run in np.flatnonzero(status == HANDED_OVER).tolist():
            if halt[0]:
                break
            try:
                with _SCIPY:
                    values[run] = self._alone(*self.one(inputs, run))
                status[run] = HANDED_OVER if self.lanes else DONE
            except (SimulationError, InputError) as error:
                reasons[run], reached[run] = str(error), getattr(error, "time", 0.0)
                status[run] = (
                    UNDEFINED if not reached[run] else BLOW_UP if "infinity" in str(error) else FAILED
                )
        failed = (status != DONE) & (status != HANDED_OVER)
        values[failed] = np.nan
        return Batch(self._reduced(values, known, failed), status, reached, reasons)

    def _alone(self, values: dict[sp.Symbol, float], start: list[float]) -> Any:
        if not np.isfinite(start).all():
            raise SimulationError("The start is not a finite number.")
        if self.model.delays:
            return delay_solver(self.model).run(values, start, self.grid, self.rtol, self.atol)[0]
        flow = Flow(self.model, start, True, values=values)
        suspect = flow.held or not np.isfinite(flow.rates(0.0, flow.coordinates(flow.start))).all()
        if suspect and (error := undefined_term(flow, 0.0, flow.start)):
            raise error
        return Adaptive(flow, self.rtol, self.atol).run(self.grid) if len(self.grid) > 1 else flow.start

    def _reduced(self, values: Any, known: dict[sp.Symbol, Any], failed: Any) -> Any:
        times = self.grid[self.rows]
        values = values if np.array_equal(times, self.grid) else values[:, self.rows]
        if self.columns is not None:
            point = {p: np.reshape(v, (-1, 1)) for p, v in known.items()}
            point |= {self.model.time: times, **{x: values[:, :, i] for i, x in enumerate(self.model.states)}}
            values = np.stack(on_arrays(self.columns, point), axis=-1)
        if self.summary is not None:
            with np.errstate(all="ignore"):
                values = np.array(self.summary(times, values), dtype=float)
            if values.shape[:1] != failed.shape:
                raise InputError("A summary must keep the runs in its first axis.")
        values[failed] = np.nan
        return values
