"""The speed of a front as a number: by shooting, by collocation, and as it is seen in a run."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from types import MappingProxyType
from typing import Any

import numpy as np
import sympy as sp
from scipy.integrate import solve_bvp, solve_ivp
from scipy.optimize import brentq, minimize_scalar

from symfish.algebra.calculus import jacobian_of
from symfish.analysis.numeric_equilibria import valued_rates
from symfish.analysis.premises import number_at
from symfish.errors import SimulationError
from symfish.model.model import Model
from symfish.model.space import NO_FLUX, Space, space_of
from symfish.simulation.compiled import on_arrays
from symfish.simulation.space.grid import Grid
from symfish.simulation.space.lines import Lines
from symfish.simulation.space.medium import Medium

_MAX_UNKNOWNS, _BUDGET, _FRAMES = 12_000, 150_000_000, 41


@dataclass(frozen=True)
class Seen:
    """A simulated front: its speed, and its last shape by place and state, with the leader half way at z = 0."""

    speed: float
    z: Any
    shape: Any


class Kinetics:
    """A uniform model at its values."""

    def __init__(self, model: Model) -> None:
        self.model, self.space = model, space_of(model, "travelling waves")
        self.exprs = list(valued_rates(model).values())
        self._slopes = [e for row in jacobian_of(self.exprs, model.states) for e in row]
        self.diffusion = np.array([number_at(model, self.space.diffusion[u]) for u in model.states], float)

    def rates(self, u: Any) -> Any:
        return np.array(on_arrays(self.exprs, dict(zip(self.model.states, u, strict=True))))

    def jacobian(self, u: Any) -> Any:
        table = on_arrays(self._slopes, dict(zip(self.model.states, u, strict=True)))
        return np.reshape(table, (len(u), len(u), *np.shape(u[0])))

    def linear_speed(self, ahead: Any, block: Sequence[int]) -> float:
        """The least speed of a small invasion exp(-μ (x - c t)), in a cooperative block."""
        local, d = self.jacobian(ahead)[np.ix_(block, block)], self.diffusion[list(block)]
        growth = np.linalg.eigvals(local).real.max()
        if growth <= 0 or not d.any():
            return 0.0
        if len(block) == 1:
            return 2 * math.sqrt(growth * d[0])

        def speed(exponent: float) -> float:
            mu = math.exp(exponent)
            return float(np.linalg.eigvals(local + mu * mu * np.diag(d)).real.max() / mu)

        middle = math.log(growth / d.max()) / 2
        return float(minimize_scalar(speed, bounds=(middle - 8, middle + 8), options={"xatol": 1e-9}).fun)

    def shot(self, behind: float, ahead: float, middle: float) -> tuple[float, bool] | None:
        """One state's speed, and whether it is the linear one.

        With w = U'²/2 as a function of U, the orbit that leaves the state behind must meet the steepest one that
        enters the state ahead. Their gap at `middle` grows with c.
        """
        span, (d,) = behind - ahead, self.diffusion
        slopes = [float(self.jacobian([u])[0, 0]) for u in (ahead, behind)]
        shares = np.linspace(0, 1, 202)[1:-1]
        pace = float(np.abs(self.rates([ahead + span * shares])[0] / span / shares).max())
        if not np.isfinite([*slopes, pace]).all():
            return None

        def height(c: float, side: int) -> float:
            rise = (c + (1 - 2 * side) * math.sqrt(max(c * c - 4 * d * slopes[side], 0))) / (2 * d)
            found = solve_ivp(
                lambda s, w: (
                    (c * np.sqrt(2 * np.maximum(w, 0)) - self.rates([ahead + span * s])[0] / span) / d
                ),
                (abs(side - 1e-6), (middle - ahead) / span),
                [(rise * 1e-6) ** 2 / 2],
                "LSODA",
                rtol=1e-10,
                atol=1e-22 * pace / d,
            )
            return float(found.y[0, -1])

        def gap(c: float) -> float:
            return height(c, 0) - height(c, 1)

        high = 2.5 * math.sqrt(d * pace)
        low = 2 * math.sqrt(d * slopes[0]) if slopes[0] >= 0 else -high
        if slopes[0] > 0 and gap(low) >= -1e-9 * pace / d:
            return low, True
        while slopes[0] < 0 and gap(low) > 0 and low > -1e3 * high:
            low *= 3
        if not gap(low) <= 0 <= gap(high):
            return None
        speed = float(brentq(gap, low, high, xtol=1e-11 * high))
        return speed * (abs(speed) > 1e-8 * high), False

    def seen(self, behind: Any, ahead: Any, leader: int, expected: float | None) -> Seen | None:
        """A run from a step. Its position is fitted as c t + a ln t + b, since a pulled front lags by a logarithm."""
        path = np.linspace(ahead, behind, 21)
        roots = np.linalg.eigvals(np.nan_to_num(np.moveaxis(self.jacobian(path.T), 2, 0), posinf=0, neginf=0))
        fast, growth = float(np.abs(roots).max()), float(roots[0].real.max())
        slow = (
            max(float(roots.real.max()), 0.05 * fast) if growth <= 0 else max(growth, 0.02 * roots.real.max())
        )
        moving = self.diffusion[self.diffusion > 0]
        if not fast or not moving.size:
            return None
        width, cell = math.sqrt(moving.max() / slow), math.sqrt(moving.min() / fast) / 4
        # Rounding about an unstable state grows too, unless that state is exactly zero.
        end = (25 if growth > 0 and ahead[leader] else 100) / slow
        bound = 2.2 * math.sqrt(moving.max() * max(roots.real.max(), slow))
        reach = (-bound * (growth <= 0), bound) if expected is None else (min(expected, 0), max(expected, 0))
        extent = 1.1 * end * reach[0] - 30 * width, 1.1 * end * reach[1] + 45 * width
        cells = int(min(np.ptp(extent) / min(cell, width / 8), _MAX_UNKNOWNS / len(ahead)))
        grid = Grid(Medium(self._on(extent)), cells)
        step = np.clip(0.5 - grid.x / (4 * width), 0, 1)[:, None]
        times = np.append(0, np.linspace(end / 2, end, _FRAMES))
        try:
            table = Lines(1e-6, budget=_BUDGET).tried(grid, ahead + step * (behind - ahead), times)
        except SimulationError:
            return None
        if table is None:
            return None
        shares = (table[:, 1:, leader] - ahead[leader]) / (behind[leader] - ahead[leader])
        places = [_last_crossing(grid.x, column) for column in shares.T]
        if (
            not np.isfinite(places).all()
            or grid.roughness(table[:, -1], np.abs(table).max(axis=(0, 1)) + 1e-300) > 0.1
        ):
            return None
        terms = np.column_stack([times[1:], np.ones(_FRAMES), *[np.log(times[1:])] * (growth > 0)])
        return Seen(float(np.linalg.lstsq(terms, places)[0][0]), grid.x - places[-1], table[:, -1])

    def _on(self, extent: tuple[float, float]) -> Model:
        space = self.space
        ends = dict.fromkeys(self.model.states, (NO_FLUX, NO_FLUX))
        habitat = Space(
            space.variable, (sp.Float(extent[0]), sp.Float(extent[1])), space.diffusion, space.factors, ends
        )
        return self.model._changed(space=habitat, initial=MappingProxyType({}))

    def collocated(self, behind: Any, ahead: Any, leader: int, seen: Seen) -> float | None:
        """The speed of the profile near a simulated one, from the wave equation with its position held."""
        size, moving = len(ahead), self.diffusion > 0
        sizes = np.abs(seen.shape).max(axis=0) + 1e-300
        gaps = [np.abs((seen.shape - state) / sizes).max(axis=1) for state in (behind, ahead)]
        inside = np.flatnonzero(np.minimum(*gaps) > 1e-7)
        if not inside.size or gaps[0][inside[0]] > 1e-4:
            return None
        keep = np.unique(np.linspace(inside[0], inside[-1], 400).astype(int))
        z, guess, d = seen.z[keep], (seen.shape[keep] / sizes).T, self.diffusion[moving, None]
        span, unit = (
            np.ptp(z) / 50,
            abs(seen.speed) + math.sqrt(d.max() * np.abs(self.jacobian(behind)).max()),
        )

        def equations(s: Any, y: Any, p: Any) -> Any:
            c, slopes = p[0] * unit, np.zeros((size, len(s)))
            rates = self.rates(y[:size] * sizes[:, None]) / sizes[:, None]
            slopes[moving], slopes[~moving] = y[size:-1], -span * rates[~moving] / c
            bends = -(c * span * y[size:-1] + span**2 * rates[moving]) / d
            return np.vstack([slopes, bends, y[leader] - np.interp(s * span, z, guess[leader])])

        def conditions(left: Any, right: Any, p: Any) -> Any:
            ends = left[:size] - behind / sizes, right[:size] - ahead / sizes
            upstream = ends[int(seen.speed > 0)][~moving]
            return np.concatenate([ends[0][moving], ends[1][moving], upstream, left[-1:], right[-1:]])

        start = np.vstack([guess, np.gradient(guess[moving], z / span, axis=1), 0 * z])
        with np.errstate(all="ignore"):
            found = solve_bvp(
                equations, conditions, z / span, start, [seen.speed / unit], tol=1e-5, max_nodes=6000
            )
        speed = float(found.p[0] * unit)
        return (
            speed * (abs(speed) > 1e-7 * unit)
            if found.success and abs(speed - seen.speed) < 0.02 * unit
            else None
        )


def _last_crossing(x: Any, shares: Any) -> float:
    above = np.flatnonzero(shares >= 0.5)
    if not above.size or above[-1] > 0.99 * len(x):
        return math.nan
    k = above[-1]
    return float(np.interp(0.5, shares[[k + 1, k]], x[[k + 1, k]]))
