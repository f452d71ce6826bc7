"""A model over arrays or grids of parameters and starts."""

import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import closing
from dataclasses import replace
from typing import Any

import numpy as np
import sympy as sp

from symfish.errors import InputError, suggestion
from symfish.model.assumptions import require_values
from symfish.model.model import Model, Name, require_model
from symfish.simulation.batch import DelayRuns, Inputs, Job, Lanes
from symfish.simulation.flow import start_of
from symfish.simulation.knots import knot_symbols
from symfish.simulation.run import formula_of, require_present
from symfish.simulation.scheduling import batches, cores, progress_bar, require_memory
from symfish.simulation.simulate import check_options, checked_times
from symfish.simulation.summaries import SUMMARIES
from symfish.simulation.sweep_result import Sweep, picked, swept_symbol

ENGINES = ("auto", "scipy", "compiled")
_COMPILE_FROM = 500  # runs, which take SciPy about as long as compiling takes
_KEEP_LESS = "Keep less of each run with `summary` or `columns`, or ask for fewer runs or times."
_BATCH, _BATCH_NUMBERS, _SCIPY_BATCH = 8192, 600_000, 16


def sweep(
    model: Model,
    values: Mapping[Name, Any],
    times: Any,
    *,
    grid: bool = False,
    columns: Sequence[str | sp.Expr] | None = None,
    summary: str | Callable[[Any, Any], Any] | None = None,
    rtol: float = 1e-8,
    atol: float | None = None,
    threads: int | None = None,
    executor: Any = None,
    engine: str = "auto",
    progress: bool | None = None,
) -> Sweep:
    """Many runs: a few with SciPy, and from 500 on with compiled DOP853 in SIMD lanes, each with its own step.

    A stiff run is handed to LSODA. A run that fails gets a status and NaN, and the others go on.

    Args:
        model: a model with a value or start for all that is not swept.
        values: for each parameter or start, an array with one value for each run, or one number for all.
        times: the times to report, as for `simulate`.
        grid: whether to run every combination of the arrays instead.
        columns: formulas to report in place of the states.
        summary: what to keep of each run: "final", "mean", "min" or "max" over the times; or a function of the
            times and a batch's values, by run, time and column, that keeps the runs in its first axis.
        rtol: the relative tolerance.
        atol: the absolute tolerance; by default none for a population. A state that is a factor of its own
            rate never has one.
        threads: how many to use; by default all cores. Results do not depend on it.
        executor: a Dask client or any `concurrent.futures` executor, to use instead of threads.
        engine: "auto", "scipy" or "compiled".
        progress: whether to show a bar; by default in a terminal or notebook, once two seconds have passed.
    """
    require_model(model)
    check_options("auto", rtol, atol, None)
    if engine not in ENGINES or (not callable(summary) and summary not in (None, *SUMMARIES)):
        word, known = (engine, ENGINES) if engine not in ENGINES else (summary, tuple(SUMMARIES))
        raise InputError(f'"{word}" is not one of {", ".join(known)}.{suggestion(str(word), known)}')
    if threads is not None and not (isinstance(threads, int) and 1 <= threads <= 4096):
        raise InputError(f"threads must be a whole number from 1, not {threads!r}.")
    if executor is not None and not hasattr(executor, "submit"):
        raise InputError("executor must be a Dask client or a concurrent.futures executor.")
    asked, (axes, shape) = checked_times(times), _axes(model, values, grid)
    exprs = (
        None
        if columns is None
        else tuple(
            formula_of(model, c) for c in ([columns] if isinstance(columns, str | sp.Expr) else columns)
        )
    )
    filled = model._changed(
        values={**model.values, **{s: sp.S.One for s in axes if s not in model.states}},
        initial={**model.initial, **{s: sp.S.One for s in axes if s in model.states}},
    )
    require_values(
        filled, [*model.rates.values(), *filled.initial.values(), *model.history.values(), *(exprs or ())]
    )
    require_present(exprs or ())
    if len(filled.initial) < len(model.states):
        start_of(filled)
    steps, count, width = np.unique(np.append(asked, 0.0)), math.prod(shape), len(exprs or model.states)
    job = Job(
        model,
        steps,
        np.searchsorted(steps, asked),
        rtol,
        atol,
        exprs,
        SUMMARIES.get(summary) if isinstance(summary, str) else summary,
        None,
    )
    require_memory(count * (2 + width * (1 if summary else len(asked))), _KEEP_LESS)
    moves_knots = axes.keys() & knot_symbols(
        [*model.rates.values(), *model.history.values()], model.time, model.states
    )
    if moves_knots and engine == "compiled":
        raise InputError(
            f"{min(map(str, moves_knots))} moves the times at which a rate jumps or peaks, "
            "which only the scipy engine follows."
        )
    if (
        len(steps) > 1
        and not moves_knots
        and (
            engine == "compiled" or (engine == "auto" and count >= _COMPILE_FROM / (8 if model.delays else 1))
        )
    ):
        middles = {
            s: np.quantile(array[:: len(array) // 999 + 1], [0.5], method="lower")
            for s, array in axes.items()
        }
        typical = job.one({s: np.nan_to_num(middle, nan=1.0) for s, middle in middles.items()}, 0)
        job = replace(
            job, lanes=(DelayRuns if model.delays else Lanes).of(model, steps, rtol, atol, *typical)
        )
    with progress_bar(count, progress) as bar:
        return _gathered(job, axes, shape, (threads or cores()) if job.lanes else 1, executor, bar)


def _gathered(job: Job, axes: Inputs, shape: tuple[int, ...], threads: int, executor: Any, bar: Any) -> Sweep:
    count, each = math.prod(shape), (len(job.grid), len(job.model.states))
    size = (
        min(_BATCH, _BATCH_NUMBERS // math.prod(each) or 1, max(count // 16, 512))
        // (16 if job.model.delays else 1)
        + 1
        if job.lanes
        else _SCIPY_BATCH
    )
    in_place = (
        executor is None
        and not job.columns
        and not job.summary
        and np.array_equal(job.grid[job.rows], job.grid)
    )
    found: Any = np.empty((count, *each)) if in_place else None
    parts = (
        (picked(axes, shape, k, min(k + size, count)), found[k : k + size] if in_place else None)
        for k in range(0, count, size)
    )
    codes, reached, reasons, first = np.empty(count, np.int8), np.empty(count), dict[int, str](), 0
    with closing(batches(job, parts, threads, executor)) as results:
        for batch in results:
            if found is None:
                require_memory(count * (2 + batch.values[0].size), _KEEP_LESS)
                found = np.empty((count, *batch.values.shape[1:]))
            last = first + len(batch.status)
            codes[first:last], reached[first:last] = batch.status, batch.reached
            if not in_place:
                found[first:last] = batch.values
            reasons |= {first + run: reason for run, reason in batch.reasons.items()}
            bar.update(last - first)
            first = last
    return Sweep(
        job.grid[job.rows],
        found,
        shape,
        "compiled" if job.lanes else "scipy",
        axes,
        job,
        codes,
        reached,
        reasons,
    )


def _axes(
    model: Model, values: Mapping[Name, Any], grid: bool
) -> tuple[dict[sp.Symbol, Any], tuple[int, ...]]:
    if not hasattr(values, "keys") or not len(values.keys()):
        raise InputError('Give the values to sweep as a dictionary, such as {"K": [10, 20, 50]}.')
    axes = {}
    for name in values.keys():  # noqa: SIM118, since a data frame may stand for the dictionary
        symbol = swept_symbol(model, name)
        if symbol in axes:
            raise InputError(f"{symbol} is given twice.")
        try:
            axes[symbol] = np.atleast_1d(np.asarray(values[name], dtype=float))
        except (TypeError, ValueError):
            raise InputError(f"The values of {symbol} must be numbers.") from None
        if axes[symbol].ndim > 1 or not len(axes[symbol]):
            raise InputError(
                f"The values of {symbol} must be a flat list that is not empty. For all combinations, use grid=True."
            )
    lengths = tuple(map(len, axes.values()))
    if grid:
        return axes, lengths
    if len(set(lengths) - {1}) > 1:
        raise InputError(
            f"The arrays have {' and '.join(map(str, sorted(set(lengths) - {1})))} values. "
            "For all combinations, use grid=True."
        )
    return {symbol: np.broadcast_to(array, max(lengths)) for symbol, array in axes.items()}, (max(lengths),)
