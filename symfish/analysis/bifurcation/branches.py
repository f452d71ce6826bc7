"""Branches of equilibria along one parameter, and the points on them at which a root crosses the imaginary axis.

What is watched is the real part of each root, from the rightmost down. A neutral saddle has no root on the axis, so
it is never met; and two roots that cross at once are both seen.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np
from scipy.optimize import brentq, minimize_scalar, root

from symfish.algebra.arclength import Curve
from symfish.analysis.bifurcation.field import Face, Field
from symfish.analysis.bifurcation.seeds import Seed


@dataclass(frozen=True)
class Event:
    """`point` is on the face, with all the varied parameters. `block` holds the root."""

    kind: str
    face: Face
    point: Any
    block: list[int]
    frequency: float = 0.0


@dataclass
class Traced:
    """`signs` is 1, 0 or -1 for each point as its rightmost root is, and NaN where that is not known."""

    face: Face
    curve: Curve
    points: Any
    ends: tuple[str, str]
    signs: Any = None
    events: list[Event] = field(default_factory=list)


class Sizes:
    """Each state's least and greatest size that matters, from some equilibria."""

    def __init__(self, count: int, seeds: Sequence[Seed]) -> None:
        table = np.abs([seed.face.filled(seed.point)[:count] for seed in seeds]).reshape(-1, count)
        columns = [column[column > 0] if column.any() else np.ones(1) for column in table.T]
        self.least, self.usual = (
            np.array([0.3 * np.quantile(c, 0.25) for c in columns]),
            np.array([c.max() for c in columns]),
        )

    def curve(self, face: Face, equations: Any, ranges: Sequence[tuple[float, float]]) -> Curve:
        """The unknowns are the active states, and then some with ranges."""
        (low, high), endless = np.transpose(ranges), np.full(len(face.active), np.inf)
        floor = np.where((low > 0) & (high > 100 * low), 3 * low, high - low)
        least, usual = (
            np.append(self.least[face.active], floor),
            np.append(self.usual[face.active], np.abs(low) + np.abs(high)),
        )
        return Curve(
            equations,
            least,
            np.append(endless, high - low),
            usual,
            np.append(-endless, low),
            np.append(endless, high),
        )


class Slice:
    """The branches along the parameter `along`, with any other held at its entry in `values`.

    With `only_stable`, a Hopf point is located only where it changes the stability.
    """

    def __init__(
        self, field: Field, sizes: Sizes, along: int = 0, values: Any = (0.0,), only_stable: bool = False
    ) -> None:
        self.only_stable = only_stable
        self.field, self.sizes, self.along, self.values, self.branches = (
            field,
            sizes,
            along,
            np.array(values),
            list[Traced](),
        )

    def whole(self, u: Any) -> Any:
        """With all the varied parameters."""
        if len(self.values) == 1:
            return u
        return np.append(u[:-1], np.where(np.arange(len(self.values)) == self.along, u[-1], self.values))

    def add(self, seed: Seed) -> None:
        """Follow a seed's branch, unless that is known."""
        face, axis = seed.face, self.field.axes[self.along]
        columns = [*range(len(face.active)), len(face.active) + self.along]

        def equations(u: Any) -> tuple[Any, Any]:
            residual, jacobian = face.equations(self.whole(u))
            return residual, jacobian[:, columns]

        if any(
            known.face is face and known.curve.passes(known.points, seed.point[columns])
            for known in self.branches
        ):
            return
        curve = self.sizes.curve(face, equations, [(axis.low, axis.high)])
        branch = Traced(face, curve, *curve.traced(seed.point[columns]))
        if len(branch.points) > 1:
            _Watcher(self, branch).watch()
            self.branches.append(branch)

    def events(self) -> list[Event]:
        """Each once. A branch point is met on both its branches, and is best known on the smaller face."""
        kept: list[Event] = []
        scale = np.append(self.sizes.least, [axis.high - axis.low for axis in self.field.axes])
        for event in sorted(
            (e for branch in self.branches for e in branch.events), key=lambda e: len(e.face.active)
        ):
            own = event.face.filled(event.point)
            if not any(
                other.kind == event.kind
                and np.isclose(other.frequency, event.frequency)
                and (np.abs(other.face.filled(other.point) - own) <= 1e-7 * (scale + np.abs(own))).all()
                for other in kept
            ):
                kept.append(event)
        return kept


class _Watcher:
    """Finds a branch's events, and puts them among its points. A place is an index, with a share of the next step."""

    def __init__(self, owner: Slice, branch: Traced) -> None:
        self.owner, self.branch, self.face, self.curve = owner, branch, branch.face, branch.curve

    def at(self, place: float) -> Any:
        points = self.branch.points
        k = min(max(int(place), 0), len(points) - 2)
        found = self.curve.between(points[k], points[k + 1], place - k) if place % 1 else points[int(place)]
        return points[k] + (place - k) * (points[k + 1] - points[k]) if found is None else found

    def roots(self, u: Any, blocks: Sequence[list[int]]) -> list[Any]:
        """With NaN in place of them all where they are not known."""
        linear = self.face.linear(self.owner.whole(u))
        found = [(np.zeros(0), False) if linear is None else linear.part(block).roots() for block in blocks]
        return [roots if complete else np.full(1, np.nan + 0j) for roots, complete in found]

    @np.errstate(all="ignore")
    def watch(self) -> None:
        branch, blocks = self.branch, self.face.blocks
        spectra = [self.roots(u, blocks) for u in branch.points]
        sizes = np.nan_to_num(
            [
                max(np.abs(roots[: len(b)]).max() for roots, b in zip(parts, blocks, strict=True))
                for parts in spectra
            ]
        )
        noise = 1e-12 * np.maximum(sizes, np.median(sizes))
        rightmost = np.array([np.max([roots[0].real for roots in parts]) for parts in spectra])
        added = {
            float(k): (u, sign)
            for k, (u, sign) in enumerate(
                zip(branch.points, np.sign(rightmost) * (np.abs(rightmost) > noise), strict=True)
            )
        }
        is_near = np.abs(branch.points / self.curve.usual).max(axis=1) < 1e4
        for b, block in enumerate(blocks):
            for k in range(max(int((parts[b].real > 0).sum()) for parts in spectra) + 2):
                roots = np.array([s[b][k] if k < len(s[b]) else np.nan for s in spectra], complex)
                # The lower root of a pair crosses when the upper one does.
                idle = np.pad(roots.imag != 0 if k and self.owner.only_stable else roots.imag < 0, 1, "edge")
                parts = np.where(is_near & ~(idle[:-2] & idle[1:-1] & idle[2:]), roots.real, np.nan)
                for place, slack in self._zeros(partial(self._real_part, block, k), parts, noise):
                    crossing, size = (
                        self._root(place, block, k),
                        np.nanmax(np.abs(parts[max(int(place) - 1, 0) : int(place) + 3])),
                    )
                    if abs(crossing.real) < slack * size:  # or else it has jumped, at a pole or a corner
                        self._keep(
                            self._event(
                                place, block, abs(crossing.imag) * (abs(crossing.imag) > 1e-5 * size)
                            ),
                            place,
                            added,
                            noise,
                        )
        self._add_edges(added, noise)
        ordered = [added[place] for place in sorted(added)]
        branch.points, branch.signs = (
            np.array([u for u, _ in ordered]),
            np.array([sign for _, sign in ordered]),
        )

    def _sign(self, u: Any, noise: float) -> float:
        rightmost = np.max([roots[0].real for roots in self.roots(u, self.face.blocks)])
        return float(np.sign(rightmost) * (abs(rightmost) > noise))

    def _real_part(self, block: list[int], k: int, place: float) -> float:
        return self._root(place, block, k).real

    def _root(self, place: float, block: list[int], k: int) -> complex:
        (roots,) = self.roots(self.at(place), [block])
        return complex(roots[min(k, len(roots) - 1)])

    def _zeros(
        self, function: Callable[[float], float], samples: Any, noise: Any
    ) -> Iterator[tuple[float, float]]:
        """Where the samples change sign, and where a dip between them goes through zero and back.

        Each comes with how far from zero it may be. Beside a pitchfork, a dip may be only a slip onto the other branch.
        """
        sizes, signs = np.abs(samples), np.sign(samples)
        clear = np.flatnonzero(sizes > noise)
        brackets: list[Any] = [(i, j) for i, j in pairwise(clear) if signs[i] != signs[j] and j - i < 4]
        yield from (
            (float(end), 1e-4)
            for end, inner in ((0, 1), (len(sizes) - 1, len(sizes) - 2))
            if sizes[end] <= noise[end]
            and sizes[inner] > 1e4 * noise[inner]
            and self.branch.ends[end > 0] == "bound"
        )
        for k in clear:
            i, j = max(k - 1, 0), min(k + 1, len(samples) - 1)
            if (
                signs[i] == signs[k] == signs[j]
                and sizes[k] <= min(sizes[i], sizes[j])
                and sizes[k] < 0.6 * max(sizes[i], sizes[j])
            ):
                dip = minimize_scalar(
                    lambda s, k=k: np.nan_to_num(signs[k] * function(s), nan=1e300),
                    bounds=(i, j),
                    options={"xatol": 1e-5},
                )
                brackets += [(i, dip.x), (dip.x, j)] if dip.fun < -100 * noise[k] else []
        for low, high in brackets:
            with suppress(ValueError):  # the rates are undefined somewhere between
                yield (
                    float(brentq(function, low, high, xtol=1e-13, disp=False)),
                    1e-9 if low % 1 or high % 1 else 1e-4,
                )

    def _keep(self, event: Event, place: float, added: dict[float, tuple[Any, float]], noise: Any) -> None:
        """A point at which the rates are undefined may end a stable stretch, but is no bifurcation."""
        active, events = len(self.face.active), self.branch.events
        if not any(
            event.kind == other.kind
            and np.allclose([*event.point, event.frequency], [*other.point, other.frequency], 1e-9, 0)
            for other in events
        ):
            u = np.append(event.point[:active], event.point[active + self.owner.along])
            added[place] = (u, max(self._sign(u, 1e4 * noise[int(place)]), 0))
            events += [event] * self.owner.field.is_smooth(self.face.filled(event.point))

    def _event(self, place: float, block: list[int], frequency: float) -> Event:
        u, active, kind = self.at(place), len(self.face.active), "hopf" if frequency else "branch"
        if kind == "branch" and set(block) <= set(self.face.active):
            k = min(int(place), len(self.branch.points) - 2)
            chord = self.branch.points[k + 1] - self.branch.points[k]
            sides = [
                self.curve.corrected(u + side * chord, chord / self.curve.scale(u) ** 2)
                for side in (-0.003, 0.003)
            ]
            turns = (
                all(side is not None for side in sides)
                and (sides[0][-1] - u[-1]) * (sides[1][-1] - u[-1]) > 0
            )
            meeting = self._crossing_of_branches(u, chord)
            kind, u = "fold" if turns and meeting is u else kind, meeting
        u = np.append(
            np.where(np.abs(u[:active]) < 1e-7 * self.curve.least[:active], 0.0, u[:active]),
            u[-1] if abs(u[-1]) > 1e-13 * self.curve.least[-1] else 0.0,
        )
        return Event(kind, self.face, self.owner.whole(u), block, float(frequency))

    def _crossing_of_branches(self, u: Any, chord: Any) -> Any:
        """Where the face's own equations are singular, Moore's system F + μψ = 0, ψ F' = 0, |ψ| = 1 is regular."""
        scale, size = self.curve.scale(u), len(u)
        rows = np.abs([self.curve.equations(u + side * chord)[1] * scale for side in (-1, 1)]).max(
            axis=(0, 2)
        )
        matrix = self.curve.equations(u)[1] * scale / rows[:, None]
        if not np.isfinite(matrix).all() or (parts := np.linalg.svd(matrix))[1][-1] > 1e-2:
            return u

        def system(v: Any) -> Any:
            residual, jacobian = self.curve.equations(u + (v[:size] - 1) * scale)
            return [
                *(residual / rows + v[-1] * v[size:-1]),
                *(v[size:-1] / rows @ jacobian * scale),
                v[size:-1] @ v[size:-1] - 1,
            ]

        found = root(system, [*np.ones(size), *parts[0][:, -1], 0], tol=1e-14)
        return (
            u + (found.x[:size] - 1) * scale
            if np.abs([*found.fun, found.x[-1]]).max() < 1e-9 and np.abs(found.x[:size] - 1).max() < 1e-2
            else u
        )

    def _add_edges(self, added: dict[float, tuple[Any, float]], noise: Any) -> None:
        """The points at which the branch stops being feasible, where no root crosses."""

        def least(u: Any) -> float:
            states = self.face.states(self.owner.whole(u))
            return float(states[varying].min())

        varying = np.abs([self.face.states(self.owner.whole(u)) for u in self.branch.points]).max(
            axis=0
        ) > 1e-12 * self.curve.least[:-1].max(initial=0)
        signs = [least(u) for u in self.branch.points] if varying.any() else []
        for k in np.flatnonzero(np.multiply(signs[:-1], signs[1:]) < 0).tolist():
            with suppress(ValueError):
                place = brentq(lambda s: least(self.at(s)), k, k + 1, xtol=1e-13, disp=False)
                if all(abs(place - other) > 1e-7 for other in added):
                    added[place] = (self.at(place), self._sign(self.at(place), 1e4 * noise[k]))
