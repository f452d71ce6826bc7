"""The integrators that papers use, as they use them: ODE45's method, and fixed-step RK4."""

import math
from itertools import pairwise
from typing import Any

import numpy as np
from scipy.integrate import RK45

from symfish.errors import InputError, SimulationError
from symfish.simulation.diagnosis import stopped, undefined_term
from symfish.simulation.flow import Flow

_MAX_RK4_STEPS = 5_000_000
_MAX_ODE45_STEPS = 100_000


def ode45(flow: Flow, times: Any, rtol: float, atol: float) -> tuple[Any, int]:
    """The Dormand-Prince pair, with no step longer than a tenth of the run. Returns the states and the steps."""
    rows = [np.array(flow.start)]
    solver = RK45(flow.rates, 0.0, rows[0], times[-1], rtol=rtol, atol=atol, max_step=times[-1] / 10)
    with np.errstate(all="ignore"):
        for steps in range(1, _MAX_ODE45_STEPS):
            solver.step()
            if solver.status == "failed":
                raise stopped(flow, solver.t, solver.y)
            passed = times[len(rows) : np.searchsorted(times, solver.t, "right")]
            rows += list(solver.dense_output()(passed).T) if len(passed) else []
            if solver.status == "finished":
                return np.array(rows), steps
    cause = f"ODE45 reached only t = {solver.t:.7g} in {_MAX_ODE45_STEPS} steps, so the model may be stiff."
    raise SimulationError(f"{cause} The default method copes with that.", solver.t)


def rk4(flow: Flow, times: Any, step: float) -> tuple[Any, int]:
    """The classical Runge-Kutta method. A step is shortened where that is needed to land on an output time."""
    if times[-1] / step > _MAX_RK4_STEPS:
        raise InputError(f"A step of {step:g} needs more than {_MAX_RK4_STEPS} steps. Take a longer one.")
    rows, steps = [np.array(flow.start)], 0
    with np.errstate(all="ignore"):
        for a, b in pairwise(times):
            count, x = max(math.ceil((b - a) / step - 1e-9), 1), rows[-1]
            h, steps = (b - a) / count, steps + count
            for t in a + h * np.arange(count):
                slopes = [np.zeros_like(x)]
                for share in (0, 0.5, 0.5, 1):
                    stage = x + share * h * slopes[-1]
                    slopes.append(np.array(flow.rates(t + share * h, stage)))
                    if not np.isfinite(slopes[-1]).all():
                        raise _failure(flow, t + share * h, stage)
                x = x + h / 6 * (slopes[1] + 2 * slopes[2] + 2 * slopes[3] + slopes[4])
            rows.append(x)
    return np.array(rows), steps


def _failure(flow: Flow, t: float, x: Any) -> SimulationError:
    error = (np.abs(x).max() < 1e30 and undefined_term(flow, t, x)) or stopped(flow, t, x)
    return SimulationError(f"{error} A step that is too long can also cause this.", t)
