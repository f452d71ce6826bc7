"""What each slider moves and over which range, and the defaults for what a model leaves open."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Any

import numpy as np
import sympy as sp

from symfish.algebra.calculus import domain_of
from symfish.algebra.delayed import delayed_values
from symfish.analysis.sensitivity.variations import Vary, label_of, own_value, range_of, requested
from symfish.errors import InputError
from symfish.model.assumptions import excess, parameter_range
from symfish.model.model import Model
from symfish.notation.tabular import Label
from symfish.simulation.compiled import on_arrays

_REACH, _STEPS = 4, 200
_DEFAULTS = (1, 0.5, 2, 0.1, 10, 0.01, 100, -1, 0, -10)


@dataclass(frozen=True, eq=False)
class Slider:
    """It moves all its symbols together. A state's symbol stands for its start."""

    symbols: tuple[sp.Symbol, ...]
    label: Label
    low: float
    high: float
    step: float
    value: float


def tidy(value: float) -> float:
    """0.3 for 0.30000000000000004."""
    return float(f"{value:.15g}")


def parameters_in(model: Model, exprs: Sequence[sp.Expr]) -> list[sp.Symbol]:
    tables = (model.rates, model.initial, model.history)
    used = set().union(*(e.free_symbols for e in chain(exprs, *(table.values() for table in tables))))
    return [p for p in model.parameters if p in used]


def breaches(model: Model, values: dict[sp.Symbol, Any]) -> list[tuple[sp.Rel, Any]]:
    """Each assumption on these parameters, and where it fails."""
    relations = [relation for relation in model.assume if relation.free_symbols <= values.keys()]
    margins = on_arrays(list(map(excess, relations)), values)
    return [
        (relation, margin <= 0 if isinstance(relation, sp.Gt | sp.Lt) else margin < 0)
        for relation, margin in zip(relations, margins, strict=True)
    ]


def _is_allowed(model: Model, values: dict[sp.Symbol, Any]) -> Any:
    """Where the assumptions hold, no delay is negative, and the parameters alone leave no rate undefined."""
    domain, allowed = domain_of([*model.rates.values(), *model.initial.values()]), np.True_
    for exprs, test in (
        ([*domain.nonnegative, *model.delays], np.greater_equal),
        (domain.nonzero, np.not_equal),
    ):
        for found in on_arrays([e for e in exprs if e.free_symbols <= values.keys()], values):
            allowed = allowed & test(found, 0)
    for _, fails in breaches(model, values):
        allowed = allowed & ~fails
    return allowed


def _needs_size(model: Model, symbol: sp.Symbol) -> bool:
    """Whether at 0 it makes a rate undefined: everywhere, as in log(K/x), or with no stock, as in x/(A + x)."""
    divisors = [e for e in domain_of(list(model.rates.values())).nonzero if e.has(symbol)]
    known = {p: float(v) for p, v in model.values.items()}
    if symbol not in known:
        return False
    varying = dict.fromkeys([model.time, *model.states, *delayed_values(divisors)], (0.0, math.e))
    found = on_arrays(divisors, {**known, **varying, symbol: [[0.0], [known[symbol]]]})
    return any(((at_zero == 0) & (own != 0)).any() for at_zero, own in found)


def _completed(model: Model, symbols: Sequence[sp.Symbol]) -> Model:
    """With the first of the defaults that each is allowed to have."""
    known, chosen = {p: float(value) for p, value in model.values.items()}, {}
    for symbol in symbols:
        tried = np.array(_DEFAULTS) * (-1 if parameter_range(model, symbol) == "negative" else 1)
        known[symbol] = float(tried[np.argmax(_is_allowed(model, {**known, symbol: tried}))])
        chosen[symbol] = known[symbol]
    return model.with_values(chosen)


def _default_range(model: Model, symbol: sp.Symbol, value: float) -> tuple[float, float, float]:
    """From 0 to four times the value, as far as that is allowed; and the step."""
    step = abs(value) * _REACH / _STEPS or 1 / _STEPS
    is_real = symbol in model.real or (symbol in model.states and value < 0)
    counts = np.arange(-_STEPS * (is_real or value < 0), _STEPS * (is_real or value >= 0) + 1)
    grid, here = np.array([tidy(k * step) for k in counts]), int(np.argmin(np.abs(counts * step - value)))
    known = {p: float(v) for p, v in model.values.items()}
    allowed = np.broadcast_to(
        symbol in model.states or _is_allowed(model, {**known, symbol: grid}), grid.shape
    )
    barred = np.flatnonzero(~allowed | ((grid == 0) & _needs_size(model, symbol)))
    first, last = barred[barred < here].max(initial=-1) + 1, barred[barred > here].min(initial=len(grid)) - 1
    low, high = (grid[first], grid[last]) if first < last else (grid[0], grid[-1])
    return min(float(low), value), max(float(high), value), tidy(step)


def sliders_of(
    model: Model, vary: Vary, exprs: Sequence[sp.Expr]
) -> tuple[Model, list[Slider], list[sp.Symbol]]:
    """The model with every value that the rates and `exprs` need; the sliders; and which values are defaults."""
    used = parameters_in(model, exprs)
    groups = requested(model, (used or model.states) if vary is None else vary)
    for symbol in chain(*groups):
        if symbol not in (*used, *model.states):
            raise InputError(f"Nothing in the panel depends on {symbol}, so its slider would change nothing.")
        if [*chain(*groups)].count(symbol) > 1:
            raise InputError(f"{symbol} is varied twice. Give it one slider.")
    missing = [s for s in (*used, *model.states) if s not in model.values and s not in model.initial]
    model = _completed(model, [s for s in missing if s not in model.states])
    model, sliders = model.with_values(dict.fromkeys(set(missing) & set(model.states), 1)), []
    for group, given in groups.items():
        label = label_of(model, group)
        try:
            value = own_value(model, group[0])
        except TypeError:
            value = math.nan
        if not math.isfinite(value):
            raise InputError(f"At the model's values {label.text} is not a finite real number.")
        if given is None:
            low, high, step = _default_range(model, group[0], value)
        else:
            ends = range_of(model, group, given)
            if (ends != ends[0]).any() or not ends.any():
                raise InputError(f"The slider of {label.text} needs one range, in numbers, such as (0, 1).")
            low, high = map(tidy, np.sort(ends[0]))
            step = 10.0 ** math.floor(math.log10((high - low) / 100) + 1e-9)
            if not low <= value <= high:
                value = tidy((low + high) / 2) if group[0] in missing else min(max(value, low), high)
        sliders.append(Slider(group, label, low, high, step, value))
    return model, sliders, missing
