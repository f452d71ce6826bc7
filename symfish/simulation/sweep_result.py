"""The result of a sweep."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import sympy as sp

from symfish.errors import InputError
from symfish.model.model import Model, Name
from symfish.notation.document import Block, Paragraph, counted
from symfish.notation.tabular import data_frame
from symfish.notation.typeset import Typeset
from symfish.simulation.batch import STATUSES, Job
from symfish.simulation.diagnosis import undefined_term
from symfish.simulation.flow import Flow
from symfish.simulation.kernel_source import BLOW_UP, DONE, HANDED_OVER
from symfish.simulation.run import formula_of
from symfish.simulation.summaries import SUMMARIES


@dataclass(frozen=True, eq=False, repr=False)
class Sweep(Typeset):
    """Many runs. `runs["x"]` is one state or column in all of them.

    Attributes:
        t: the times.
        values: by run, time and state or column; after a summary, by run and what that gave. NaN for a failed run.
        shape: the lengths of the grid's axes, to reshape the runs with; otherwise just their number.
        engine: "scipy" or "compiled".
    """

    t: Any
    values: Any
    shape: tuple[int, ...]
    engine: str
    _axes: Mapping[sp.Symbol, Any]
    _job: Job
    _codes: Any
    _reached: Any
    _reasons: Mapping[int, str]

    @cached_property
    def ok(self) -> Any:
        """Whether each run finished."""
        return (self._codes == DONE) | (self._codes == HANDED_OVER)

    @cached_property
    def status(self) -> Any:
        """For each run "ok", or "stiff" if a stiff method finished it; else "blow-up", "undefined" or "failed"."""
        return np.array([STATUSES[code] for code in sorted(STATUSES)], dtype=object)[self._codes]

    def inputs(self, name: str | sp.Symbol) -> Any:
        """A swept value in each run."""
        symbol = swept_symbol(self._job.model, name)
        if symbol not in self._axes:
            raise InputError(f"{symbol} was not swept.")
        return picked(self._axes, self.shape, 0, len(self))[symbol]

    def reason(self, run: int) -> str | None:
        """Why a run failed, or None."""
        run = range(len(self))[run]
        if self.ok[run] or run in self._reasons:
            return self._reasons.get(run)
        if self._codes[run] == BLOW_UP:
            return f"The run blows up near t = {self._reached[run]:.7g}."
        values, start = self._job.one(picked(self._axes, self.shape, run, run + 1), 0)
        flow = Flow(self._job.model, start, True, values=values)
        return str(undefined_term(flow, 0.0, flow.start) or "The rates are undefined at the start.")

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, column: str | sp.Expr) -> Any:
        known, expr = self._job.columns or self._job.model.states, formula_of(self._job.model, column)
        if expr not in known:
            raise InputError(
                f"This sweep has only {', '.join(map(str, known))}. Ask for others with `columns`."
            )
        return self.values[..., known.index(expr)]

    def to_pandas(self) -> Any:
        """A pandas DataFrame with a row for each run and time; after a summary, for each run.

        The columns are run, the swept values, status, t, and the states or the sweep's own columns. What a
        summary of your own gave is in value, or in value_0, value_1, ...
        """
        job, count = self._job, 1 if self._job.summary else len(self.t)
        table = self.values.reshape(len(self) * count, -1)
        names = [str(column) for column in job.columns or job.model.states]
        if job.summary and job.summary not in SUMMARIES.values():
            names = ["value"] if self.values.ndim == 1 else [f"value_{k}" for k in range(table.shape[1])]
        inputs = picked(self._axes, self.shape, 0, len(self)).items()
        swept = [(f"{s}(0)" if s in job.model.states else s.name, values) for s, values in inputs]
        runs = [("run", np.arange(len(self))), *swept, ("status", self.status)]
        times = [] if job.summary else [("t", np.tile(self.t, len(self)))]
        repeated = [(name, np.repeat(values, count)) for name, values in runs]
        return data_frame([*repeated, *times, *zip(names, table.T, strict=True)])

    def _blocks(self) -> list[Block]:
        failed = np.flatnonzero(~self.ok)
        outcome = (
            f"{len(failed)} failed, the first being run {failed[0]}. {self.reason(failed[0])}"
            if len(failed)
            else "All finished."
        )
        return [
            Paragraph(
                [
                    f"A sweep of {counted(len(self), 'run')} at {counted(len(self.t), 'time')}, "
                    f"by the {self.engine} engine. {outcome}"
                ]
            )
        ]


def swept_symbol(model: Model, name: Name) -> sp.Symbol:
    """A parameter, or a state, which stands for its start and may be written x(0)."""
    symbol = model.symbol(name.replace("(0)", "").strip() if isinstance(name, str) else name)
    if symbol in model.definitions:
        raise InputError(f"{symbol} is defined by a formula. Vary its parts instead.")
    return symbol


def picked(
    axes: Mapping[sp.Symbol, Any], shape: tuple[int, ...], first: int, last: int
) -> dict[sp.Symbol, Any]:
    """The inputs of some runs. In a grid the last axis varies fastest."""
    if len(shape) == 1:
        return {symbol: array[first:last] for symbol, array in axes.items()}
    places = np.unravel_index(np.arange(first, last), shape)
    return {symbol: array[place] for (symbol, array), place in zip(axes.items(), places, strict=True)}
