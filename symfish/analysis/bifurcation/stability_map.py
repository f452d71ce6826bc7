"""Which equilibria exist and are stable over two parameters, with the curves of folds and Hopf points."""

from collections import Counter
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy.ndimage import distance_transform_edt, label

from symfish.analysis.bifurcation.branches import Event, Slice
from symfish.analysis.bifurcation.curves import curve_through
from symfish.analysis.bifurcation.diagram import NAMES
from symfish.analysis.bifurcation.field import Axis, Field
from symfish.analysis.bifurcation.lattice import Lattice
from symfish.analysis.sensitivity.variations import Vary
from symfish.errors import InputError
from symfish.model.model import Model
from symfish.notation.document import Block, Bullets, Inline, Paragraph, Phrase, Table, counted, listed
from symfish.notation.numbers import rounded
from symfish.notation.tabular import Count, Label, Rows, Tabular

_MAX_SLICES, _MAX_CHECKS = 12, 24


@dataclass(frozen=True)
class Region:
    """The cells that have the same equilibria. Of a population model, only the feasible ones count.

    Attributes:
        equilibria: each one's states that are not zero, by name, and its verdict.
        share: the region's share of the map.
        example: the two values at a cell well inside it.
    """

    equilibria: tuple[tuple[tuple[str, ...], str], ...]
    share: float
    example: tuple[float, float]

    @property
    def stable(self) -> tuple[tuple[str, ...], ...]:
        """The states that are not zero, for each stable equilibrium."""
        return tuple(present for present, verdict in self.equilibria if verdict == "stable")


@dataclass(frozen=True, eq=False)
class BifurcationCurve:
    """A curve of bifurcations in the plane of two parameters.

    Attributes:
        kind: "fold", "branch" or "hopf".
        values: by point and parameter.
        states: by point and state.
        frequencies: along a Hopf curve; otherwise None.
    """

    kind: str
    values: Any = field(repr=False)
    states: Any = field(repr=False)
    frequencies: Any = field(repr=False)


@dataclass(frozen=True, eq=False, repr=False)
class StabilityMap(Tabular):
    """The equilibria over a rectangle of two parameters.

    Attributes:
        parameters: their names.
        values: each one's values at the centres of the cells.
        regions: the different sets of equilibria, the commonest first.
        grid: each cell's place in `regions`, by the first parameter and then the second.
        curves: the curves of bifurcations. Of a population model, only their feasible parts.
        notes: what may be missing.
    """

    parameters: tuple[str, ...]
    values: tuple[Any, ...]
    regions: tuple[Region, ...]
    grid: Any
    curves: tuple[BifurcationCurve, ...]
    notes: tuple[str, ...]
    _axes: list[Axis]
    _model: Model

    def _rows(self) -> Rows:
        names = [
            Label(" | ".join("+".join(present) or "0" for present in region.stable))
            for region in self.regions
        ]
        return [
            [Label(name) for name in (*self.parameters, "region", "equilibria", "stable")],
            *(
                [
                    self.values[0][i],
                    self.values[1][j],
                    Count(str(k + 1)),
                    Count(str(len(self.regions[k].equilibria))),
                    names[k],
                ]
                for (i, j), k in np.ndenumerate(self.grid)
            ),
        ]

    def _stable(self, region: Region) -> Phrase:
        write, parts = self._model._notation.at_equilibrium(), list[Inline]()
        for present, count in Counter(region.stable).items():
            pattern = write.vector(
                x if x.name in present else 0
                for x in self._model.states
                if x.name in present or len(self._model.states) <= 6
            )
            parts += [" and " * bool(parts), f"{count} of " * (count > 1), pattern]
        return parts or ["none"]

    def _blocks(self) -> list[Block]:
        first, second = (axis.label.phrase() for axis in self._axes)
        kinds = Counter(curve.kind for curve in self.curves)
        curves = listed(
            [counted(number, f"{NAMES[kind]} curve") for kind, number in sorted(kinds.items())]
            or ["no curve of bifurcations"]
        )
        opening = [
            f"On a grid of {len(self.grid)} by {len(self.grid)}, the plane of ",
            *first,
            " and ",
            *second,
            f" has {counted(len(self.regions), 'region')}, with ",
            *curves,
            ".",
        ]
        rows: list[list[Phrase]] = [
            [
                [str(k)],
                [rounded(100 * region.share, 3), "%"],
                [str(len(region.equilibria))],
                self._stable(region),
                *([rounded(v, 4)] for v in region.example),
            ]
            for k, region in enumerate(self.regions[:40], 1)
        ]
        table = Table(
            [["Region"], ["Share"], ["Equilibria"], ["Stable"], ["For example ", *first], second], rows
        )
        return [Paragraph(opening), table, *[Bullets([[note] for note in self.notes])] * bool(self.notes)]


def stability_map(model: Model, vary: Vary, *, resolution: int | None = None) -> StabilityMap:
    """Which equilibria exist and are stable at each cell of a grid, with the fold, branch and Hopf curves.

    The equilibria spread from cells that are solved in full, and a cell in each region is then solved in full too.
    The curves are found by continuation, so they do not depend on the grid.

    Args:
        model: an autonomous model with a value for every other parameter.
        vary: two parameters and their ranges, as {"p": (0, 1), "q": (2, 3)}.
        resolution: the number of cells along each side: by default 120, or 50 with delays.
    """
    field = Field(model, vary, 2)
    count = (50 if model.delays else 120) if resolution is None else resolution
    if not isinstance(count, int) or not 4 <= count <= 600:
        raise InputError(f"resolution must be a whole number from 4 to 600, not {count!r}.")
    lattice = Lattice(field, count)
    grid, cases, examples = _regions(lattice)
    if lattice.spread(
        {
            cell: lattice.seeder.at(lattice.values[cell])
            for cells in examples
            for cell in cells[: _MAX_CHECKS // len(examples) + 1]
        }
    ):
        grid, cases, examples = _regions(lattice)
    regions = tuple(
        Region(
            tuple(
                (tuple(x.name for x, flag in zip(model.states, present, strict=True) if flag), verdict)
                for present, verdict in case
            ),
            float((grid == k).mean()),
            tuple(lattice.values[cells[0]].tolist()),
        )
        for k, (case, cells) in enumerate(zip(cases, examples, strict=True))
    )
    names = tuple(axis.label.text for axis in field.axes)
    return StabilityMap(
        names,
        tuple(lattice.lines),
        regions,
        grid.T,
        tuple(_curves(lattice, grid)),
        tuple(sorted(lattice.seeder.notes)),
        field.axes,
        model,
    )


def _regions(lattice: Lattice) -> tuple[Any, list[Any], list[list[int]]]:
    """Each cell's region, by row and column; each region's equilibria; and the innermost cell of each of its pieces."""
    cells = list(map(tuple, lattice.judged()))
    places = {case: k for k, (case, _) in enumerate(Counter(cells).most_common())}
    grid, examples = np.reshape([places[case] for case in cells], (lattice.count, -1)), []
    for k in range(len(places)):
        (pieces, count), depth = (
            label(grid == k, np.ones((3, 3))),
            distance_transform_edt(np.pad(grid == k, 1))[1:-1, 1:-1],
        )
        examples.append(
            sorted(
                (int(np.argmax(depth * (pieces == piece + 1))) for piece in range(count)),
                key=lambda cell: -depth.flat[cell],
            )
        )
    return grid, list(places), examples


def _curves(lattice: Lattice, grid: Any) -> list[BifurcationCurve]:
    """Lines of the grid are searched for bifurcations until the curves account for every border between regions."""
    field, count, traced = lattice.field, lattice.count, list[tuple[Event, Any, Any]]()
    borders = [
        np.pad(np.diff(grid, axis=1) != 0, ((0, 0), (0, 1))),
        np.pad(np.diff(grid, axis=0) != 0, ((0, 1), (0, 0))).T,
    ]
    lines, found = [(0, count // 2), (1, count // 2)], []
    for _ in range(_MAX_SLICES):
        if not lines:
            along = int(borders[1].sum() > borders[0].sum())
            if not len(crossed := np.flatnonzero(borders[along].any(axis=1))):
                break
            lines = [(along, int(crossed[len(crossed) // 2]))]
        along, line = lines.pop()
        borders[along][max(line - 2, 0) : line + 3] = False
        cells: Any = np.arange(count**2).reshape(count, count).take(line, axis=along)
        cut = Slice(field, lattice.sizes, along, lattice.values[cells[0]])
        for seed in lattice.seeds(cells[:: max(count // 12, 1)]):
            if not field.is_population or seed.face.states(seed.point).min() >= 0:
                cut.add(seed)
        for event in cut.events():
            curve, start = curve_through(field, lattice.sizes, event)
            if (field.is_population and event.face.states(event.point).min() < 0) or any(
                (e.face, e.kind) == (event.face, event.kind) and c.passes(points, start)
                for e, c, points in traced
            ):
                continue
            if len(points := curve.traced(start)[0]) > 1:
                traced.append((event, curve, points))
                found += _feasible_parts(lattice, event, points)
        for known in found:
            _strike(borders, lattice, known.values)
    return found


def _feasible_parts(lattice: Lattice, event: Event, points: Any) -> list[BifurcationCurve]:
    """Each is cut where a straight step leaves the feasible states."""
    width, parts = len(event.point), []
    states = event.face.states(points[:, :width])
    states[np.abs(states) < 1e-7 * lattice.sizes.least.min()] = 0
    table, lows = (
        np.hstack([points[:, width - 2 :], states]),
        states.min(axis=1) * lattice.field.is_population,
    )
    pieces, count = label(lows >= 0)
    for piece in range(1, count + 1):
        inside, rows = np.flatnonzero(pieces == piece), []
        for k, other in ((inside[0], inside[0] - 1), (inside[-1], inside[-1] + 1)):
            falls = states[other] < 0 if 0 <= other < len(table) else None
            rows.append(
                []
                if falls is None
                else [
                    table[k]
                    + (table[other] - table[k])
                    * (states[k, falls] / (states[k, falls] - states[other, falls])).min()
                ]
            )
        part = np.array([*rows[0], *table[inside], *rows[1]])
        parts.append(
            BifurcationCurve(
                event.kind,
                part[:, :2],
                part[:, -states.shape[1] :],
                part[:, 2] if event.kind == "hopf" else None,
            )
        )
    return parts


def _strike(borders: list[Any], lattice: Lattice, values: Any) -> None:
    """Forget the borders that lie along a curve."""
    count, places = lattice.count, np.linspace(0, len(values) - 1, (lattice.count // 20 + 2) * len(values))
    columns, rows = (
        np.searchsorted(line, np.interp(places, range(len(values)), part))
        for line, part in zip(lattice.lines, values.T, strict=True)
    )
    for down in range(-2, 2):
        for across in range(-2, 2):
            i, j = np.clip(rows + down, 0, count - 1), np.clip(columns + across, 0, count - 1)
            borders[0][i, j] = borders[1][j, i] = False
