"""The default integrator: LSODA between knots, and Radau wherever LSODA gives up."""

import warnings
from functools import lru_cache
from itertools import pairwise
from typing import Any

import numpy as np
import sympy as sp
from scipy.integrate import ODEintWarning, Radau, odeint

from symfish.simulation.diagnosis import stopped
from symfish.simulation.flow import Flow
from symfish.simulation.knots import NEARBY, knots

_LSODA_STEPS = 20_000  # between two checkpoints
_RADAU_STEPS = 3000
_RADAU_COST = 100  # of a step, in evaluations of the rates
_MAX_EVALUATIONS = 30_000_000
_SMALLEST = 1e-290


class Adaptive:
    """Steps are held to a hundredth of `rtol`, so that the error of a whole run is near `rtol`."""

    def __init__(self, flow: Flow, rtol: float, atol: float | None) -> None:
        self.flow, self.steps, self.local = flow, 0, max(rtol / 100, 1e-13)
        start = np.abs(flow.start)
        scale = np.where(start > 0, start, min([1.0, *start[start > 0]]))
        self.floor = scale * self.local * 1e-3 if atol is None else np.full(len(start), atol)
        self.nonnegative = flow.stays_nonnegative()
        self.slack = flow.slack = list(1e5 * self.floor * self.nonnegative)
        # A population that falls to 1e-100 can come back, so its error is relative however small it is.
        self.relative = self.nonnegative & (atol is None)
        self.smoothed, self.reached, self.patience = False, np.inf, _LSODA_STEPS

    def _tolerances(self, u: Any) -> tuple[Any, Any]:
        rtol, atol = np.full(len(u), self.local), np.where(self.relative & (u > 0), _SMALLEST, self.floor)
        rtol[self.flow.logged], atol[self.flow.logged] = 1e-14, self.local
        return rtol, atol

    def run(self, times: Any) -> Any:
        """The states at increasing times, of which the first is 0."""
        flow, end = self.flow, float(times[-1])
        edges = knots(list(flow.model.rates.values()), flow.model.time, flow.values, end)
        grid = np.unique(np.concatenate([times, edges]))
        u = np.empty((len(grid), len(flow.start)))
        u[0] = flow.coordinates(flow.start)
        for first, last in pairwise(np.searchsorted(grid, edges)):
            a, b = float(grid[first]), float(grid[last])
            self.flow.window = (a * (1 + NEARBY) or 1e-20 * b, b * (1 - NEARBY))
            u[first : last + 1] = self._stretch(grid[first : last + 1], u[first])
            if any(rate.has(flow.model.time) for rate in flow.model.rates.values()):
                self._refuse_pole(a, b, u[last])
        x = flow.states(u[np.searchsorted(grid, times)])
        x[0] = flow.start
        return np.where((x < 0) & (x > -np.array(self.slack)), 0.0, x)

    def _refuse_pole(self, a: float, b: float, u: Any) -> None:
        near, nearer = (np.abs(self.flow.rates(t, u)) for t in (b * (1 - 1e3 * NEARBY), b))
        if (
            b - a > 1e4 * NEARBY * b
            and ((nearer > 20 * near) & (nearer * b > 1e4 * np.maximum(np.abs(u), 1))).any()
        ):
            raise stopped(self.flow, b, self.flow.states(u))

    def _stretch(self, times: Any, start: Any, depth: int = 0) -> Any:
        """Coordinates at times between which the rates are smooth in time."""
        rows = [start]
        while len(rows) < len(times):
            rest, u = times[len(rows) - 1 :], rows[-1]
            if (self.relative & (u == 0))[self._plain()].any() and not depth and len(rows) == 1:
                # A state that starts at zero has no relative error until it has left it.
                lead = rest[0] + min(rest[1] - rest[0], 1e-3 * (rest[-1] - rest[0])) / 2
                rest, u = np.append(lead, rest[1:]), self._stretch(np.array([rest[0], lead]), u, 1)[-1]
                return np.array([start, *self._stretch(rest, u, 1)[1:]])
            good, reached = self._lsoda(rest, u)
            rows += list(good)
            if len(rows) < len(times) and not self._relaxed():
                a, b = times[len(rows) - 1 : len(rows) + 1]
                stalled = abs(reached - self.reached) < 1e-4 * (b - a) if reached < np.inf else False
                self.reached = reached
                if depth < 4 and self.flow.evaluations < _MAX_EVALUATIONS and reached > a and not stalled:
                    finer = np.unique([*np.linspace(a, b, 33), a + 0.9 * (min(reached, b) - a)])
                    rows.append(self._stretch(finer, rows[-1], depth + 1)[-1])
                else:
                    rows.append(self._radau(a, b, rows[-1]))
        return np.array(rows)

    def _plain(self) -> list[int]:
        return [i for i in range(len(self.floor)) if i not in self.flow.logged and i not in self.flow.held]

    def _lsoda(self, times: Any, u: Any) -> tuple[Any, float]:
        """The rows that were reached after the first, and how far the step after them came."""
        # LSODA refuses a first output within rounding of its start.
        same = int(np.searchsorted(times, times[0] * (1 + NEARBY), "right")) - 1
        if same:
            return [u] * same, np.inf
        rtol, atol = self._tolerances(u)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ODEintWarning)
            rows, info = odeint(
                self.flow.rates,
                u,
                times,
                Dfun=self.flow.jacobian,
                rtol=rtol,
                atol=atol,
                tcrit=times[-1:],
                mxstep=self.patience,
                full_output=True,
                tfirst=True,
                mxhnil=1,
            )
        finite = np.isfinite(self.flow.states(rows[1:])).all(axis=1) & np.isfinite(rows[1:]).all(axis=1)
        done = finite & (info["tcur"] >= times[1:] * (1 - NEARBY))
        count = len(done) if done.all() else int(np.argmin(done))
        self.steps += int(info["nst"][min(count, len(done) - 1)])
        return rows[1 : count + 1], np.inf if done.all() or not finite[count] else float(info["tcur"][count])

    def _relaxed(self) -> bool:
        """Give up what may have stopped LSODA: first the purely relative error, then the sharpness of switches."""
        if self.relative[self._plain()].any():
            self.relative = np.zeros_like(self.relative)
            return True
        if self.smoothed:
            return False
        self.smoothed, old = True, self.flow
        rates = [with_ramps(rate, old, 100 * self.local) for rate in old.model.rates.values()]
        if rates == list(old.model.rates.values()):
            return False
        self.flow = Flow(old.model, old.start, bool(old.logged or old.held), rates, old.values)
        self.flow.window, self.flow.slack, self.flow.evaluations = old.window, old.slack, old.evaluations
        self.flow.budget = old.budget
        return True

    def _radau(self, a: float, b: float, u: Any) -> Any:
        flow = self.flow
        atol = np.maximum(self._tolerances(u)[1], self.floor * [i not in flow.logged for i in range(len(u))])
        t, last = a, u
        with np.errstate(all="ignore"):
            try:
                solver = Radau(flow.rates, a, u, b, rtol=30 * self.local, atol=atol, jac=flow.jacobian)
                for _ in range(_RADAU_STEPS):
                    solver.step()
                    self.steps += 1
                    flow.budget -= _RADAU_COST
                    if solver.status == "failed" or not np.isfinite(flow.states(solver.y)).all():
                        break
                    if solver.status == "finished":
                        return solver.y
                    t, last = solver.t, solver.y
            except ValueError:  # SciPy's LU refuses a matrix or a rate that is not finite
                pass
        raise stopped(flow, t, flow.states(last))


def with_ramps(rate: sp.Expr, flow: Flow, width: float) -> sp.Expr:
    """Steps in the states as steep ramps, on which a solution slides along a threshold as Filippov's does."""
    return _with_ramps(rate, flow.model.states, width)


@lru_cache(maxsize=1024)
def _with_ramps(rate: sp.Expr, states: tuple[sp.Symbol, ...], width: float) -> sp.Expr:
    def ramp(step: sp.Expr) -> sp.Expr:
        argument = step.args[0]
        size = sp.Add(*(sp.sqrt(term**2 + sp.Float(1e-12)) for term in sp.Add.make_args(argument)))
        sign = sp.tanh(argument / (width * size))
        return sign if isinstance(step, sp.sign) else (1 + sign) / 2

    steps = [step for step in rate.atoms(sp.Heaviside, sp.sign) if step.has(*states)]
    return rate.xreplace({step: ramp(step) for step in steps})
