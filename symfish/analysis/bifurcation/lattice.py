"""The equilibria on a grid of two parameters, spread by Newton's method from some cells that are solved in full."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from symfish.algebra.delay_roots import Linear, verdict_of_roots
from symfish.analysis.bifurcation.branches import Sizes
from symfish.analysis.bifurcation.field import Face, Field
from symfish.analysis.bifurcation.seeds import Seed, Seeder

_SLOTS = 12  # equilibria on one face, in one cell


class Lattice:
    """A cell's number is row × count + column; the first parameter runs along a row."""

    def __init__(self, field: Field, count: int) -> None:
        self.field, self.count, self.seeder = field, count, Seeder(field)
        # The centres are rounded, to keep exact work quick, and are off the round values at which cases coincide.
        steps = [(axis.high - axis.low) / count for axis in field.axes]
        self.lines = [
            np.round(axis.low + (np.arange(count) + shift) * step, 3 - int(np.floor(np.log10(step))))
            for axis, step, shift in zip(field.axes, steps, (0.487, 0.521), strict=True)
        ]
        self.values = np.stack(np.meshgrid(*self.lines), axis=-1).reshape(-1, 2)
        self.found: dict[Face, Any] = {}  # by cell, slot and active state; NaN where empty
        marks = np.linspace(0, count - 1, 4).round().astype(int)
        seeds = {
            cell: self.seeder.at(self.values[cell])
            for cell in np.add.outer(marks * count, marks).ravel().tolist()
        }
        self.sizes = Sizes(len(field.model.states), [seed for some in seeds.values() for seed in some])
        self.spread(seeds)

    def spread(self, seeds: dict[int, list[Seed]]) -> bool:
        """Whether any of these was new."""
        is_new = False
        for face in dict.fromkeys(seed.face for some in seeds.values() for seed in some):
            self.found.setdefault(face, np.full((len(self.values), _SLOTS, len(face.active)), np.nan))
            cells, points = map(
                np.array,
                zip(
                    *(
                        (cell, seed.point[:-2])
                        for cell, some in seeds.items()
                        for seed in some
                        if seed.face is face
                    ),
                    strict=True,
                ),
            )
            if not face.active:
                continue
            while len((new := self._stored(face, cells, points))[0]):
                is_new, (rows, columns) = True, np.divmod(new[0], self.count)
                moves = [(new[0] + move)[inside] for move, inside in self._neighbours(rows, columns)]
                guesses = [new[1][inside] for _, inside in self._neighbours(rows, columns)]
                cells, points = self._solved(face, np.concatenate(moves), np.concatenate(guesses))
        return is_new

    def _neighbours(self, rows: Any, columns: Any) -> list[tuple[int, Any]]:
        return [
            (1, columns < self.count - 1),
            (-1, columns > 0),
            (self.count, rows < self.count - 1),
            (-self.count, rows > 0),
        ]

    def _solved(self, face: Face, cells: Any, points: Any) -> tuple[Any, Any]:
        least, size = self.sizes.least[face.active], len(face.active)
        done, moving = np.zeros(len(cells), bool), np.arange(len(cells))
        with np.errstate(all="ignore"):
            for _ in range(12):
                residuals, jacobians = face.equations(np.hstack([points[moving], self.values[cells[moving]]]))
                regular = np.abs(np.linalg.slogdet(np.nan_to_num(jacobians[..., :size]))[0]) > 0
                moving, steps = (
                    moving[regular],
                    np.linalg.solve(np.nan_to_num(jacobians[regular, :, :size]), residuals[regular, :, None])[
                        ..., 0
                    ],
                )
                points[moving] -= steps
                sizes = (np.abs(steps) / np.hypot(points[moving], least)).max(axis=1, initial=0)
                done[moving[sizes < 1e-11]], moving = True, moving[sizes >= 1e-11]
        points[np.abs(points) < 1e-8 * least] = 0
        done &= (np.abs(points) < 1e12 * self.sizes.usual[face.active]).all(axis=1)
        for k in np.flatnonzero(done & (points == 0).any(axis=1)):
            done[k] = self.field.face(face.filled(points[k]) == 0) is face
        return cells[done], points[done]

    def _stored(self, face: Face, cells: Any, points: Any) -> tuple[Any, Any]:
        """Keeps, and gives, those that were not known."""
        table, least, new = self.found[face], self.sizes.least[face.active], [(cells[:0], points[:0])]
        while len(cells):
            known = (
                (np.abs(table[cells] - points[:, None]) <= 1e-6 * np.hypot(points, least)[:, None])
                .all(axis=2)
                .any(axis=1)
            )
            slots = (~np.isnan(table[cells, :, 0])).sum(axis=1)
            cells, points, slots = (array[~known & (slots < _SLOTS)] for array in (cells, points, slots))
            first = np.unique(cells, return_index=True)[1]
            table[cells[first], slots[first]] = points[first]
            new.append((cells[first], points[first]))
        return np.concatenate([c for c, _ in new]), np.concatenate([p for _, p in new])

    def _points(self, face: Face, cells: Any) -> tuple[Any, Any]:
        table = self.found[face][cells]
        where, slots = (
            np.nonzero(~np.isnan(table[..., 0]))
            if face.active
            else (np.arange(len(cells)), np.zeros(len(cells), int))
        )
        return cells[where], np.hstack([table[where, slots], self.values[cells[where]]])

    def seeds(self, cells: Sequence[int]) -> Iterator[Seed]:
        return (Seed(face, point) for face in self.found for point in self._points(face, np.array(cells))[1])

    def judged(self) -> list[list[tuple[tuple[bool, ...], str]]]:
        """Each cell's equilibria, as their verdicts and which states are not zero. Of populations, the feasible."""
        cases: list[list[tuple[tuple[bool, ...], str]]] = [[] for _ in self.values]
        for face in self.found:
            cells, points = self._points(face, np.arange(len(self.values)))
            states = face.states(points)
            states[
                np.abs(states)
                < 1e-12 * np.abs(states).max(axis=1, keepdims=True, initial=0) * bool(self.field.level)
            ] = 0
            kept = (states >= 0).all(axis=1) | (not self.field.is_population)
            for cell, present, verdict in zip(
                cells[kept], (states[kept] != 0).tolist(), _verdicts(face, points[kept]), strict=True
            ):
                cases[cell].append((tuple(present), verdict))
        return [sorted(case) for case in cases]


def _verdicts(face: Face, points: Any) -> list[str]:
    if not len(points):
        return []
    matrices, delays = face.matrices(points)
    is_defined = np.isfinite(matrices).all(axis=(1, 2, 3))
    roots = np.linalg.eigvals(np.nan_to_num(matrices).sum(axis=1))
    noise, rightmost = 1e-12 * np.abs(roots).max(axis=1), roots.real.max(axis=1)
    found = np.select(
        [~is_defined, rightmost > noise, rightmost < -noise], ["undecided", "unstable", "stable"], "marginal"
    ).tolist()
    # An odd number of positive roots is there for every delay.
    for k in np.flatnonzero(
        is_defined & matrices[:, 1:].any(axis=(1, 2, 3)) & ((roots.real > 0).sum(axis=1) % 2 == 0)
    ):
        found[k] = verdict_of_roots(*Linear(matrices[k, 0], matrices[k, 1:], delays[k]).roots())
    return list(found)
