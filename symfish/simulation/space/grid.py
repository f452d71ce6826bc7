"""Finite volumes about the nodes of a grid. The error is of second order, also across a jump, where there is a node."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
import sympy as sp
from scipy.interpolate import CubicSpline

from symfish.errors import InputError
from symfish.model.space import negative_diffusion
from symfish.simulation.space.medium import Medium

MAX_CELLS = 200_000


def shared_out(edges: Any, cells: int) -> Any:
    """Cells for each piece by its length: at least one, and as near to `cells` in all as that allows."""
    shares = (edges - edges[0]) / (edges[-1] - edges[0])
    return np.maximum(np.diff(np.round(shares * cells)), 1).astype(int)


def checked_cells(cells: Any) -> None:
    if cells is not None and not (isinstance(cells, int | np.integer) and 4 <= cells <= MAX_CELLS):
        raise InputError(f"cells must be a whole number from 4 to {MAX_CELLS}, not {cells!r}.")


class Grid:
    """A state vector `u` runs by node and then by state, so that its Jacobian has a band for each state on either side.

    A value in `values` may be an array with a number for each node.
    """

    def __init__(self, medium: Medium, cells: Any, values: Mapping[sp.Symbol, Any] | None = None) -> None:
        self.medium, self.values, m = medium, {**medium.values, **(values or {})}, medium.size
        plain = {p: float(np.mean(value)) for p, value in self.values.items()}
        self.edges = medium.edges(plain)
        if np.ndim(cells) and len(cells) != len(self.edges) - 1:
            self.edges, cells = (
                self.edges[[0, -1]],
                [sum(cells)],
            )  # a jump has left the habitat, or entered it
        self.counts = np.array(cells) if np.ndim(cells) else shared_out(self.edges, cells)
        pieces = [
            np.linspace(a, b, n + 1)[1:] for (a, b), n in zip(pairwise(self.edges), self.counts, strict=True)
        ]
        self.x = np.concatenate([self.edges[:1], *pieces])
        self.cells, self.shape, h = len(self.x) - 1, (len(self.x), m), np.diff(self.x)
        # A formula is taken just inside each piece, and so twice at a node between two.
        self.joints, nudge = np.cumsum(self.counts)[:-1], 1e-11 * (self.x[-1] - self.x[0])
        self._places = np.append(self.x, self.x[self.joints] + nudge)
        self._places[[*self.joints, self.cells]] -= nudge
        self._places[0] += nudge
        self._nodes = np.append(np.arange(len(self.x)), self.joints)
        halves = np.append(np.append(0, h) + np.append(h, 0), h[self.joints]) / 2
        halves[self.joints] = h[self.joints - 1] / 2
        self._halves, self.volumes = halves, self._summed(halves.copy())
        space, states = medium.space, medium.model.states
        inner, outer = [space.diffusion[u] for u in states], [space.factors[u] for u in states]
        middles = (self.x[1:] + self.x[:-1]) / 2
        inside, outside = medium.at(inner, middles, plain).T, medium.at(outer, self._places, plain).T
        self.diffusivity = inside * medium.at(outer, middles, plain).T
        for k, i in np.argwhere(~(self.diffusivity >= 0) | np.isinf(self.diffusivity))[:1]:
            where = f" at {medium.x} = {middles[k]:.4g}"
            if self.diffusivity[k, i] < 0:
                raise negative_diffusion(states[i], where)
            raise InputError(f"The diffusion of {states[i]} has no finite value{where}.")
        capacities = halves[:, None] / np.maximum(np.abs(outside), 1e-200)
        self.capacity = self._summed(capacities.copy())
        self._shares = capacities / self.capacity[self._nodes]
        conductance, zero = np.abs(inside) / h[:, None], np.zeros((1, m))
        self.up, self.down = (
            np.vstack(part) / self.capacity for part in ([conductance, zero], [zero, conductance])
        )
        numbers = [np.asarray(self.values[p], float) for p in medium.parameters]
        self._numbers = [v[self._nodes] if v.ndim else v[()] for v in numbers]
        self._set_ends(np.abs(medium.at(inner, self._places[[0, self.cells]], plain).T), plain)

    def _set_ends(self, diffusion: Any, plain: Mapping[sp.Symbol, float]) -> None:
        medium, ends = self.medium, [0, -1]
        conditions = [medium.space.ends[u][side] for side in (0, 1) for u in medium.model.states]
        table = medium.at([part for end in conditions for part in end], 0.0, plain).reshape(2, -1, 3)
        a, b, self._totals = np.moveaxis(table, 2, 0)
        if not np.isfinite(table).all() or ((a == 0) & (b == 0)).any():
            raise InputError("At these values the condition at an end is undefined.")
        self.fixed = np.zeros(self.shape, bool)
        self.fixed[ends] = b == 0
        self._is_held, self._held_by = b == 0, np.where(b == 0, a, 1.0)
        self._inflow = np.array([[-1], [1]]) * diffusion / np.where(b == 0, np.inf, b) / self.capacity[ends]
        self.loss = self._inflow * a
        totals = [end.total for end in conditions]
        self._varying = medium.function(totals) if any(e.has(medium.model.time) for e in totals) else None
        self._held_places = np.flatnonzero(self.fixed)
        self._is_open = bool(self._varying or self.loss.any() or (self._inflow * self._totals).any())

    def _summed(self, table: Any) -> Any:
        """From places to nodes."""
        table[self.joints] += table[len(self.x) :]
        return table[: len(self.x)]

    def totals(self, t: float) -> Any:
        if self._varying is None:
            return self._totals
        return np.reshape(self._varying(*[0.0] * (self.shape[1] + 1), np.float64(t), *self._numbers), (2, -1))

    def held(self, u: Any, t: float = 0.0) -> Any:
        """By node and state, with the fixed ends put in."""
        u = np.array(u).reshape(self.shape)
        u[:: self.cells] = np.where(self._is_held, self.totals(t) / self._held_by, u[:: self.cells])
        return u

    def _at_places(self, function: Any, u: Any, t: float) -> Any:
        columns = function(*(u[self._nodes] if len(self.joints) else u).T, self._places, t, *self._numbers)
        table = np.empty((len(self._places), len(columns)))
        for k, column in enumerate(columns):
            table[:, k] = column
        return table

    def averaged(self, function: Any, u: Any, t: float = 0.0) -> Any:
        """By node, a function of the medium that has the same number of entries for each state."""
        table = self._at_places(function, u, t)
        if len(self.joints):
            table = self._summed(table * np.repeat(self._shares, table.shape[1] // self.shape[1], axis=1))
        return table

    def integral(self, function: Any, u: Any) -> Any:
        """By node, the share of each entry's integral over the habitat."""
        return self._summed(self._at_places(function, u, 0.0) * self._halves[:, None])

    def sampled(self, exprs: Sequence[sp.Expr]) -> Any:
        """A formula of place for each state."""
        with np.errstate(all="ignore"):
            return self.held(self.averaged(self.medium.function(exprs), np.zeros(self.shape)))

    def rates(self, t: float, u: Any) -> Any:
        u = u.reshape(self.shape) if self._varying is None else self.held(u, t)
        change, steps = self.averaged(self.medium.rates, u, np.float64(t)), u[1:] - u[:-1]
        change[:-1] += self.up[:-1] * steps
        change[1:] -= self.down[1:] * steps
        if self._is_open:
            change[:: self.cells] += self._inflow * self.totals(t) - self.loss * u[:: self.cells]
        change = change.ravel()
        change[self._held_places] = 0.0
        return change

    def local_slopes(self, u: Any, t: float = 0.0) -> Any:
        """The Jacobian of the reaction terms, by node. Where it is undefined, it is taken just above zero."""
        u = u.reshape(self.shape)
        table = self.averaged(self.medium.slopes, u, np.float64(t))
        if not np.isfinite(table).all():
            nearby = self.averaged(self.medium.slopes, np.maximum(u, 1e-60), np.float64(t))
            table = np.where(np.isfinite(table), table, nearby)
        return np.where(np.isfinite(table), table, 0.0).reshape(*self.shape, -1)

    @cached_property
    def _diffusion_bands(self) -> Any:
        m = self.shape[1]
        bands, diagonal = np.zeros((2 * m + 1, *self.shape)), -self.up - self.down
        diagonal[:: self.cells] -= self.loss
        bands[0, 1:], bands[m], bands[-1, :-1] = self.up[:-1], diagonal, self.down[1:]
        return bands

    @cached_property
    def _free_bands(self) -> Any:
        m, free = self.shape[1], ~self.fixed.ravel()
        return np.array([free & np.roll(free, m - row) for row in range(2 * m + 1)])

    def jacobian(self, t: float, u: Any) -> Any:
        """In LAPACK's band form, with zeros in the rows and columns of the fixed ends."""
        m, bands = self.shape[1], self._diffusion_bands.copy()
        local = self.local_slopes(u if self._varying is None else self.held(u, t), t)
        for j in range(m):
            bands[m - j : 2 * m - j, :, j] += local[:, :, j].T
        return bands.reshape(2 * m + 1, -1) * self._free_bands

    def finer(self, factor: int = 2) -> "Grid":
        return Grid(self.medium, self.counts * factor, self.values)

    def interpolated(self, table: Any, x: Any) -> Any:
        """From the nodes, along the first axis, to other places: by a cubic spline on each piece."""
        found = np.empty((len(x), *table.shape[1:]))
        piece = np.clip(np.searchsorted(self.edges, x) - 1, 0, len(self.counts) - 1)
        for k, (first, last) in enumerate(pairwise([0, *np.cumsum(self.counts)])):
            found[piece == k] = CubicSpline(self.x[first : last + 1], table[first : last + 1])(x[piece == k])
        return found

    def roughness(self, u: Any, sizes: Any) -> float:
        """The largest second difference within a piece, against each state's size."""
        bends = np.abs(np.diff(u, 2, axis=0)) / sizes
        return float(np.delete(bends, self.joints - 1, axis=0).max(initial=0))
