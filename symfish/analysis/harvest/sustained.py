"""The feasible equilibria along one parameter, as arcs on which a formula can be maximised or solved."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import sympy as sp
from scipy.optimize import brentq

from symfish.algebra.calculus import derivative
from symfish.algebra.substitution import substitute
from symfish.analysis.bifurcation.bifurcations import states_of, traced_branches
from symfish.analysis.bifurcation.branches import Slice, Traced
from symfish.analysis.bifurcation.field import Field, Function
from symfish.model.delays import at_rest
from symfish.model.model import Model

Measure = Callable[["Spot"], float]
_INSIDE = 1e-6


@dataclass(frozen=True, eq=False)
class Spot:
    """A share of the way along step `k` of a branch."""

    owner: Slice
    branch: Traced
    k: int
    share: float

    @cached_property
    def u(self) -> Any:
        a, b = self.branch.points[self.k : self.k + 2]
        if self.share in (0, 1):
            return b if self.share else a
        found = self.branch.curve.between(a, b, self.share)
        return a + self.share * (b - a) if found is None else found

    @cached_property
    def whole(self) -> Any:
        """All the states, and then the parameter."""
        return np.append(states_of(self.owner, self.branch.face, self.u), self.u[-1])

    @property
    def value(self) -> float:
        return float(self.u[-1])

    def tangent(self) -> Any:
        """Of `whole`, in the direction in which the share grows."""
        branch = self.branch
        chord, scale = branch.points[self.k + 1] - branch.points[self.k], branch.curve.scale(self.u)
        matrix = np.vstack([branch.curve.equations(self.u)[1], chord / scale**2]) * scale
        matrix = np.nan_to_num(matrix) / (np.abs(np.nan_to_num(matrix)).max(axis=1, keepdims=True) + 1e-300)
        step = np.linalg.lstsq(matrix, np.eye(len(chord))[-1])[0] * scale
        return np.append(branch.face.states(self.u + step) - branch.face.states(self.u), step[-1])


@dataclass(frozen=True)
class Arc:
    """Part of one step. The parameter grows from `low` to `high`."""

    low: Spot
    high: Spot
    is_stable: bool

    def at(self, share: float) -> Spot:
        if share in (0, 1):
            return self.high if share else self.low
        return replace(self.low, share=self.low.share + share * (self.high.share - self.low.share))

    def inside(self, measure: Measure) -> tuple[float, float]:
        """Just within the two ends, where a bifurcation may make the measure singular."""
        low, high = (measure(self.at(abs(k - _INSIDE))) or measure(self.at(abs(k - 0.01))) for k in (0, 1))
        return low, high

    def zero(self, measure: Measure, margin: float = _INSIDE) -> Spot:
        return self.at(brentq(lambda s: measure(self.at(s)), margin, 1 - margin, xtol=1e-14, disp=False))


class Sustained:
    """`arcs` are all the feasible steps, and `notes` say what may be missing."""

    def __init__(self, model: Model, parameter: Any, low: float, high: float) -> None:
        self.field = Field(model, {parameter: (low, high)}, 1)
        self.model, self.symbol, self.low, self.high = model, self.field.axes[0].symbol, low, high
        self.slice, self.notes = traced_branches(self.field, only_stable=True)
        group = parameter if isinstance(parameter, tuple) else (parameter,)
        self._values = {**model.values, **dict.fromkeys(group, self.symbol)}
        self.arcs = [arc for branch in self.slice.branches for arc in self._arcs(branch)]
        table = np.abs([spot.whole for arc in self.arcs for spot in (arc.low, arc.high)] or [[1.0]])
        self._near = 1e-7 * np.quantile(table, 0.9, axis=0) + 1e-300

    def _arcs(self, branch: Traced) -> Iterator[Arc]:
        feasible = states_of(self.slice, branch.face, branch.points).min(axis=1) >= 0
        for k in np.flatnonzero(feasible[1:] & feasible[:-1]).tolist():
            low, high = sorted((Spot(self.slice, branch, k, s) for s in (0, 1)), key=lambda spot: spot.value)
            signs = branch.signs[k : k + 2]
            yield Arc(low, high, bool(signs.max() <= 0 and signs.min() < 0))

    def function(self, exprs: Sequence[sp.Expr]) -> Function:
        """Of a spot's `whole`."""
        return Function(
            [substitute(at_rest(e), self._values) for e in exprs], [*self.model.states, self.symbol]
        )

    def measure(self, expr: sp.Expr) -> Measure:
        function = self.function([expr])
        return lambda spot: float(function(spot.whole)[0])

    def is_same(self, a: Spot, b: Spot, slack: float = 1) -> bool:
        return bool((np.abs(a.whole - b.whole) <= slack * (self._near + 1e-7 * np.abs(a.whole))).all())

    def where(self, arcs: Sequence[Arc], measure: Measure) -> list[Arc]:
        """The parts on which the measure is not negative."""
        kept = []
        for arc in arcs:
            low, high = measure(arc.low), measure(arc.high)
            if low * high < 0:
                edge = arc.zero(measure, 0)
                kept.append(replace(arc, low=edge) if low < 0 else replace(arc, high=edge))
            elif low >= 0 and high >= 0:
                kept.append(arc)
        return kept

    def greatest(self, arcs: Sequence[Arc], expr: sp.Expr) -> Spot | None:
        """At an end, or where the derivative along the branch falls through zero."""
        plain = substitute(at_rest(expr), self._values)
        gradient = self.function([derivative(plain, v) for v in (*self.model.states, self.symbol)])
        height = self.measure(expr)

        def slope(spot: Spot) -> float:
            return float(gradient(spot.whole) @ spot.tangent())

        spots = [spot for arc in arcs for spot in (arc.low, arc.high) if np.isfinite(height(spot))]
        if not spots:
            return None
        heights = list(map(height, spots))
        top, spread = max(heights), np.ptp(heights)
        close = [arc for arc in arcs if max(height(arc.low), height(arc.high)) >= top - 0.05 * spread]
        peaks = [arc.zero(slope) for arc in close if np.prod(arc.inside(slope)) < 0]
        # Of equally good spots, that with the least parameter is taken.
        top = max(map(height, [*spots, *peaks]))
        equal = [spot for spot in (*peaks, *spots) if height(spot) >= top - 1e-14 * abs(top)]
        return next((spot for spot in peaks if spot in equal), None) or min(
            equal, key=lambda spot: spot.value
        )

    def ending(self, arcs: Sequence[Arc], spot: Spot) -> Spot:
        """Where the arcs that lead on from a spot stop, as the parameter grows."""
        own = [a for a in arcs if a.low.branch is spot.branch and a.low.k == spot.k]
        end, left = own[0].high if own else spot, list(arcs)
        while onward := next((arc for arc in left if self.is_same(arc.low, end)), None):
            end, left = onward.high, [arc for arc in left if arc is not onward]
        return end

    def is_running_out(self, spot: Spot) -> bool:
        """Whether a state reaches zero there at a finite slope, and does not merely fade."""
        states, tangent = spot.branch.face.states(spot.u), spot.tangent()
        return bool((np.abs(states * tangent[-1]) < 1e-5 * np.abs(spot.value * tangent[:-1])).any())

    def event_at(self, spot: Spot) -> str:
        """The kind of bifurcation there, if any."""
        for event in self.slice.events():
            whole = np.append(states_of(self.slice, event.face, event.point), event.point[-1])
            if (np.abs(whole - spot.whole) <= 10 * self._near).all():
                return event.kind
        return ""

    def table(self, arcs: Sequence[Arc], exprs: Sequence[sp.Expr]) -> tuple[Any, Any]:
        """By point, the parameter and the formulas, with a row of NaN at each break; and whether it is stable."""
        function, last = self.function([self.symbol, *exprs]), None
        rows, stable = list[Any](), list[bool]()
        for arc in arcs:
            first, second = sorted((arc.low, arc.high), key=lambda spot: spot.share)
            if last is None or not self.is_same(last, first) or stable[-1] != arc.is_stable:
                rows += [np.full(len(exprs) + 1, np.nan)] * bool(rows) + [function(first.whole)]
                stable += [arc.is_stable] * (len(rows) - len(stable))
            rows, stable, last = [*rows, function(second.whole)], [*stable, arc.is_stable], second
        return np.reshape(rows, (-1, len(exprs) + 1)), np.array(stable, bool)
