"""One trajectory of a model."""

import math
import numbers
from typing import Any

import numpy as np
import sympy as sp

from symfish.algebra.delayed import delayed_values
from symfish.errors import InputError, suggestion
from symfish.model.model import Model, require_model
from symfish.readers.times import MAX_TIMES
from symfish.simulation.adaptive import Adaptive
from symfish.simulation.classic import ode45, rk4
from symfish.simulation.compiled import on_arrays
from symfish.simulation.delay_solver import delay_solver
from symfish.simulation.diagnosis import undefined_term
from symfish.simulation.flow import Flow, start_of
from symfish.simulation.run import Run
from symfish.simulation.space.grid import checked_cells
from symfish.simulation.space.lines import spatial_run

METHODS = ("auto", "ode45", "rk4")


def simulate(
    model: Model,
    times: Any,
    *,
    method: str = "auto",
    rtol: float | None = None,
    atol: float | None = None,
    step: float | None = None,
    cells: int | None = None,
) -> Run:
    """Integrate a model from its start at t = 0.

    The default is LSODA with the symbolic Jacobian. It stops at every jump and peak of a forcing term, and
    integrates the logarithm of a population that cannot reach zero. Raises SimulationError at a blow-up or 0/0.
    A delay model is run by Dormand and Prince's method, with its dense output as the past.
    A spatial model gives a `SpatialRun`, by the method of lines on grids that are refined to the tolerance.

    Args:
        model: a model with a start for each state and a value for each parameter.
        times: the times to report, or one number, which gives 201 times from 0 to it.
        method: "auto"; or, to reproduce a paper, "ode45" (Dormand-Prince) or "rk4" (fixed steps).
        rtol: the relative tolerance: 1e-8 by default, 1e-5 with space, and 1e-3 for "ode45".
        atol: the absolute tolerance: by default none for a population, and 1e-6 for "ode45".
        step: the step of "rk4". By default it steps from each time to the next.
        cells: with space, a grid to use as it is. A warning says if it is too coarse.
    """
    require_model(model, spatial=True)
    check_options(method, rtol, atol, step)
    asked = checked_times(times)
    checked_cells(cells)
    if method != "auto" and (model.delays or model.space):
        kind = "delay" if model.delays else "spatial"
        raise InputError(f"The method {method} is for ordinary equations. A {kind} model takes the default.")
    if model.space:
        return spatial_run(model, asked, rtol, atol, cells)
    if cells is not None:
        raise InputError("The model has no diffusion, so it has no cells.")
    if model.delays:
        return _with_delays(model, asked, method, rtol or 1e-8, atol)
    grid = np.unique(np.append(asked, 0.0))
    start = start_of(model)
    flow = Flow(model, start, method == "auto")
    # A state that is held at zero has no rate in the flow, and could hide a 0/0.
    suspect = flow.held or not np.isfinite(flow.rates(0.0, flow.coordinates(start))).all()
    if suspect and (error := undefined_term(flow, 0.0, start)):
        raise error
    if len(grid) == 1:
        rows, steps = np.array([start]), 0
    elif method == "auto":
        integrator = Adaptive(flow, rtol or 1e-8, atol)
        rows, steps = integrator.run(grid), integrator.steps
    elif method == "ode45":
        rows, steps = ode45(flow, grid, rtol or 1e-3, atol or 1e-6)
    else:
        rows, steps = rk4(flow, grid, step or math.inf)
    values = rows[np.searchsorted(grid, asked)]
    asked.flags.writeable = values.flags.writeable = False

    def earlier(delay: float) -> Any:
        """For a definition that looks back, though no rate does."""
        past = np.maximum(asked - delay, 0)
        return simulate(model, past, method=method, rtol=rtol, atol=atol, step=step).values

    looks_back = delayed_values(model.definitions.values())
    return Run(asked, values, model, method, steps, earlier if looks_back else None)


def _with_delays(model: Model, asked: Any, method: str, rtol: float, atol: float | None) -> Run:
    start, values = start_of(model), {p: float(value) for p, value in model.values.items()}

    def states(times: Any) -> tuple[Any, int]:
        grid = np.unique(np.append(np.maximum(times, 0), 0.0))
        rows, steps = (
            delay_solver(model).run(values, start, grid, rtol, atol) if grid[-1] else (np.array([start]), 0)
        )
        pasts = [model.history.get(x, sp.Float(value)) for x, value in zip(model.states, start, strict=True)]
        before = np.transpose(on_arrays(pasts, {model.time: times, **values}))
        return np.where(times[:, None] < 0, before, rows[np.searchsorted(grid, times)]), steps

    rows, steps = states(asked)
    asked.flags.writeable = rows.flags.writeable = False
    return Run(asked, rows, model, method, steps, lambda delay: states(asked - delay)[0])


def checked_times(times: Any) -> Any:
    try:
        if isinstance(times, str):
            raise TypeError
        asked = np.array(
            times if np.ndim(times) or not hasattr(times, "__iter__") else list(times), dtype=float
        )
    except (TypeError, ValueError):
        raise InputError("times must be numbers, such as numpy.linspace(0, 50, 101).") from None
    if asked.ndim > 1 or not 0 < asked.size <= MAX_TIMES or not np.isfinite(asked).all():
        raise InputError(f"times must be a flat list of 1 to {MAX_TIMES} finite numbers.")
    if asked.min() < 0:
        raise InputError(f"A run starts at t = 0, so it has no value at t = {asked.min():g}.")
    return np.linspace(0, asked, 201) if asked.ndim == 0 else asked


def check_options(method: str, rtol: float | None, atol: float | None, step: float | None) -> None:
    if method not in METHODS:
        hint = suggestion(str(method), METHODS) or f" The methods are {', '.join(METHODS)}."
        raise InputError(f'There is no method "{method}".{hint}')
    limits = (("rtol", rtol, 1e-13, 0.5), ("atol", atol, 1e-300, 1e300), ("step", step, 1e-300, 1e300))
    for name, value, low, high in limits:
        if value is not None and not (isinstance(value, numbers.Real) and low <= float(value) <= high):
            raise InputError(f"{name} must be a number from {low:g} to {high:g}, not {value!r}.")
    if step is not None and method != "rk4":
        raise InputError("Only the method rk4 takes a step. The others choose their own.")
    if method == "rk4" and (rtol or atol):
        raise InputError("The method rk4 has no tolerances. Give it a step.")
