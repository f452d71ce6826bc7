"""A spatial model as numeric functions of place, before any grid is chosen."""

from collections.abc import Mapping, Sequence
from functools import cached_property, lru_cache, partial
from typing import Any

import numpy as np
import sympy as sp

from symfish.algebra.calculus import corners, jacobian_of
from symfish.algebra.substitution import substitute
from symfish.errors import InputError
from symfish.model.assumptions import dynamics, require_values
from symfish.model.model import Model
from symfish.model.space import space_of
from symfish.simulation.compiled import compiled, on_arrays
from symfish.simulation.knots import crossings

MAX_PIECES = 200
_PROBES = 8192
_compiled = lru_cache(maxsize=256)(compiled)


class Medium:
    """`others` are further formulas, such as the start, whose jumps and detail a grid must show.

    `free` has typical values of the parameters that will be varied, which need none in the model.
    """

    def __init__(
        self, model: Model, others: Sequence[sp.Expr] = (), free: Mapping[sp.Symbol, float] | None = None
    ) -> None:
        self.model, self.space = model, space_of(model, "profiles")
        self.x, self.size = self.space.variable, len(model.states)
        if self.space.extent is None:
            raise InputError(
                f"The habitat has no ends. Give them, as in 0 < {self.x} < 1, or space={{{self.x}: (0, 1)}}."
            )
        exprs, free = [*dynamics(model), *others], free or {}
        require_values(model._changed(values={**model.values, **free}), exprs)
        used = set(free).union(*(e.free_symbols for e in exprs))
        self.parameters = [p for p in model.parameters if p in used]
        self.values = {p: float(free[p] if p in free else model.values[p]) for p in self.parameters}
        fixed = {self.x, *self.parameters}
        self._data = list(
            dict.fromkeys(part for e in exprs for part in _largest_parts(e, fixed) if part.has(self.x))
        )
        self._switches = [c for c in corners(exprs) if c.has(self.x) and c.free_symbols <= fixed]
        rates = list(model.rates.values())
        self.rates = self.function(rates)
        self.slopes = self.function([e for row in jacobian_of(rates, model.states) for e in row])

    def function(self, exprs: Sequence[sp.Expr]) -> Any:
        """Of the states, the place, time and the parameters, on arrays."""
        return _compiled(tuple(exprs), (*self.model.states, self.x, self.model.time, *self.parameters), True)

    def at(self, exprs: Sequence[sp.Expr], x: Any, values: Mapping[sp.Symbol, Any]) -> Any:
        """By formula and place."""
        return np.array(on_arrays(exprs, {self.x: x, self.model.time: 0.0, **values}))

    def _one(self, expr: sp.Expr, values: Mapping[sp.Symbol, float], x: Any) -> Any:
        with np.errstate(all="ignore"):
            return _compiled((expr,), (self.x, *values), True)(x, *map(np.float64, values.values()))[0]

    def edges(self, values: Mapping[sp.Symbol, float]) -> Any:
        """The two ends, and the places between them at which a formula jumps or bends."""
        low, high = self.at(self.space.extent or (), 0.0, values)
        if not -np.inf < low < high < np.inf:
            raise InputError(f"At these values the habitat, from {low:g} to {high:g}, has no length.")
        found, near = np.zeros(0), 1e-9 * (high - low)
        for switch in self._switches:
            probes = np.unique([*np.linspace(low, high, 2001), *(found - near), *(found + near)])
            found = np.union1d(found, crossings(partial(self._one, switch, values), probes, False))
        inside = found[(found > low + near) & (found < high - near)]
        inside = inside[np.diff(inside, prepend=low) > near]
        if len(inside) > MAX_PIECES:
            raise InputError(f"The coefficients jump or bend at more than {MAX_PIECES} places.")
        return np.array([low, *inside, high])

    def detail(self, values: Mapping[sp.Symbol, float]) -> int:
        """The fewest cells that show each formula of place to a tenth of its range."""
        edges = self.edges(values)
        x = np.linspace(edges[0], edges[-1], 2 * _PROBES + 1)[1::2]
        table = self.at(self._data, x, values) if self._data else np.zeros((0, _PROBES))
        table = np.nan_to_num(table, posinf=0, neginf=0)
        piece, step = np.searchsorted(edges, x), 1
        while step < _PROBES // 16:
            bends = np.abs(table[:, : -2 * step] - 2 * table[:, step:-step] + table[:, 2 * step :])
            within = piece[: -2 * step] == piece[2 * step :]
            if (bends[:, within].max(axis=1, initial=0) > 0.2 * np.ptp(table, axis=1) + 1e-300).any():
                break
            step *= 2
        return _PROBES // step

    @cached_property
    def is_population(self) -> Any:
        """For each state, whether samples of its start, its rate and its ends keep it from going below zero."""
        model, edges, rng = self.model, self.edges(self.values), np.random.default_rng(0)
        known: dict[sp.Symbol, Any] = {u: 10 ** rng.uniform(-4, 4, 200) for u in model.states}
        x, found = np.linspace(edges[0], edges[-1], 200), []
        known |= {**self.values, model.time: rng.uniform(0, 100, 200)}
        for u, rate in model.rates.items():
            gains = [substitute(rate, {u: sp.S.Zero}, lambda exponent: True)]
            start = model.initial.get(u, sp.S.Zero).xreplace(dict(model.values))
            gains += [start + sp.Float(1e-12)] if start.free_symbols <= {self.x} else []
            for end, outward in zip(self.space.ends[u], (-1, 1), strict=True):
                gains.append(end.total * (end.value if end.slope == 0 else outward * end.slope))
            found.append(not (self.at([g for g in gains if not g.has(sp.zoo, sp.nan)], x, known) < 0).any())
        return np.array(found)


def _largest_parts(expr: sp.Basic, symbols: set[sp.Symbol]) -> list[sp.Expr]:
    if isinstance(expr, sp.Expr) and expr.free_symbols <= symbols:
        return [expr]
    return [part for argument in expr.args for part in _largest_parts(argument, symbols)]
