"""One local least-squares fit, in logarithms for the values that must stay positive."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy as sp
from scipy.optimize import least_squares

from symfish.model.assumptions import excess, parameter_range
from symfish.model.model import Model
from symfish.simulation.compiled import on_arrays

Values = Mapping[sp.Symbol, float]
Predict = Callable[[Values, Sequence[sp.Symbol]], tuple[Any, Any] | None]


class _Exact(Exception):
    """The residuals are down to the integrator's noise, which there is no use in chasing."""


@dataclass(frozen=True)
class Optimum:
    values: dict[sp.Symbol, float]
    residuals: Any
    jacobian: Any  # of the residuals, by the free values themselves
    converged: bool

    @property
    def cost(self) -> float:
        return float(self.residuals @ self.residuals)


@dataclass(frozen=True)
class Misfit:
    """Weighted residuals of the cells that are not NaN in `observed`."""

    model: Model
    predict: Predict
    observed: Any
    weights: Any

    def at(self, values: Values, free: Sequence[sp.Symbol] = ()) -> tuple[Any, Any] | None:
        """The residuals and their Jacobian, or None outside the assumptions or where the model breaks down."""
        assumed = [
            excess(relation) for relation in self.model.assume if relation.free_symbols <= values.keys()
        ]
        if assumed and not all(margin >= 0 for margin in on_arrays(assumed, dict(values))):
            return None
        found, cells = self.predict(values, free), ~np.isnan(self.observed)
        if found is None:
            return None
        with np.errstate(all="ignore"):
            residuals, slopes = (
                ((found[0] - self.observed) * self.weights)[cells],
                (found[1] * self.weights[..., None])[cells],
            )
            return (
                (residuals, slopes)
                if (np.abs(residuals) < 1e100).all() and (np.abs(slopes) < 1e100).all()
                else None
            )

    def is_positive(self, symbol: sp.Symbol, value: float) -> bool:
        return value > 0 and (symbol in self.model.states or parameter_range(self.model, symbol) != "real")

    def minimum(
        self, start: Values, free: Sequence[sp.Symbol], tolerance: float = 1e-12, steps: int = 100
    ) -> Optimum | None:
        """By a trust region from `start`. None if the model breaks down there."""
        first = np.array([start[symbol] for symbol in free])
        logged = np.array([self.is_positive(symbol, start[symbol]) for symbol in free])
        scale, last = np.where(first != 0, np.abs(first), 1.0), dict[bytes, Any]()

        def evaluated(u: Any) -> Any:
            if u.tobytes() not in last:
                numbers = np.where(logged, first * np.exp(np.clip(u, -200, 200)), first + scale * u)
                values = {**start, **dict(zip(free, numbers.tolist(), strict=True))}
                last[u.tobytes()] = values, self.at(values, free), np.where(logged, numbers, scale)
            return last[u.tobytes()]

        def residuals(u: Any) -> Any:
            found = evaluated(u)[1]
            if found and found[0] @ found[0] <= noise:
                raise _Exact(u)
            return found[0] if found else np.full(size, np.inf)

        origin, noise = np.zeros(len(free)), tolerance**2 * np.nansum((self.observed * self.weights) ** 2)
        if evaluated(origin)[1] is None:
            return None
        size = len(evaluated(origin)[1][0])
        try:
            with np.errstate(all="ignore"):
                slopes = lambda u: evaluated(u)[1][1] * evaluated(u)[2]  # noqa: E731
                done = least_squares(
                    residuals, origin, slopes, ftol=tolerance, xtol=tolerance, gtol=1e-15, max_nfev=steps
                )
            best, converged = done.x, done.status > 0
        except _Exact as exact:
            best, converged = exact.args[0], True
        values, found, _ = evaluated(best)
        return Optimum(values, found[0], found[1], converged)
