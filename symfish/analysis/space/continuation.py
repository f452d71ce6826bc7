"""Branches of steady profiles along one parameter, and the points at which an eigenvalue crosses."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
import sympy as sp

from symfish.algebra.arclength import BOUND, CLOSED, Curve
from symfish.analysis.space.profile import peak_of
from symfish.analysis.space.search import Search
from symfish.analysis.space.steady import Steady, solve_bands
from symfish.errors import InputError
from symfish.simulation.space.extrapolation import limit
from symfish.simulation.space.grid import Grid
from symfish.simulation.space.medium import Medium

_MAX_BRANCHES, _MAX_CELLS, _ROUGH, _ROOTS = 16, 800, 0.12, 10


class _BandedCurve(Curve):
    """The Jacobian is the bands, the column of the parameter, and a projection of each step."""

    def _solved(self, jacobian: Any, scale: Any, normal: Any, right: Any) -> Any:
        bands, column, project = jacobian
        first, second = map(project, solve_bands(bands, np.column_stack([right[:-1], column])).T)
        last = (right[-1] - normal[:-1] @ first) / (normal[-1] - normal[:-1] @ second)
        if not np.isfinite(last):
            raise np.linalg.LinAlgError
        return np.append(first - last * second, last)

    def _first_tangent(self, seed: Any) -> Any:
        last = np.append(np.zeros(len(seed) - 1), 1.0)
        return self._solved(self.equations(seed)[1], None, last, last)


class Family:
    """The steady problem on grids of one shape, for any value of the parameter. A point is a profile and that value."""

    def __init__(
        self, medium: Medium, group: Sequence[sp.Symbol], ends: Sequence[float], counts: Any, sizes: Any
    ) -> None:
        self.medium, self.group, self.ends, self.counts, self.sizes = medium, group, ends, counts, sizes
        self.at = lru_cache(maxsize=8)(self._at)
        self.shape, span = (int(counts.sum()) + 1, medium.size), ends[1] - ends[0]

        def vector(each: Any, last: float) -> Any:
            return np.append(np.tile(each * np.ones(medium.size), self.shape[0]), last)

        norm = sizes * np.sqrt(self.shape[0])
        self.curve = _BandedCurve(
            self._equations,
            vector(0.4 * norm, 0.02 * span),
            vector(np.inf, span),
            vector(norm, np.abs(ends).max()),
            vector(np.where(medium.is_population, -0.05, -30) * sizes, ends[0]),
            vector(30 * sizes, ends[1]),
        )

    def _at(self, value: float) -> Steady:
        return Steady(Grid(self.medium, self.counts, dict.fromkeys(self.group, value)), self.sizes)

    def parts(self, point: Any) -> tuple[Steady, Any]:
        steady = self.at(float(point[-1]))
        return steady, steady.grid.held(point[:-1])

    def _equations(self, point: Any) -> tuple[Any, Any]:
        def residual(value: float) -> Any:
            steady = self.at(value)
            u = steady.grid.held(point[:-1])
            return steady.residual(u) + u.ravel() - point[:-1]

        step = 1e-7 * (abs(point[-1]) + 1e-3 * np.ptp(self.ends))
        step *= 1 if point[-1] < np.mean(self.ends) else -1
        try:
            (steady, u), here = self.parts(point), residual(float(point[-1]))
            column = (residual(float(point[-1] + step)) - here) / step
        except InputError:  # beyond the values at which the model makes sense
            return point[:-1] * np.nan, (np.zeros((3, len(point) - 1)), point[:-1], np.ravel)
        bands = steady.matrix(u, 1e-11 * steady.pace(u))
        return here, (bands, column, lambda change: steady.projected(change, u).ravel())

    def roots(self, point: Any) -> Any:
        steady, u = self.parts(point)
        roots = steady.eigenvalues(u, _ROOTS)
        return np.where(np.abs(roots.real) < 1e-7 * steady.pace(u), 1j * roots.imag, roots)

    def peaks(self, point: Any) -> Any:
        steady, u = self.parts(point)
        signs = np.where(-u.min(axis=0) > u.max(axis=0), -1, 1) ** ~self.medium.is_population
        found = signs * [peak_of(steady.grid.x, column) for column in (signs * u).T]
        return np.where(np.abs(found) < 1e-6 * self.sizes, 0.0, found)

    def is_feasible(self, point: Any) -> bool:
        return not (point[:-1].reshape(self.shape) < -1e-6 * self.sizes)[:, self.medium.is_population].any()

    def is_resolved(self, point: Any) -> bool:
        steady, u = self.parts(point)
        return steady.grid.roughness(u, np.maximum(np.abs(u).max(axis=0), 1e-3 * self.sizes)) < _ROUGH

    def finer(self, points: Sequence[Any]) -> tuple["Family", list[Any]]:
        family = Family(self.medium, self.group, self.ends, 2 * self.counts, self.sizes)
        moved = [
            self.at(p[-1]).grid.interpolated(p[:-1].reshape(self.shape), family.at(p[-1]).grid.x)
            for p in points
        ]
        return family, [np.append(u, p[-1]) for u, p in zip(moved, points, strict=True)]

    def crossing(self, a: Any, b: Any, index: int) -> tuple[Any, complex] | None:
        """Where the root of this rank has no real part, near the chord from a to b, by the secant method."""
        found: list[tuple[float, Any, complex]] = []
        for _ in range(14):
            share = 0.3 + 0.4 * len(found)
            if len(found) > 1:
                (s0, _, r0), (s1, point, r1) = found[-2:]
                share = s1 - r1.real * (s1 - s0) / ((r1 - r0).real or np.inf)
                if abs(share - s1) < 1e-7:
                    return point, r1
            if not -3 < share < 4 or (point := self.curve.between(a, b, share)) is None:
                break
            steady, u = self.parts(point)
            found.append((share, point, complex(steady.eigenvalues(u, index + 2)[index])))
        # At a branch point Newton's method is singular, so the last step is taken along the secant.
        if len(found) > 2 and abs(share - found[-1][0]) < 0.01:
            (s0, p0, r0), (s1, p1, r1) = found[-2:]
            return p1 + (share - s1) / (s1 - s0) * (p1 - p0), r1 + (share - s1) / (s1 - s0) * (r1 - r0)
        return None


@dataclass(frozen=True)
class Crossing:
    """`point` is on the tracing grid, and the numbers are extrapolated from finer ones."""

    kind: str
    point: Any
    value: float
    error: float
    peaks: Any
    frequency: float


@dataclass(frozen=True)
class Path:
    points: Any
    growth: Any  # the real part of the rightmost root


class Tracer:
    """Seeds are the profiles that a search finds at each of `values`. More come from each branch point.

    With `only_stable`, only a change of stability is located, and the seeds are the stable profiles and the
    largest for each set of states.
    """

    def __init__(
        self,
        medium: Medium,
        group: Sequence[sp.Symbol],
        ends: Sequence[float],
        values: Sequence[float],
        only_stable: bool = False,
    ) -> None:
        self.only_stable = only_stable
        searches = [Search(medium, dict.fromkeys(group, value)) for value in values]
        cells = max(search.cells for search in searches)
        cells = min(2 * cells, _MAX_CELLS) if medium.size == 1 else min(cells, _MAX_CELLS // 4)
        counts = Grid(medium, cells, searches[len(values) // 2].values).counts
        self.family = family = Family(
            medium, group, ends, counts, np.median([s.sizes for s in searches], axis=0)
        )
        self.paths, self.crossings, self.notes = list[Path](), list[Crossing](), dict[str, None]()
        self._seeds = [
            np.append(u, value)
            for search, value in zip(searches, values, strict=True)
            for u in search.profiles(family.at(value))
        ]
        if only_stable:
            largest = {
                tuple(family.peaks(s) != 0): s for s in sorted(self._seeds, key=lambda s: s[:-1].sum())
            }
            self._seeds = [*largest.values(), *(s for s in self._seeds if family.roots(s)[0].real < 0)]
        self._seeds.sort(key=lambda seed: np.count_nonzero(family.peaks(seed)))
        while self._seeds:
            seed = self._seeds.pop(0)
            if not family.is_resolved(seed) or any(self._holds(path, seed) for path in self.paths):
                continue
            if len(self.paths) == _MAX_BRANCHES:
                self.notes[f"There are more than these {_MAX_BRANCHES} branches. Take a shorter range."] = (
                    None
                )
                break
            self._trace(seed)

    def _holds(self, path: Path, seed: Any) -> bool:
        """A mirror image has the same peaks and roots, so it is the same branch in a diagram."""
        steady, u = self.family.parts(seed)
        images = [seed, *[np.append(u[::-1], seed[-1])] * steady.is_mirrored]
        return len(path.points) > 1 and any(self.family.curve.passes(path.points, image) for image in images)

    def _trace(self, seed: Any) -> None:
        family = self.family
        points, ends = family.curve.traced(seed)
        middle = int(np.abs(points - seed).max(axis=1).argmin())
        bad = [k for k, p in enumerate(points) if not (family.is_feasible(p) and family.is_resolved(p))]
        first, last = (
            max([k + 1 for k in bad if k < middle], default=0),
            min([k for k in bad if k > middle], default=len(points)),
        )
        kept = list(points[first:last])
        roots = list(map(family.roots, kept))
        for k in range(len(kept) - 2, -1, -1):
            counts = sorted(int((r.real > 0).sum()) for r in roots[k : k + 2])
            steps = np.diff([p[-1] for p in kept[max(k - 1, 0) : k + 3]])
            found = [
                self._located(kept[k], kept[k + 1], index, steps.min() < 0 < steps.max())
                for index in range(*counts)
                if not self.only_stable or counts[0] == 0
            ]
            for point, index in sorted(
                filter(None, found), key=lambda pair: -np.abs(pair[0] - kept[k]).sum()
            ):
                kept.insert(k + 1, point)
                roots.insert(k + 1, family.roots(point) * (index > 0))
        for place, beyond, end in ((len(kept), last, ends[1]), (0, first - 1, ends[0])):
            tip = kept[min(place, len(kept) - 1)]
            if 0 <= beyond < len(points) and not family.is_feasible(points[beyond]):
                if (meeting := self._meeting(tip, points[beyond])) is not None:
                    kept.insert(place, meeting)
                    roots.insert(place, np.zeros(1))
            elif np.abs(tip[-1] - np.array(family.ends)).min() > 1e-5 * np.ptp(family.ends) and end != CLOSED:
                cause = (
                    "grows too large"
                    if end == BOUND and beyond in (-1, len(points))
                    else "is too sharp for the grid, or not smooth"
                )
                self.notes[f"A branch is left near {tip[-1]:.4g}, where its profile {cause}."] = None
        self.paths.append(Path(np.array(kept), np.array([r[0].real for r in roots])))

    def _meeting(self, inside: Any, outside: Any) -> Any:
        """The branch point through which a branch leaves the feasible profiles."""
        scale = self.family.curve.scale(inside)
        gaps = [
            (np.linalg.norm((c.point - inside) / scale), c.point)
            for c in self.crossings
            if c.kind == "branch"
        ]
        gap, point = min(gaps, key=lambda pair: pair[0], default=(np.inf, None))
        return point if gap < 1.5 * np.linalg.norm((outside - inside) / scale) else None

    def _located(self, a: Any, b: Any, index: int, turns: bool) -> tuple[Any, int] | None:
        family, found = self.family, list[tuple[Any, complex, Any]]()
        while len(found) < 3 and (one := family.crossing(a, b, index)) is not None:
            if not found and one[1].imag < 0:
                return None  # the other of a pair
            found.append((*one, family.peaks(one[0])))
            family, (a, b) = family.finer([one[0] - (b - a) / 2, one[0] + (b - a) / 2])
        if not found:
            self.notes[f"An eigenvalue crosses near {a[-1]:.4g}, but the place was not found."] = None
            return None
        point, root, _ = found[0]
        numbers = [np.array([p[-1], abs(r.imag), *peaks]) for p, r, peaks in found]
        best, errors = limit(numbers) if len(found) == 3 else (numbers[-1], 1e-3 * np.abs(numbers[-1]))
        kind = "hopf" if root.imag else "fold" if turns and self._is_fold(point) else "branch"
        near = 1e-6 * np.ptp(family.ends) + 3 * errors[0]
        is_new = not any(
            c.kind == kind
            and abs(c.value - best[0]) < near
            and (np.abs(c.peaks - best[2:]) < 1e-2 * family.sizes).all()
            for c in self.crossings
        )
        if is_new and family.ends[0] <= best[0] <= family.ends[1]:
            self.crossings.append(
                Crossing(kind, point, float(best[0]), float(errors[0]), best[2:], float(best[1]))
            )
            self._seeds += self._offshoots(point) if kind == "branch" else []
        return point, index

    def _is_fold(self, point: Any) -> bool:
        """There the branch runs along the null vector, which the parameter's column then brings out."""
        steady, u = self.family.parts(point)
        bands, column, project = self.family.curve.equations(point)[1]
        along, mode = project(solve_bands(bands, column)), steady.mode(u, 0)[1].real.ravel()
        return bool(abs(along @ mode) > 0.99 * np.linalg.norm(along) * np.linalg.norm(mode))

    def _offshoots(self, point: Any) -> list[Any]:
        family, (steady, u) = self.family, self.family.parts(point)
        mode = steady.mode(u, 0)[1].real
        mode = np.append(mode / np.abs(mode / family.sizes).max(), 0)
        normal = mode / family.curve.scale(point) ** 2
        guesses = [point + side * mode for side in (0.02, -0.02)]
        seeds = [family.curve.corrected(guess, normal) for guess in guesses if family.is_feasible(guess)]
        return [
            s
            for s in seeds
            if s is not None and family.ends[0] < s[-1] < family.ends[1] and family.is_feasible(s)
        ]
