"""The efforts that matter, as numbers: where the catch or the profit is greatest, and where either ends."""

import math
from collections.abc import Sequence
from functools import cache, cached_property
from typing import Any

import numpy as np
import sympy as sp

from symfish.algebra.calculus import derivative, summands
from symfish.algebra.delayed import delayed_values
from symfish.algebra.substitution import is_undefined, substitute
from symfish.analysis.bifurcation.field import Function
from symfish.analysis.harvest.fishery import Fishery
from symfish.analysis.harvest.sustained import Arc, Spot, Sustained
from symfish.analysis.numeric_equilibria import real_points
from symfish.analysis.premises import number_at, shortest

_FACTOR, _PROBES = 4, 14
_MEETING = 300  # the slack within which a branch that stops short has met another


def effort_range(fishery: Fishery) -> float:
    """Beyond the collapse; or, if there is none, far into the efforts at which more of it catches little more."""
    model, effort = fishery.model, fishery.effort
    rates = {u: fishery.valued(rate) for u, rate in model.rates.items()}
    catch = Function([fishery.valued(fishery.catch)], [*model.states, effort])
    first = sp.Rational(f"{fishery.max_effort or fishery.usual_effort or 1:.2g}") * sp.Rational(97, 100)

    @cache
    def per_effort(k: int) -> float:
        value = abs(first) * sp.Integer(_FACTOR) ** k
        here = {u: substitute(rate, {effort: value}) for u, rate in rates.items()}
        points, found = ([], None) if any(map(is_undefined, here.values())) else real_points(here)
        if found is not None and found.families and not any(map(any, points)):
            return 1.0  # on a conserved level, which only the branches themselves can tell
        catches = [catch(np.append(u, float(value)))[0] for u in points if min(u) >= 0]
        return max((c / float(value) for c in catches if c > 0), default=0.0)

    low = next((k for k in (*range(0, -2 * _PROBES, -1), *range(1, _PROBES // 2)) if per_effort(k)), None)
    if low is None:
        return fishery.max_effort or float(abs(first))
    top = next((k for k in range(low, low + _PROBES) if not per_effort(k)), None)
    if top is None and fishery.max_effort:
        return fishery.max_effort
    if top is None:
        best = per_effort(low - _PROBES // 2)
        top = next((k + 3 for k in range(low - _PROBES // 2, low + _PROBES) if per_effort(k) < best / 2), 2)
        if fishery.price is not None and not fishery.lacking(fishery.profit):
            price, cost = (number_at(model, e) for e in (fishery.price, fishery.cost))
            if price and cost:
                top = next((k for k in range(top, top + _PROBES) if price * per_effort(k) < cost), top)
    return float(f"{float(abs(first)) * _FACTOR**top:.2g}") * 1.25


def discounted_slopes(fishery: Fishery) -> list[list[sp.Expr]]:
    """At rest, the rates and then the profit, by each state and then the effort. The past is discounted."""
    model, rate = fishery.model, fishery.discount or sp.S.Zero
    exprs = [*model.rates.values(), fishery.profit]
    marks = {node: sp.Dummy() for node in delayed_values(exprs)}
    rest = {mark: node.args[0] for node, mark in marks.items()}

    def slope(expr: sp.Expr, v: sp.Symbol) -> sp.Expr:
        past = (
            sp.exp(-rate * n.args[1]) * derivative(expr, mark) for n, mark in marks.items() if n.args[0] == v
        )
        present = (shortest(derivative(term, v)) for term in summands(expr, [v]))
        return substitute(sp.Add(*present, *past), rest)

    return [[slope(expr.xreplace(marks), v) for v in (*model.states, fishery.effort)] for expr in exprs]


class Efforts:
    """`fished` has the arcs with a catch, and `allowed` those of them that are stable and within the bound."""

    def __init__(self, fishery: Fishery, top: float | None = None) -> None:
        self.fishery = fishery
        self.along = along = Sustained(fishery.model, fishery.effort, 0.0, top or effort_range(fishery))
        self.catch, most = along.measure(fishery.catch), fishery.max_effort or math.inf
        self.fished = [arc for arc in along.arcs if self.catch(arc.low) + self.catch(arc.high) > 0]
        self.stable = [arc for arc in self.fished if arc.is_stable]
        self._within = along.where(self.fished, lambda spot: most - spot.value)
        self.allowed = [arc for arc in self._within if arc.is_stable]

    @cached_property
    def collapse(self) -> Spot | None:
        """The greatest effort at which there is any equilibrium with a catch."""
        along, last = (
            self.along,
            max((arc.high for arc in self.fished), key=lambda spot: spot.value, default=None),
        )
        if last is None or last.value >= along.high * (1 - 1e-9):
            return None
        # A branch cannot always be followed into zero. Where it meets that, the empty one has a bifurcation.
        is_end = along.event_at(last) or along.is_running_out(last)
        ends = [
            arc.high
            for arc in sorted(along.arcs, key=lambda arc: len(arc.high.branch.face.active))
            if (
                along.is_same(arc.high, last, _MEETING)
                if is_end
                else 0 <= arc.high.value - last.value < 0.03 * last.value
            )
        ]
        empty = (spot for spot in ends if self.catch(spot) == 0 and along.event_at(spot))
        return next(empty, last if is_end else None)

    @cached_property
    def unfished(self) -> Spot | None:
        starts = [arc for arc in self.fished if arc.low.value == 0]
        stock = self.along.measure(self.fishery.stock)
        return max(starts, key=lambda arc: (arc.is_stable, stock(arc.low))).low if starts else None

    def bound_at(self, spot: Spot) -> str:
        """What stops the effort there, if anything."""
        along, most = self.along, self.fishery.max_effort
        if spot.value == 0 or (most and math.isclose(spot.value, most, rel_tol=1e-11)):
            return "max_effort" if spot.value else "zero"
        if spot.value >= along.high * (1 - 1e-9):
            return "search"
        if self.collapse is not None and along.is_same(spot, self.collapse):
            return "collapse"
        ends = sum(along.is_same(spot, end) for arc in self.stable for end in (arc.low, arc.high))
        return "stability" if ends == 1 else ""

    def open_access(self, richest: Spot) -> Spot:
        """As effort enters, from the most profitable equilibrium on, until no profit is left or none is stable."""
        profit = self.along.measure(self.fishery.profit)
        paying = self.along.where(self.allowed, profit)
        if self.collapse is not None and profit(self.collapse) >= 0:
            return self.ending(paying, richest)
        return self.along.ending(paying, richest)

    def ending(self, arcs: Sequence[Arc], spot: Spot) -> Spot:
        """Where the arcs lead from a spot. A catch that fades into rounding on the way to the collapse ends there."""
        end, collapse = self.along.ending(arcs, spot), self.collapse
        if collapse is None or self.catch(collapse) or end.value < 0.97 * collapse.value:
            return end
        is_there = self.catch(end) < 1e-5 * self.catch(spot) or math.isclose(end.value, collapse.value)
        return collapse if is_there and self.bound_at(end) != "max_effort" else end

    @cached_property
    def _slopes(self) -> Function:
        return self.along.function([e for row in discounted_slopes(self.fishery) for e in row])

    def _bordered(self, spot: Spot) -> Any:
        size = len(self.fishery.model.states)
        matrix = self._slopes(spot.whole).reshape(size + 1, size + 1)
        matrix[:size, :size] -= float(self.fishery.valued(self.fishery.discount or sp.S.Zero)) * np.eye(size)
        return matrix

    def shadow_prices(self, spot: Spot) -> Any:
        """The steady adjoint variables."""
        matrix, sizes = np.nan_to_num(self._bordered(spot)), np.abs(spot.whole[:-1]) + (spot.whole[:-1] == 0)
        scaled = matrix[:-1, :-1] * sizes / sizes[:, None]
        return -np.linalg.lstsq(scaled.T, matrix[-1, :-1] * sizes, 1e-15)[0] / sizes

    def _switching(self, spot: Spot) -> float:
        matrix = self._bordered(spot)
        return float(matrix[-1, -1] + self.shadow_prices(spot) @ matrix[:-1, -1])

    def singular(self) -> list[tuple[Spot, bool]]:
        """Where the switching function falls through zero, or a bound stops it; and whether that is stable."""
        along, found = self.along, list[Spot]()
        signs = [(arc, *arc.inside(self._switching)) for arc in self.allowed]
        for arc, low, high in signs:
            onward = [first for other, first, _ in signs if along.is_same(other.low, arc.high)]
            if low > 0 > high:
                found.append(arc.zero(self._switching))
            elif high > 0 and all(first < 0 for first in onward):
                found.append(arc.high)
            if low < 0 and not any(along.is_same(other.high, arc.low) for other, _, _ in signs):
                found.append(arc.low)
        spots = [(spot, True) for spot in found]
        if all(self.bound_at(spot) in ("stability", "collapse") for spot in found):
            spots = self._unstable_singular([arc for arc in self._within if not arc.is_stable]) or spots
        profit = along.measure(self.fishery.profit)
        return sorted(spots, key=lambda pair: -profit(pair[0]))

    def _unstable_singular(self, arcs: Sequence[Arc]) -> list[tuple[Spot, bool]]:
        """There the switching function has poles, which its numerator has not."""

        def numerator(spot: Spot) -> float:
            present = spot.whole != 0
            return float(np.linalg.det(np.nan_to_num(self._bordered(spot))[present][:, present]))

        spots = [arc.zero(numerator) for arc in arcs if np.prod(np.sign(arc.inside(numerator))) < 0]
        profit = self.along.measure(self.fishery.profit)
        return [(spot, False) for spot in spots if profit(spot) > 0]
