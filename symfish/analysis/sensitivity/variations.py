"""What is varied, and over which values."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import sympy as sp

from symfish.algebra.substitution import substitute
from symfish.analysis.fit_result import name_box, name_of
from symfish.errors import InputError, Place, SimulationError, warn
from symfish.model.assumptions import require_values
from symfish.model.model import Model, Name, require_model
from symfish.notation.document import listed
from symfish.notation.tabular import Label
from symfish.readers.times import time_list
from symfish.simulation.compiled import on_arrays
from symfish.simulation.flow import start_of
from symfish.simulation.run import formula_of
from symfish.simulation.sweep import sweep
from symfish.simulation.sweep_result import swept_symbol

Vary: TypeAlias = Mapping[Any, Any] | Sequence[Name] | Name | None
Columns: TypeAlias = Sequence[str | sp.Expr] | str | sp.Expr | None


@dataclass(frozen=True)
class Variation:
    """Symbols that move together, and their values by symbol and case. `shown` stands for each case in a table."""

    label: Label
    symbols: tuple[sp.Symbol, ...]
    values: Any
    shown: Any
    is_percentage: bool = False  # whether `shown` is, as it must be where the symbols' values differ

    def case(self, k: int) -> str:
        return f"{self.label.text} = {self.shown[k]:g}{'%' * self.is_percentage}"


def own_value(model: Model, symbol: sp.Symbol) -> float:
    if symbol in model.states and symbol not in model.initial:
        start_of(model)
    expr = model.initial.get(symbol, symbol)
    require_values(model, [expr])
    return float(substitute(expr, model.values))


def label_of(model: Model, symbols: Sequence[sp.Symbol]) -> Label:
    return Label("+".join(name_of(model, s) for s in symbols), listed(name_box(model, s) for s in symbols))


def used_parameters(model: Model, exprs: Sequence[sp.Expr] = ()) -> list[sp.Symbol]:
    used = set().union(
        *(
            e.free_symbols
            for e in (*model.rates.values(), *model.initial.values(), *model.history.values(), *exprs)
        )
    )
    if used.isdisjoint(model.parameters):
        raise InputError('The model has no parameter to vary. Name a start instead, as in "x(0)".')
    return [p for p in model.parameters if p in used]


def requested(
    model: Model, vary: Vary, exprs: Sequence[sp.Expr] = (), spatial: bool = False
) -> dict[tuple[sp.Symbol, ...], Any]:
    """Each group of symbols, with its values as they were given, or None."""
    require_model(model, spatial)
    if not isinstance(vary, Mapping):
        names = (
            used_parameters(model, exprs)
            if vary is None
            else [vary]
            if isinstance(vary, str | sp.Symbol)
            else vary
        )
        vary = dict.fromkeys(names)
    groups = {}
    for key, values in vary.items():
        parts = (
            key.replace(",", "+").split("+")
            if isinstance(key, str)
            else key
            if isinstance(key, tuple)
            else [key]
        )
        group = tuple(dict.fromkeys(swept_symbol(model, part) for part in parts))
        if group in groups:
            raise InputError(f"{key} is varied twice. Put all its values in one list.")
        groups[group] = values
    if not groups:
        raise InputError('Name something to vary, as in {"r": [0.29, 0.31]}.')
    return groups


def listed_values(given: Any, name: str) -> tuple[Any, bool]:
    """Numbers, and whether they are percentages of the model's own value."""
    if isinstance(given, str):
        parts = [part for part in given.replace(":", ",").split(",") if part.strip()]
        percentages = sum(part.strip().endswith("%") for part in parts)
        place = Place(f"{name}={given}")
        if percentages not in (0, len(parts)):
            raise InputError("Give a % to all of the values, or to none.", place)
        if percentages and any(part.strip().startswith(("+", "-", "−", "±")) for part in parts):
            raise InputError(
                "A percentage is of the model's own value: write 90%,110% for a tenth either way.", place
            )
        if given.count(":") not in (0, 2):
            raise InputError("Write the values as START:STOP:STEP, or as a comma list.", place)
        return time_list(given.replace("%", ""), place), bool(percentages)
    try:
        values = np.atleast_1d(np.array(given, dtype=float))
    except (TypeError, ValueError):
        values = np.zeros(0)
    if values.ndim > 1 or not values.size or not np.isfinite(values).all():
        raise InputError(
            f'The values of {name} must be a list of finite numbers, or text such as "90%,110%".'
        )
    return values, False


def range_of(model: Model, group: tuple[sp.Symbol, ...], given: Any) -> Any:
    """By symbol, low and high."""
    name = label_of(model, group).text
    ends, is_percentage = listed_values(given.replace(":", ",") if isinstance(given, str) else given, name)
    if len(ends) != 2 or ends[0] >= ends[1]:
        raise InputError(f"{name} needs a range, from low to high, such as 0.2:0.4 or 80%:120%.")
    scales = [own_value(model, s) / 100 if is_percentage else 1.0 for s in group]
    if not all(scales):
        warn(f"{name} is zero, so a percentage of it changes nothing.")
    return np.outer(scales, ends)


def variations(model: Model, vary: Vary, exprs: Sequence[sp.Expr]) -> list[Variation]:
    found = []
    for symbols, given in requested(model, vary, exprs).items():
        label, own = label_of(model, symbols), np.array([own_value(model, s) for s in symbols])
        numbers, is_percentage = listed_values("90%,110%" if given is None else given, label.text)
        if is_percentage and not own.all():
            warn(f"{symbols[np.argmin(own != 0)]} is zero, so a percentage of it changes nothing.")
        values = np.outer(own, numbers) / 100 if is_percentage else np.tile(numbers, (len(own), 1))
        values = np.array([[float(f"{v:.15g}") for v in row] for row in values]) if is_percentage else values
        differ = is_percentage and len(set(own)) > 1
        found.append(Variation(label, symbols, values, numbers if differ else values[0], differ))
    return found


def outputs(model: Model, columns: Columns, spatial: bool = False) -> tuple[list[Label], list[sp.Expr]]:
    """Each column is labelled as it was given. The default is the states."""
    require_model(model, spatial)
    given = [columns] if isinstance(columns, str | sp.Expr) else list(columns or model.states)
    exprs, named = [formula_of(model, c) for c in given], {s.name: s for s in model.definitions}
    return [
        Label(str(c), [model._notation(named.get(str(c), e))]) for c, e in zip(given, exprs, strict=True)
    ], exprs


def compared_runs(
    model: Model, varied: Sequence[Variation], times: Any, exprs: Sequence[sp.Expr], rtol: float
) -> tuple[Any, Any, list[Any], list[str]]:
    """The times; the baseline; each variation's runs, by case, time and column; and why any of those failed."""
    own = {s: own_value(model, s) for v in varied for s in v.symbols}
    ends = np.cumsum([1, *(len(v.shown) for v in varied)])
    table = {s: np.full(ends[-1], value) for s, value in own.items()}
    for v, first in zip(varied, ends, strict=False):
        for symbol, values in zip(v.symbols, v.values, strict=True):
            table[symbol][first : first + len(values)] = values
    for state in table.keys() & set(model.states):
        # A start that is a formula follows the parameters in the cases that do not set it.
        known = {p: table.get(p, float(value)) for p, value in model.values.items()}
        follows = np.repeat([True, *(state not in v.symbols for v in varied)], np.diff([0, *ends]))
        table[state] = np.where(follows, on_arrays([model.initial[state]], known)[0], table[state])
    runs = sweep(model, table, times, columns=exprs, rtol=rtol)
    if not runs.ok[0]:
        raise SimulationError(f"The run at the model's own values fails. {runs.reason(0)}")
    cases = [v.case(k) for v in varied for k in range(len(v.shown))]
    failures = [
        f"The run with {cases[k - 1]} fails. {runs.reason(k)}" for k in np.flatnonzero(~runs.ok).tolist()
    ]
    return runs.t, runs.values[0], np.split(runs.values, ends)[1:-1], failures
