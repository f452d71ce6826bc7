"""A model's rates as numeric functions, in coordinates that keep populations positive.

A state whose rate is x g(x), with g finite at x = 0, cannot change its sign. If it starts positive, its
logarithm is integrated instead, and if it starts at zero it is held there.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
import sympy as sp

from symfish.algebra.calculus import jacobian_of
from symfish.algebra.substitution import is_undefined, substitute
from symfish.errors import InputError
from symfish.model.assumptions import require_values
from symfish.model.model import Model
from symfish.simulation.compiled import UNDEFINED, Compiled, compiled


def _per_capita(rate: sp.Expr, state: sp.Symbol) -> sp.Expr | None:
    """rate/state, if the state is a factor of every term."""
    if rate == state or (rate.is_Pow and rate.base == state and rate.exp.is_Rational and rate.exp >= 1):
        return rate / state
    parts = [_per_capita(part, state) for part in rate.args] if rate.is_Add or rate.is_Mul else []
    if rate.is_Add:
        return None if None in parts else sp.Add(*parts)
    k = next((k for k, part in enumerate(parts) if part is not None), None)
    return None if k is None else sp.Mul(*rate.args[:k], parts[k], *rate.args[k + 1 :])


@lru_cache(maxsize=4096)
def growth_rate(rate: sp.Expr, state: sp.Symbol) -> sp.Expr | None:
    """g, if the rate is the state times a g that stays finite as the state falls to zero."""
    growth = _per_capita(rate, state)
    if growth is None:
        return None
    risky = (
        n for n in growth.atoms(sp.Pow, sp.Function) if not (n.is_Pow and n.exp.is_Integer and n.exp > 0)
    )
    at_zero = (substitute(n, {state: sp.S.Zero}, lambda exponent: True) for n in risky if n.has(state))
    return None if any(map(is_undefined, at_zero)) else growth


@dataclass(frozen=True)
class _Functions:
    exprs: tuple[sp.Expr, ...]
    states: tuple[sp.Symbol, ...]
    inputs: tuple[sp.Symbol, ...]

    @cached_property
    def rates(self) -> Compiled:
        return compiled(self.exprs, self.inputs)

    @cached_property
    def slopes(self) -> tuple[Any, Compiled]:
        """Where the Jacobian is not zero, and those entries. Only a stiff run asks for them."""
        entries = [entry for row in jacobian_of(self.exprs, self.states) for entry in row]
        places = [k for k, entry in enumerate(entries) if entry != 0]
        return np.array(places, dtype=int), compiled([entries[k] for k in places], self.inputs)

    @cached_property
    def with_slopes(self) -> tuple[Any, Compiled]:
        """The rates, then their derivatives by the states and by the parameters, row by row, less the zeros."""
        entries = [entry for row in jacobian_of(self.exprs, self.inputs[1:]) for entry in row]
        places = [k for k, entry in enumerate(entries) if entry != 0]
        return np.array(places, dtype=int), compiled(
            [*self.exprs, *(entries[k] for k in places)], self.inputs
        )


_functions = lru_cache(maxsize=64)(_Functions)


def require_start(model: Model) -> None:
    lacking = [state for state in model.states if state not in model.initial]
    if lacking:
        name = lacking[0]
        advice = (
            f'Add {name}(0) = ... to the model, or give it with --set "{name}(0)=..." or with with_values.'
        )
        raise InputError(
            f"{' and '.join(map(str, lacking))} ha{'ve' if lacking[1:] else 's'} no start. {advice}"
        )


def start_of(model: Model) -> list[float]:
    require_start(model)
    require_values(model, [*model.rates.values(), *model.initial.values(), *model.history.values()])
    starts = [substitute(model.initial[state], model.values) for state in model.states]
    for state, start in zip(model.states, starts, strict=True):
        if is_undefined(start) or not start.is_real or not math.isfinite(float(start)):
            raise InputError(f"At these values the start of {state} is not a finite real number.")
    return list(map(float, starts))


class Exhausted(Exception):
    """A run that was given a budget has spent it. The argument is the time that it came to."""


class Flow:
    """`rates` and `jacobian` take the coordinates u, and give NaN where the model is undefined."""

    def __init__(
        self,
        model: Model,
        start: list[float],
        transform: bool,
        rates: Any = None,
        values: dict[sp.Symbol, float] | None = None,
    ) -> None:
        self.model, self.start = model, start
        self.values = values or {p: float(model.values[p]) for p in model.parameters if p in model.values}
        exprs = list(rates or model.rates.values())
        self.logged, self.held = list[int](), list[int]()
        for i, state in enumerate(model.states if transform else ()):
            if start[i] >= 0 and (growth := growth_rate(exprs[i], state)) is not None:
                (self.logged if start[i] else self.held).append(i)
                exprs[i] = growth if start[i] else sp.S.Zero
        self._functions = _functions(tuple(exprs), model.states, (model.time, *model.states, *self.values))
        self._rates, self._numbers = self._functions.rates, tuple(self.values.values())
        self.window = (-math.inf, math.inf)  # time is kept inside, so that a jump at its edge is not seen
        self.slack = [0.0] * len(start)  # how far below zero a state may be, and count as zero under a root
        self.evaluations, self.budget = 0, math.inf

    def coordinates(self, states: list[float]) -> Any:
        return np.array([math.log(x) if i in self.logged else x for i, x in enumerate(states)])

    def states(self, u: Any) -> Any:
        """From coordinates, in the last axis."""
        x = np.array(u, dtype=float)
        with np.errstate(all="ignore"):
            x[..., self.logged] = np.exp(x[..., self.logged])
        x[..., self.held] = 0.0
        return x

    def _at(self, function: Compiled, t: float, u: Any) -> list[float] | None:
        x, (early, late) = u.tolist(), self.window
        t = early if t < early else late if t > late else float(t)
        try:
            for i in self.logged:
                x[i] = math.exp(x[i]) if x[i] > -700 else 1e-304
            for i in self.held:
                x[i] = 0.0
            try:
                return function(t, *x, *self._numbers)
            except ValueError:
                x = [0.0 if -slack < value < 0 else value for value, slack in zip(x, self.slack, strict=True)]
                return function(t, *x, *self._numbers)
        except UNDEFINED:
            return None

    def rates(self, t: float, u: Any) -> list[float]:
        self.evaluations += 1
        if self.evaluations > self.budget:
            raise Exhausted(t)
        return self._at(self._rates, t, u) or [math.nan] * len(u)

    def jacobian(self, t: float, u: Any) -> Any:
        """Zero where the rates have no derivative. That slows an implicit step, but does not falsify it."""
        places, function = self._functions.slopes
        matrix = np.zeros((len(u), len(u)))
        matrix.flat[places] = self._at(function, t, u) or 0.0
        with np.errstate(all="ignore"):
            matrix[:, self.logged] *= np.exp(u[self.logged])
        return np.nan_to_num(matrix, nan=0.0, posinf=0.0, neginf=0.0)

    def with_sensitivities(self, free: list[sp.Symbol]) -> Callable[[float, Any], Any]:
        """The rates of u and then of du/dp for each free symbol. A start has no term of its own."""
        size, (places, function) = len(self.start), self._functions.with_slopes
        # The last column stays zero, and stands for the starts.
        slopes = np.zeros((size, size + len(self.values) + 1))
        rows, columns = np.divmod(places, size + len(self.values))
        own = np.array([size + list(self.values).index(p) if p in self.values else -1 for p in free])
        logged, out = np.array([i in self.logged for i in range(size)]), np.empty((1 + len(free), size))

        def rates(t: float, y: Any) -> Any:
            self.evaluations += 1
            found = self._at(function, t, y[:size])
            if found is None:
                return np.full(len(y), np.nan)
            out[0], slopes[rows, columns] = found[:size], found[size:]
            chain = np.exp(y[:size] * logged)
            out[1:] = (y[size:].reshape(-1, size) * chain) @ slopes[:, :size].T + slopes[:, own].T
            return out.ravel()

        return rates

    def stays_nonnegative(self) -> Any:
        """Which states seem unable to cross zero. A sample suffices, because this only sets tolerances."""
        size, base = len(self.start), np.where(np.array(self.start) > 0, self.start, 1.0)
        likely = np.array(self.start) >= 0
        for i in set(range(size)).difference(self.logged, self.held):
            for scale in (1e-3, 1.0, 1e3):
                u = self.coordinates(list(base * scale))
                u[i] = 0.0
                likely[i] &= not self.rates(0.0, u)[i] < 0
        return likely
