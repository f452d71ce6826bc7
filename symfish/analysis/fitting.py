"""Estimates of parameters and starts from a time series."""

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import sympy as sp

from symfish.analysis.fit_result import ByName, Fit, name_of, uncertainty
from symfish.analysis.least_squares import Misfit, Optimum
from symfish.analysis.observations import as_table, column_formulas, numbers, time_column
from symfish.errors import InputError, SimulationError, warn
from symfish.model.assumptions import parameter_range, require_values
from symfish.model.model import Model, Name, require_model
from symfish.notation.document import listed
from symfish.notation.names import name_key
from symfish.simulation.run import formula_of
from symfish.simulation.sensitivities import Predictor

_SCREENED = 8  # points tried for each start that is followed


def fit(
    model: Model,
    data: Any,
    free: Sequence[Name] | str,
    *,
    columns: Mapping[str, Any] | None = None,
    relative: bool = False,
    origin: float = 0,
    starts: int = 8,
    level: float = 0.95,
) -> Fit:
    """Least squares with exact sensitivities, from several seeded starts.

    Gives a SymfishWarning for free values that the data cannot tell apart.

    Args:
        model: a model with a value for each parameter that is not free. A free one's value is the first start.
        data: a file's path, a table's text, a data frame or a dictionary of columns: the time, then states or
            formulas. A state with no start takes the data's value at time 0.
        free: the parameters to estimate, and states, as "x(0)" or "x", whose starts to estimate.
        columns: the formula of each column to use, if the headers are not formulas.
        relative: whether each residual is divided by its observed value.
        origin: the time in the data at which the run starts, such as the first year.
        starts: how many starting points to follow.
        level: the confidence level of the intervals.
    """
    require_model(model)
    if not (isinstance(starts, int) and 1 <= starts <= 1000 and 0 < level < 1):
        raise InputError("starts must be a whole number from 1 to 1000, and level must lie between 0 and 1.")
    symbols, table = _free_symbols(model, free), as_table(data)
    clock = time_column(table, lambda name: name_key(name) in model._symbols)
    formulas = column_formulas(table, clock, lambda column, place: formula_of(model, column, place), columns)
    times, observed = numbers(table, clock, list(formulas))
    times, doubts = times - origin, []
    if times.min() < 0:
        raise InputError(
            f"A run starts at t = {origin:g}, and this row is earlier. Set the origin.",
            table.places[times.argmin()],
        )
    if times.min() > 3 * np.ptp(times) > 0:
        doubts.append(
            f"The data begin at t = {times.min() + origin:g}, long after the run starts. "
            "If it starts with them, set the origin."
        )
    if np.isfinite(observed).sum() < len(symbols):
        raise InputError(
            f"There are more free values than the {np.isfinite(observed).sum()} in the data.", table.place
        )
    if relative and (observed == 0).any():
        raise InputError(
            "A relative residual is undefined where a value is zero.",
            table.places[np.argwhere(observed == 0)[0][0]],
        )
    seen = {expr: observed[:, k] for k, expr in enumerate(formulas.values())}
    model = _with_starts(model, symbols, times, seen)
    require_values(
        model._changed(values={**model.values, **dict.fromkeys(symbols, 1)}),
        [*model.rates.values(), *model.initial.values(), *model.history.values(), *seen],
    )
    predictor = Predictor(model, list(formulas.values()), times)
    misfit = Misfit(model, predictor, observed, 1 / np.abs(observed) if relative else np.ones_like(observed))
    optima = _optima(misfit, predictor, symbols, starts)
    best = optima[0]
    estimates = [best.values[symbol] for symbol in symbols]
    widths, groups = uncertainty(best.jacobian, best.residuals, estimates, level)
    floor = 1e-12 * np.nansum((observed * misfit.weights) ** 2)
    equal = [optimum for optimum in optima if optimum.cost <= best.cost * (1 + 1e-4) + floor]
    doubts += _doubts(model, symbols, equal, widths, groups)
    for doubt in doubts:
        warn(doubt)
    return Fit(
        ByName(dict(zip(symbols, estimates, strict=True))),
        ByName({s: (float(e - w), float(e + w)) for s, e, w in zip(symbols, estimates, widths, strict=True)}),
        model.with_values(dict(zip(symbols, estimates, strict=True))),
        float(np.sqrt(best.cost / len(best.residuals))),
        tuple(tuple(symbols[i] for i in group) for group in groups),
        tuple(doubts),
        level,
        times,
        seen,
        (len(equal), len(optima)),
    )


def _free_symbols(model: Model, free: Sequence[Name] | str) -> list[sp.Symbol]:
    names = free.split(",") if isinstance(free, str) else [free] if isinstance(free, sp.Symbol) else free
    bare = (re.sub(r"\(\s*0\s*\)$", "", name.strip()) if isinstance(name, str) else name for name in names)
    symbols = list(dict.fromkeys(model.symbol(name) for name in bare if name != ""))
    if not symbols or any(symbol in model.definitions for symbol in symbols):
        raise InputError(
            "Name the parameters or starts to estimate, as in r,K,x(0). A definition cannot be free."
        )
    return symbols


def _with_starts(model: Model, free: list[sp.Symbol], times: Any, seen: dict[sp.Expr, Any]) -> Model:
    """The model with a start for every state: a missing one from the data, or as a first guess if it is free."""
    for state in (state for state in model.states if state not in model.initial):
        column = seen.get(state, np.full(len(times), np.nan))
        known = [
            float(column[i])
            for i in np.argsort(times)
            if not np.isnan(column[i]) and (times[i] == 0 or state in free)
        ]
        if not known and state not in free:
            raise InputError(
                f"{state} has no start, and the data do not give one. Add {state}(0) = ..., or make {state}(0) free."
            )
        model = model.with_values({state: known[0] if known else 1})
    return model


def _guesses(
    misfit: Misfit, times: Any, free: list[sp.Symbol], count: int
) -> Iterator[dict[sp.Symbol, float]]:
    """The model's values, then Sobol points: within a decade of a value, or over the data's scales if none."""
    from scipy.stats import qmc  # which takes a second, and only a fit needs it

    model = misfit.model
    base = {symbol: float(value) for symbol, value in model.values.items()}
    base |= {
        s: float(start)
        for s in free
        if s in model.states and (start := model.initial[s].xreplace(dict(model.values))).is_number
    }
    size, span = np.nanmax(np.abs(misfit.observed)) or 1.0, times.max() or 1.0
    scales = np.log10([1 / span, size, 1 / (span * size), size / span, 1.0])
    yield dict.fromkeys(free, 1.0) | base
    for row in qmc.Sobol(2 * len(free), rng=np.random.default_rng(0)).random_base2(
        int(np.ceil(np.log2(count)))
    ):
        guess = dict(base)
        for symbol, share, choice in zip(free, row[::2], row[1::2], strict=True):
            centre = base.get(symbol) or 10 ** (scales[int(choice * len(scales))] + 0.3)
            is_real = symbol not in model.states and parameter_range(model, symbol) == "real"
            guess[symbol] = float(
                centre * 10 ** (2 * share - 1) * (-1 if is_real and int(choice * 64) % 2 else 1)
            )
        yield guess


def _optima(misfit: Misfit, predictor: Predictor, free: list[sp.Symbol], starts: int) -> list[Optimum]:
    """Local minima, the least first. All are found roughly, and the best is then polished."""
    lacking = sum(symbol not in (*misfit.model.values, *misfit.model.states) for symbol in free)
    first, *others = _guesses(misfit, predictor.times, free, _SCREENED * starts * (1 + min(lacking, 3)))
    predictor.rtol = 1e-6
    screened = [
        (found[0] @ found[0], k)
        for k, guess in enumerate(others if starts > 1 or lacking else ())
        if (found := misfit.at(guess))
    ]
    chosen = [first, *(others[k] for _, k in sorted(screened))][: max(starts, 2 * bool(lacking))]
    rough = sorted(
        filter(None, (misfit.minimum(guess, free, 1e-5, 40) for guess in chosen)), key=lambda o: o.cost
    )
    if not rough:
        raise SimulationError(
            "The run breaks down at every starting point. Give values at which it can be simulated."
        )
    predictor.rtol = 1e-10
    scale = np.nansum((misfit.observed * misfit.weights) ** 2)
    near = [optimum for optimum in rough if optimum.cost <= 1.01 * rough[0].cost + 1e-8 * scale]
    polished = [misfit.minimum(optimum.values, free, 1e-9, 50) or optimum for optimum in near]
    least = min(optimum.cost for optimum in polished)
    # Among equal minima the one nearest to the model's own values is the least surprising.
    return sorted(
        [*polished, *rough[len(near) :]],
        key=lambda o: (
            max(o.cost, least * (1 + 1e-7) + 1e-15 * scale),
            sum(abs(np.log(abs(o.values[s] / first[s]) + 1e-300)) for s in free if first[s]),
        ),
    )


def _doubts(
    model: Model, free: list[sp.Symbol], equal: list[Optimum], widths: Any, groups: list[list[int]]
) -> Iterator[str]:
    best, grouped = equal[0], {i for group in groups for i in group}

    def names(indices: Sequence[int]) -> str:
        return "".join(map(str, listed(name_of(model, free[i]) for i in indices)))

    for group in groups:
        if len(group) == 1:
            yield f"The data do not depend on {names(group)}, so its estimate means nothing."
        else:
            yield f"The data cannot tell {names(group)} apart: a change in one is undone by the rest. Fix one of them."
    alone = [i for i in range(len(free)) if i not in grouped]
    moved = [
        i
        for i in alone
        if any(
            abs(o.values[free[i]] - best.values[free[i]]) > widths[i] + 0.01 * abs(best.values[free[i]])
            for o in equal
        )
    ]
    if moved:
        yield f"The data cannot tell this fit apart from another, with different {names(moved)}."
    if vague := [i for i in alone if widths[i] > abs(best.values[free[i]])]:
        yield f"The data hardly fix {names(vague)}: the interval is wider than the estimate."
    if not best.converged:
        yield "The search stopped before it converged. Try other starting values."
