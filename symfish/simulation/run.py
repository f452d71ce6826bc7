"""The result of a simulation."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy as sp

from symfish.algebra.delayed import delayed_values
from symfish.algebra.substitution import substitute
from symfish.errors import InputError, Place
from symfish.model.assumptions import require_values
from symfish.model.delays import lag_fault
from symfish.model.exact import NOT_FINITE, exact
from symfish.model.model import Model
from symfish.notation.document import Block, Paragraph, Phrase, Table, counted
from symfish.notation.numbers import rounded
from symfish.notation.tabular import data_frame
from symfish.notation.typeset import Typeset
from symfish.readers.model_text import read_expression
from symfish.simulation.compiled import on_arrays

_METHODS = {"auto": "the default method", "ode45": "ODE45's method", "rk4": "fixed-step RK4"}


@dataclass(frozen=True, eq=False, repr=False)
class Run(Typeset):
    """A trajectory. `run["x"]` is one state, and `run["q E x"]` any formula, at every time.

    Attributes:
        t: the times.
        values: the states, indexed by time and then by state.
        model: the model that was run.
        method: "auto", "ode45" or "rk4".
        steps: how many steps the integrator took.
    """

    t: Any
    values: Any
    model: Model
    method: str
    steps: int
    _earlier: Callable[[float], Any] | None = None  # the values, some time before each time

    @property
    def states(self) -> tuple[sp.Symbol, ...]:
        """The states, in the order of the columns of `values`."""
        return self.model.states

    def __getitem__(self, column: str | sp.Expr) -> Any:
        model, expr = self.model, column_formula(self.model, column)
        if expr in model.rates:
            return self.values[:, model.states.index(expr)]
        known = {model.time: self.t, **dict(zip(model.states, self.values.T, strict=True))}
        for node in delayed_values([expr]):
            if self._earlier is None or (fault := lag_fault(node.args[1], known, model.values)):
                raise InputError(
                    f"The delay in {node} {fault if self._earlier else 'is not one of a delay model'}."
                )
            known[node] = self._earlier(float(substitute(node.args[1], model.values)))[
                :, model.states.index(node.args[0])
            ]
        return on_arrays([expr], {**known, **{symbol: float(v) for symbol, v in model.values.items()}})[0]

    def to_pandas(self, columns: Iterable[str | sp.Expr] | None = None) -> Any:
        """A pandas DataFrame with t and the states, or any formulas. With space, it has a row for each t and x."""
        names = (
            [columns] if isinstance(columns, str | sp.Expr) else self.states if columns is None else columns
        )
        return data_frame([*self._axes(), *((str(name), self[name].ravel()) for name in names)])

    def _axes(self) -> list[tuple[str, Any]]:
        return [("t", self.t)]

    def _blocks(self) -> list[Block]:
        write, count = self.model._notation, len(self.t)
        shown = np.unique(np.linspace(0, count - 1, min(count, 11)).round().astype(int))
        header: list[Phrase] = [[write(symbol)] for symbol in (self.model.time, *self.states)]
        rows = [[[rounded(float(value))] for value in (self.t[i], *self.values[i])] for i in shown]
        part = f", of which {len(shown)} are shown" if len(shown) < count else ""
        return [
            Paragraph([f"A run by {_METHODS[self.method]} at {counted(count, 'time')}{part}."]),
            Table(header, rows),
        ]


def formula_of(model: Model, column: str | sp.Expr, origin: Place | None = None) -> sp.Expr:
    """A column as an expression in time, the states and the parameters."""
    if isinstance(column, str) and model._ids.get(column) in NOT_FINITE:
        return model._ids[column]
    if isinstance(column, str):
        own = [state for state in model.states if state.name == column]
        return own[0] if own else read_expression(column, model, origin or Place("<column>"))
    if not isinstance(column, sp.Expr):
        raise InputError(f"A column is a name or a formula, not {column!r}. For rows, use run.values.")
    expr = exact(column, "A column")
    expr = expr.xreplace({s: model.time if s.name == "t" else model.symbol(s) for s in expr.free_symbols})
    return expr.xreplace(dict(model.definitions))


def require_present(exprs: Iterable[sp.Expr]) -> None:
    for node in delayed_values(exprs):
        raise InputError(f"A column can hold a delayed value, such as {node}, only in a single run.")


def column_formula(model: Model, column: str | sp.Expr, origin: Place | None = None) -> sp.Expr:
    """The same, if every parameter in it has a value."""
    expr = formula_of(model, column, origin)
    require_values(model, [expr])
    return expr
