"""The result of a simulation in space."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy as sp

from symfish.model.model import Model
from symfish.model.space import space_of
from symfish.notation.document import Block, Paragraph, Phrase, Table, counted
from symfish.notation.numbers import rounded
from symfish.simulation.compiled import on_arrays
from symfish.simulation.run import Run, column_formula


def along_space(model: Model, column: str | sp.Expr, x: Any, states: Any, t: Any = 0.0) -> Any:
    """A state or formula, given each state at the places `x`."""
    known = {
        space_of(model, "profiles").variable: x,
        model.time: t,
        **dict(zip(model.states, states, strict=True)),
        **{p: float(value) for p, value in model.values.items()},
    }
    return on_arrays([column_formula(model, column)], known)[0]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SpatialRun(Run):
    """A `Run` whose `values` are by time, state and place. `run["N"]`, or any formula, is by time and place.

    Attributes:
        x: the places, with both ends.
        error: an estimate of the largest error, as a share of the state's largest size in the run.
    """

    x: Any
    error: float

    def __getitem__(self, column: str | sp.Expr) -> Any:
        return along_space(self.model, column, self.x, np.swapaxes(self.values, 0, 1), self.t[:, None])

    def total(self, column: str | sp.Expr) -> Any:
        """The integral of a state or formula over the habitat at each time, by the trapezoidal rule."""
        table = self[column]
        return (table[:, 1:] + table[:, :-1]) @ np.diff(self.x) / 2

    def _axes(self) -> list[tuple[str, Any]]:
        name = space_of(self.model, "places").variable.name
        return [("t", np.repeat(self.t, len(self.x))), (name, np.tile(self.x, len(self.t)))]

    def _blocks(self) -> list[Block]:
        write, count, states = self.model._notation, len(self.t), self.states[:4]
        shown = np.unique(np.linspace(0, count - 1, min(count, 11)).round().astype(int))
        header: list[Phrase] = [[write(self.model.time)]]
        header += [[word, write(u)] for u in states for word in ("Peak of ", "Total of ")]
        columns = [self.t, *(part for u in states for part in (self[u].max(axis=1), self.total(u)))]
        words = f"A run on {len(self.x) - 1} cells at {counted(count, 'time')}. Its error is about "
        return [
            Paragraph([words, rounded(self.error, 1), " of each state's size."]),
            Table(header, [[[rounded(float(column[k]), 5)] for column in columns] for k in shown]),
        ]
