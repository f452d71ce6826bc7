"""Runs of a delay model: one as Python, many compiled, and a stiff one by the method of steps."""

import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache
from types import MappingProxyType
from typing import Any

import numpy as np
import sympy as sp

from symfish.algebra.calculus import JUMPS, corners
from symfish.errors import InputError, SimulationError
from symfish.model.delays import lagged
from symfish.model.model import Model
from symfish.simulation.compiled import on_arrays
from symfish.simulation.delay_source import STUCK, TOO_LONG, delay_source, levels_for
from symfish.simulation.diagnosis import stopped, undefined_term
from symfish.simulation.flow import Exhausted, Flow, growth_rate
from symfish.simulation.kernel_cache import interpreted, kernel
from symfish.simulation.kernel_source import DONE, HANDED_OVER, UNDEFINED
from symfish.simulation.knots import knots
from symfish.simulation.method_of_steps import method_of_steps
from symfish.simulation.straight_code import with_constants

Numbers = Mapping[sp.Symbol, Any]
_PLAIN_STEPS, _COMPILED_STEPS = 200_000.0, 5e7
_steps_taken = Counter[str]()  # as Python, by source; past the cost of compiling, it is compiled


@dataclass(frozen=True)
class DelaySolver:
    """`present` is the model with a symbol for each delayed value, and `lags` has each one's state and delay.

    A state's own symbol in `inputs` and `pasts` stands for its start.
    """

    present: Model
    lags: dict[sp.Symbol, tuple[int, sp.Expr]]
    pasts: tuple[sp.Expr, ...]
    inputs: tuple[sp.Expr, ...]
    sources: tuple[str, str]

    @cached_property
    def _backwards(self) -> list[sp.Expr]:
        return [past.xreplace({self.present.time: -self.present.time}) for past in self.pasts]

    @cached_property
    def _bends_in_time(self) -> bool:
        return any(corner.has(self.present.time) for corner in corners(list(self.present.rates.values())))

    def table(self, known: Numbers, starts: Any, count: int) -> Any:
        columns = on_arrays(self.inputs, {**known, **dict(zip(self.present.states, starts, strict=True))})
        return np.column_stack([np.broadcast_to(column, count) for column in columns])

    def options(
        self, values: Numbers, start: list[float], grid: Any, rtol: float, atol: float | None
    ) -> tuple[Any, ...]:
        """The times, the knots with their orders, and the tolerances. Steps are held to a twentieth of `rtol`."""
        model, time = self.present, self.present.time
        rates, known = list(model.rates.values()), {**values, **dict(zip(model.states, start, strict=True))}
        longest = max(np.nan_to_num(on_arrays([delay for _, delay in self.lags.values()], known)))
        ahead = knots(rates, time, values, float(grid[-1]))[1:-1]
        behind = knots(self._backwards, time, known, max(float(longest), 1e-300))[1:-1]
        orders = [1 if self._bends_in_time else 99] * len(ahead) + [0] * len(behind)
        sizes = np.abs(start)
        floor = (
            np.where(sizes > 0, sizes, min([1.0, *sizes[sizes > 0]])) * rtol * 1e-6
            if atol is None
            else np.full(len(start), atol)
        )
        relative = [growth_rate(rate, x) is not None for x, rate in model.rates.items()]
        tolerances = np.array([max(rtol / 20, 2e-15), *np.where(relative, 1e-290, floor), *floor])
        pairs = sorted([(0.0, 0), *zip([*ahead, *(-when for when in behind)], orders, strict=True)])
        return np.array(grid), np.ravel(pairs).astype(float), tolerances

    def compiled(
        self, table: Any, options: tuple[Any, ...], values: Any, status: Any, reached: Any, halt: Any
    ) -> Any:
        """Fills in `values` by run, time and state. Gives the last failure's states and delayed values, and a count."""
        last = np.zeros(len(self.present.states) + len(self.lags) + 1)
        kernel(self.sources[1])(
            table, *options, _COMPILED_STEPS, values.reshape(len(table), -1), status, reached, last, halt
        )
        return last

    def run(
        self,
        values: Numbers,
        start: list[float],
        grid: Any,
        rtol: float,
        atol: float | None,
        budget: float = 0,
    ) -> tuple[Any, int]:
        """The states at increasing times, of which the first is 0, and the number of steps.

        With a `budget` of steps, the run is never compiled, and raises Exhausted if it needs more.
        """
        size, table = len(start), self.table(values, start, 1)
        delays = table[0, -len(self.lags) :]
        if not ((delays >= 0) & (delays < math.inf)).all():
            raise InputError(
                f"The delay of {list(self.lags)[np.argmin(delays >= 0)]} is negative or undefined at these values."
            )
        options, rows = (
            self.options(values, start, grid, rtol, atol),
            np.tile(start, (len(grid), 1)).astype(float),
        )
        status, reached, last, plain = [TOO_LONG], [0.0], [0.0] * (size + len(self.lags) + 1), self.sources[0]
        if budget or _steps_taken[plain] < 1.5 * _PLAIN_STEPS:
            out = rows.ravel().tolist()
            interpreted(plain)(
                table.tolist(),
                *(part.tolist() for part in options),
                budget or _PLAIN_STEPS,
                [out],
                status,
                reached,
                last,
                [0],
            )
            rows.flat[:] = out
            _steps_taken[plain] += 0 if budget else int(last[-1])
        may_chatter = any(
            step.has(*self.present.states)
            for rate in self.present.rates.values()
            for step in rate.atoms(*JUMPS)
        )
        if status[0] == TOO_LONG and not (may_chatter and reached[0]):
            if budget:
                raise Exhausted(reached[0])
            codes, ends = np.zeros(1, np.int8), np.zeros(1)
            last = self.compiled(table, options, rows[None], codes, ends, np.zeros(1, np.int64)).tolist()
            status, reached = codes.tolist(), ends.tolist()
        if status[0] == DONE:
            return rows, int(last[-1])
        flow = Flow(
            self.present, start, False, values={**values, **dict(zip(self.lags, last[size:], strict=False))}
        )
        if status[0] in (HANDED_OVER, TOO_LONG):
            flow.budget = budget or math.inf
            return method_of_steps(flow, self.lags, delays.tolist(), self.pasts, options)
        if not np.isfinite(last).all() and np.isfinite(last[:size]).all() and reached[0] <= delays.max():
            raise SimulationError(
                f"The history is undefined where the run needs it, near t = {reached[0]:.7g}.", reached[0]
            )
        error = undefined_term(flow, reached[0], last[:size]) if status[0] in (UNDEFINED, STUCK) else None
        raise error or stopped(flow, reached[0], last[:size])


def delay_solver(model: Model) -> DelaySolver:
    """It does not depend on the model's values, so all that differ only in those share one."""
    return _solver(model._changed(values=MappingProxyType({}), initial=MappingProxyType({})))


@lru_cache(maxsize=32)
def _solver(model: Model) -> DelaySolver:
    rates, nodes = lagged(model)
    lags = {z: (model.states.index(node.args[0]), node.args[1]) for z, node in nodes.items()}
    pasts = tuple(model.history.get(node.args[0], node.args[0]) for node in nodes.values())
    starts = {x: sp.Dummy() for x in model.states}
    exprs, constants = with_constants(
        [*rates, *(past.xreplace(starts) for past in pasts)], [*model.states, *lags, model.time]
    )
    sources = delay_source(
        exprs[: len(rates)],
        model.states,
        model.time,
        list(constants.values()),
        {z: i for z, (i, _) in lags.items()},
        exprs[len(rates) :],
        levels_for(len(model.delays)),
    )
    own = {dummy: x for x, dummy in starts.items()}
    inputs = (
        *model.states,
        *(expr.xreplace(own) for expr in constants),
        *(delay for _, delay in lags.values()),
    )
    present = model._changed(rates=MappingProxyType(dict(zip(model.states, rates, strict=True))))
    return DelaySolver(present, lags, pasts, inputs, sources)
