"""A periodic orbit as piecewise quartics, collocated at Gauss points on an adapted mesh, with or without delays.

Time is scaled to one period. A population that is a factor of its own rate is taken as its logarithm.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import sympy as sp
from scipy.sparse import csc_matrix
from scipy.sparse.linalg import splu

from symfish.algebra.calculus import derivative, jacobian_of
from symfish.algebra.substitution import substitute
from symfish.analysis.bifurcation.field import Face, Field, Function
from symfish.model.delays import lagged
from symfish.simulation.flow import growth_rate

_DEGREE, MAX_INTERVALS, _MAX_PAST = 4, 240, 900
_NODES = np.linspace(0, 1, _DEGREE + 1)
_BASIS = np.linalg.inv(np.vander(_NODES, increasing=True))
_GAUSS = (np.polynomial.legendre.leggauss(_DEGREE)[0] + 1) / 2


@dataclass(frozen=True)
class Orbit:
    """`nodes` is by node and state. As one vector, they are followed by the period's logarithm and the parameter."""

    edges: Any
    nodes: Any
    period: float
    value: float

    def times(self, shares: Any = _NODES[:-1]) -> Any:
        return (self.edges[:-1, None] + np.diff(self.edges)[:, None] * shares).ravel()

    @cached_property
    def weights(self) -> Any:
        return np.repeat(np.diff(self.edges) / _DEGREE, _DEGREE)

    def basis(self, times: Any) -> tuple[Any, Any, Any]:
        """For each time: its nodes, counted on through other periods, and their shares of the value and the slope."""
        turns, within = np.divmod(times, 1.0)
        k = np.clip(np.searchsorted(self.edges, within, "right") - 1, 0, len(self.edges) - 2)
        widths = np.diff(self.edges)[k]
        powers = np.vander((within - self.edges[k]) / widths, _DEGREE + 1, increasing=True)
        slopes = (powers[:, :-1] * np.arange(1, _DEGREE + 1)) @ _BASIS[1:] / widths[:, None]
        return (
            (turns.astype(int) * len(self.nodes) + k * _DEGREE)[:, None] + np.arange(_DEGREE + 1),
            powers @ _BASIS,
            slopes,
        )

    def combined(self, places: Any, shares: Any) -> Any:
        return np.einsum("tk,tki->ti", shares, self.nodes[places % len(self.nodes)])

    def __call__(self, times: Any, order: int = 0) -> Any:
        places, *shares = self.basis(times)
        return self.combined(places, shares[order])

    def on(self, edges: Any) -> "Orbit":
        return replace(self, edges=edges, nodes=self(replace(self, edges=edges).times()))

    def vector(self) -> Any:
        return np.append(self.nodes, [np.log(self.period), self.value])

    def moved(self, vector: Any) -> "Orbit":
        return Orbit(
            self.edges,
            vector[:-2].reshape(self.nodes.shape),
            float(np.exp(min(vector[-2], 700))),
            float(vector[-1]),
        )

    def better_edges(self, scale: Any) -> Any:
        """A mesh that spreads the fifth derivative evenly, for an error near 1e-7. None if that takes too many."""
        widths = np.diff(self.edges)
        pieces = self.nodes[
            (_DEGREE * np.arange(len(widths))[:, None] + np.arange(_DEGREE + 1)) % len(self.nodes)
        ]
        fourth = 24 * np.einsum("k,tki->ti", _BASIS[-1], pieces) / widths[:, None] ** 4 / scale
        fifth = (
            np.abs(np.roll(fourth, -1, axis=0) - fourth).max(axis=1) * 2 / (widths + np.roll(widths, -1))
        ) ** 0.2
        density = (fifth + np.roll(fifth, 1)) / 2
        total = np.append(0, np.cumsum((density + 0.15 * density @ widths + 1e-9) * widths))
        count = max(int(total[-1] / 0.35), 20)
        return (
            np.interp(np.linspace(0, total[-1], min(count, MAX_INTERVALS) + 1), total, self.edges)
            if count < 2 * MAX_INTERVALS
            else None
        )


class Collocation:
    """All the states take part, so that the multipliers across a face are found too."""

    def __init__(self, field: Field, face: Face, state: Any, least: Any) -> None:
        model, (rates, lags), parameter = field.model, lagged(field.model), field.axes[0].symbol
        growths = [
            growth_rate(rate, x) if value > 0 else None
            for x, rate, value in zip(model.states, rates, state, strict=True)
        ]
        self.logged, self.size, self.active = (
            np.array([g is not None for g in growths]),
            len(rates),
            face.active,
        )
        self.scale = np.where(self.logged, 1.0, np.hypot(state, least))
        symbols = {node.args: z for z, node in lags.items()}
        columns = [
            list(model.states),
            *([symbols.get((x, delay), sp.Dummy()) for x in model.states] for delay in model.delays),
        ]
        powers = {
            z: sp.exp(z)
            for column in columns
            for z, is_logged in zip(column, self.logged, strict=True)
            if is_logged
        }
        exprs = [substitute(rate if g is None else g, powers) for rate, g in zip(rates, growths, strict=True)]
        inputs = [*(z for column in columns for z in column), parameter]
        self._rates = Function(
            [e for rate, row in zip(exprs, jacobian_of(exprs, inputs), strict=True) for e in (rate, *row)],
            inputs,
        )
        self._delays = Function(
            [e for delay in (sp.S.Zero, *model.delays) for e in (delay, derivative(delay, parameter))],
            [parameter],
        )

    def states(self, coordinates: Any) -> Any:
        return np.where(self.logged, np.exp(np.minimum(coordinates, 700) * self.logged), coordinates)

    def _linearised(self, orbit: Orbit) -> tuple[Any, Any, Any, Any]:
        """The residual; its derivatives by delay, time, node and two states; those nodes; and the last two columns."""
        times, size, period = orbit.times(_GAUSS), self.size, orbit.period
        delays, changes = self._delays(np.array([orbit.value])).reshape(-1, 2).T
        bases = [orbit.basis(times - max(delay, 0) / period) for delay in delays]
        table = self._rates(
            np.column_stack(
                [*(orbit.combined(*basis[:2]) for basis in bases), np.full(len(times), orbit.value)]
            )
        ).reshape(len(times), size, -1)
        rates, matrices = table[..., 0], np.split(table[..., 1:-1], len(bases), axis=2)
        slopes = [orbit.combined(basis[0], basis[2]) for basis in bases]
        pulls = np.array(
            [np.einsum("tij,tj->ti", matrix, slope) for matrix, slope in zip(matrices, slopes, strict=True)]
        )
        last = np.stack(
            [
                -period * rates - np.tensordot(delays, pulls, 1),
                np.tensordot(changes, pulls, 1) - period * table[..., -1],
            ],
            axis=-1,
        )
        entries = np.array(
            [
                -period * basis[1][:, :, None, None] * matrix[:, None]
                for basis, matrix in zip(bases, matrices, strict=True)
            ]
        )
        entries[0] += bases[0][2][:, :, None, None] * np.eye(size)
        return (
            (slopes[0] - period * rates).ravel(),
            entries,
            np.array([basis[0] for basis in bases]),
            last.reshape(-1, 2),
        )

    def _sparse(self, entries: Any, nodes: Any) -> tuple[Any, Any, Any]:
        """The entries that are not zero, with their rows and columns."""
        lag, time, node, i, j = np.nonzero(entries)
        return entries[lag, time, node, i, j], self.size * time + i, self.size * nodes[lag, time, node] + j

    def corrected(self, guess: Orbit, normal: Any, scale: Any) -> Orbit | None:
        """The orbit in phase with `guess`, in the plane through it. `scale` is that of each unknown."""
        count, vector, before = guess.nodes.size, guess.vector(), 3.0
        phase = np.append(guess(guess.times(), 1) * guess.weights[:, None], [0, 0]) / scale**2
        sizes = np.append(
            scale[:count] / np.repeat(guess.weights, self.size),
            [1e6 * np.abs(row * scale).max() for row in (phase, normal)],
        )
        every, own = np.arange(count + 2), np.arange(count)
        with np.errstate(all="ignore"):
            for _ in range(8):
                residual, entries, nodes, last = self._linearised(guess.moved(vector))
                entries, rows, columns = self._sparse(entries, nodes)
                entries = np.concatenate([entries, *last.T, phase, normal])
                rows = np.concatenate([rows, own, own, 0 * every + count, 0 * every + count + 1])
                columns = np.concatenate(
                    [columns % count, 0 * own + count, 0 * own + count + 1, every, every]
                )
                if not np.isfinite(entries).all():
                    return None
                try:
                    factors = splu(
                        csc_matrix((entries * scale[columns] / sizes[rows], (rows, columns))),
                        permc_spec="NATURAL" if len(self._delays.exprs) == 2 else "COLAMD",
                    )
                except RuntimeError:
                    return None
                step = factors.solve(np.append(residual, [0, 0]) / sizes)
                if not (size := np.abs(step).max()) < before:
                    return None
                vector, before = vector - step * scale, size
                if size < 1e-6:
                    found = guess.moved(vector)
                    found.nodes[:, np.setdiff1d(range(self.size), self.active)] = 0
                    return found
        return None

    def multipliers(self, orbit: Orbit) -> Any:
        """The largest first, without the one that is always 1; or None if they cannot be trusted."""
        with np.errstate(all="ignore"):
            found = self._of_the_past(orbit) if len(self._delays.exprs) > 2 else self._across_the_flow(orbit)
        return None if found is None else found[np.argsort(-np.abs(found))].astype(complex)

    def _across_the_flow(self, orbit: Orbit) -> Any:
        """Each short step's map is projected across the flow, which keeps canards and saddle loops accurate."""
        size, widths = self.size, np.diff(orbit.edges)
        table = self._table(orbit, orbit.times(np.array([0.5])))
        stiffness = (
            np.abs(np.linalg.eigvals(np.nan_to_num(table[..., 1:-1]))).max(axis=1) * widths * orbit.period
        )
        cuts = np.append(0, np.cumsum(np.clip(np.ceil(stiffness / 3), 1, 40)))
        fine = orbit.on(np.interp(np.arange(cuts[-1] + 1), cuts, orbit.edges))
        steps = (
            self._linearised(fine)[1][0]
            .transpose(0, 2, 1, 3)
            .reshape(-1, _DEGREE * size, (_DEGREE + 1) * size)
        )
        flow = self._table(fine, fine.edges[:-1])[..., 0] / self.scale
        if not (np.isfinite(steps).all() and np.isfinite(flow).all()):
            return None
        maps = (
            np.linalg.solve(steps[..., size:], -steps[..., :size])[:, -size:]
            * self.scale
            / self.scale[:, None]
        )
        across, product, growth = np.linalg.svd(flow[:, None])[2][:, 1:], np.eye(size - 1), 0.0
        for factor in np.roll(across, -1, axis=0) @ maps @ across.transpose(0, 2, 1):
            product = factor @ product
            largest = np.abs(product).max() or 1.0
            product, growth = product / largest, growth + np.log(largest)
        return np.linalg.eigvals(product) * np.exp(min(growth, 700))

    def _table(self, orbit: Orbit, times: Any) -> Any:
        """By time and rate: its value, and then its derivatives. A delayed value is taken as the present one."""
        states = np.tile(orbit(times), len(self._delays.exprs) // 2)
        return self._rates(np.column_stack([states, np.full(len(times), orbit.value)])).reshape(
            len(times), self.size, -1
        )

    def stillness(self, orbit: Orbit) -> float:
        """The least speed on the orbit, over the greatest."""
        speeds = np.linalg.norm(
            self._table(orbit, orbit.times())[..., 0]
            * np.where(self.logged, np.exp(orbit.nodes - orbit.nodes.max(axis=0)), 1 / self.scale),
            axis=1,
        )
        return float(speeds.min() / speeds.max())

    def _of_the_past(self, orbit: Orbit) -> Any:
        """From the map of the past to the past one period later. One of them must be 1, which tests the others."""
        entries, rows, columns = self._sparse(*self._linearised(orbit)[1:3])
        size, count = self.size, orbit.nodes.size
        first = min(columns.min() // size * size, 0)
        matrix = csc_matrix((entries, (rows, columns - first)), (count, count + size - first))
        past = size - first
        # A past value that no rate reads, now or in a later period, adds only a zero multiplier.
        used = np.flatnonzero(
            np.isin(np.arange(past) % size, (columns[columns < 0]) % size) | (np.arange(past) >= past - size)
        )
        if len(used) > _MAX_PAST:
            return None
        whole = np.vstack([np.eye(past)[:, used], splu(matrix[:, past:]).solve(-matrix[:, used].toarray())])
        found = np.linalg.eigvals(whole[count:][used]) if np.isfinite(whole).all() else np.zeros(1)
        trivial = np.argmin(np.abs(found - 1))
        others, error = np.delete(found, trivial), abs(found[trivial] - 1)
        return others if error < 0.02 or np.abs(others).max(initial=0) > 100 * (1 + error) else None
