"""Stock and catch against the size of a reserve, or the migration out of it."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import sympy as sp
from scipy.optimize import minimize_scalar

from symfish.algebra.substitution import substitute
from symfish.analysis.bifurcation.field import Axis, axes_of
from symfish.analysis.fit_result import ByName
from symfish.analysis.frame import require_autonomous
from symfish.analysis.harvest.efforts import effort_range
from symfish.analysis.harvest.fishery import Fishery, checked_number, fishery_of, named_formula
from symfish.analysis.harvest.sustained import Arc, Spot, Sustained
from symfish.analysis.sensitivity.variations import Vary
from symfish.errors import InputError
from symfish.model.assumptions import require_values
from symfish.model.delays import at_rest
from symfish.model.model import Model, Name
from symfish.notation.document import Block, Bullets, Paragraph, Phrase, listed
from symfish.notation.numbers import rounded
from symfish.notation.tabular import Label, Rows, Tabular, table_blocks

_ROWS = 11


@dataclass(frozen=True)
class Choice:
    """One value of the parameter, and the stable equilibrium with the most catch there.

    Attributes:
        value: the parameter's value.
        catch: the catch.
        stock: the stock.
        effort: the best effort there, if that is chosen too; otherwise None.
        state: the equilibrium, by symbol or by name.
    """

    value: float
    catch: float
    stock: float
    effort: float | None
    state: Mapping[sp.Symbol, float]


@dataclass(frozen=True, eq=False, repr=False)
class Reserves(Tabular):
    """What a reserve is worth.

    Attributes:
        parameter: the name of what is varied.
        choices: a `Choice` at evenly spaced values, but for those with no stable equilibrium.
        best: the greatest catch with the stock not below the floor; None if no value allows that.
        floor: that floor.
        notes: any remarks.
    """

    parameter: str
    choices: tuple[Choice, ...]
    best: Choice | None
    floor: float
    notes: tuple[str, ...]
    _axis: Axis
    _model: Model
    _exprs: tuple[sp.Expr, sp.Expr, sp.Symbol | None]
    _curve: Any  # by point: the value, the catch and the stock

    def _rows(self) -> Rows:
        write, effort = self._model._notation, self._exprs[2]
        states = list(self.choices[0].state)[:6] if self.choices else []
        states = states if len(states) > 1 else []
        names = [Label.of(write(s)) for s in (*([effort] if effort else []), *states)]
        rows = [
            [c.value, c.catch, c.stock, *([c.effort] if effort else []), *(c.state[u] for u in states)]
            for c in self.choices
        ]
        return [[self._axis.label, Label("catch"), Label("stock"), *names], *rows]

    def _blocks(self) -> list[Block]:
        write, (catch, stock, effort), best = self._model._notation, self._exprs, self.best
        words: list[Any] = ["The catch is ", write(catch), " and the stock is ", write(stock), ". "]
        words += ["At each value, ", write(effort), " is the best that the floor allows. "] if effort else []
        floor: Phrase = [" with a stock of at least ", rounded(self.floor)] if self.floor else []
        if best is None:
            words += ["No value in this range has a stable equilibrium", *floor, "."]
        else:
            at = [*self._axis.label.phrase(), " = ", rounded(best.value)]
            at += [" and ", write.equation(effort, rounded(best.effort))] if effort else []
            words += [
                "The greatest catch",
                *floor,
                " is ",
                rounded(best.catch),
                ", at ",
                *at,
                ", where the stock is ",
                rounded(best.stock),
                ".",
            ]
            words += [" The catch is the same at every value."] * _is_level(self.choices)
            words += [" The floor is what decides it."] * math.isclose(best.stock, self.floor, rel_tol=1e-4)
            words += [" That is an end of the range."] * (best.value in (self._axis.low, self._axis.high))
            absent = [write(u) for u, value in best.state.items() if value == 0]
            words += [" There ", *listed(absent), " are" if absent[1:] else " is", " zero."] if absent else []
        table = table_blocks(self._rows(), 6) if self.choices else []
        return [Paragraph(words), *table, *[Bullets([[note] for note in self.notes])] * bool(self.notes)]


def reserves(
    model: Model,
    vary: Vary,
    catch: str | sp.Expr,
    *,
    floor: float = 0,
    stock: str | sp.Expr | None = None,
    effort: Name | None = None,
    max_effort: float | None = None,
) -> Reserves:
    """Stock and catch at the stable equilibria along a reserve's size or migration rate, and the best choice.

    Args:
        model: an autonomous model with a value for every other parameter, and without space.
        vary: the parameter and its range, as {"m": (0, 1)}. A key such as "m1+m2" gives several the same value.
        catch: a formula, such as "q*E*x".
        floor: the least stock that is allowed.
        stock: a formula. The default is the sum of the fished states, and of the zones that flow into them.
        effort: a parameter that is to be chosen too, at each value. By default the model's own effort stands.
        max_effort: the greatest such effort.
    """
    require_autonomous(model, "sustainable yield")
    ((group, axis),) = axes_of(model, vary, 1).items()
    landed, floor = named_formula(model, catch, "catch"), checked_number(floor, "The floor", strict=False)
    held = _linked_stock(model, landed) if stock is None else named_formula(model, stock, "stock")
    values = (
        np.linspace(axis.low, axis.high, _ROWS)
        .round(12 - math.floor(math.log10(axis.high - axis.low)))
        .tolist()
    )
    if effort is None:
        if max_effort is not None:
            raise InputError("A greatest effort needs the effort to be named.")
        require_values(model._changed(values={**model.values, **dict.fromkeys(group, 1)}), [landed, held])
        chooser = _Chooser(Sustained(model, group, axis.low, axis.high), landed, held, floor)
        choices, best = list(filter(None, map(chooser.at, values))), chooser.best()
        curve, notes, control = (
            chooser.along.table(chooser.stable, [landed, held])[0],
            chooser.along.notes,
            None,
        )
    else:
        fishery = fishery_of(model, effort, catch, max_effort=max_effort, stock=held)
        if (control := fishery.effort) in group:
            raise InputError(f"{control} is the effort. For yield against effort, use harvest.")
        known = fishery.model._changed(values={**fishery.model.values, **dict.fromkeys((*group, control), 1)})
        require_values(known, [*known.rates.values(), landed, held])
        choices, best = _with_best_effort(
            lambda value: _best_effort(fishery, group, value, floor), values, axis
        )
        curve, notes = (
            np.reshape([(c.value, c.catch, c.stock) for c in choices], (-1, 3)),
            list(fishery.notes),
        )
    return Reserves(
        axis.label.text,
        tuple(choices),
        best,
        floor,
        tuple(notes),
        axis,
        model,
        (landed, held, control),
        curve,
    )


def _linked_stock(model: Model, catch: sp.Expr) -> sp.Expr:
    """A state whose rate is not zero when it is empty is fed from outside itself, as a zone is by another."""
    inflow = {u: substitute(at_rest(rate), {u: sp.S.Zero}, lambda k: True) for u, rate in model.rates.items()}
    caught = [u for u in model.states if catch.has(u)]
    zones = [u for u in caught if inflow[u].has(*model.states)] or caught or list(model.states)
    for u in zones:
        zones += [v for v in model.states if inflow[u].has(v) and v not in zones]
    return sp.Add(*zones)


class _Chooser:
    def __init__(self, along: Sustained, catch: sp.Expr, stock: sp.Expr, floor: float) -> None:
        self.along, self.stable, self._goal = along, [arc for arc in along.arcs if arc.is_stable], catch
        self.catch, self.stock, self.floor = along.measure(catch), along.measure(stock), floor

    def choice(self, spot: Spot) -> Choice:
        state = ByName(dict(zip(self.along.model.states, spot.whole.tolist(), strict=False)))
        return Choice(spot.value, self.catch(spot), self.stock(spot), None, state)

    def at(self, value: float) -> Choice | None:
        def within(arc: Arc) -> Spot:
            ends = [end for end in (arc.low, arc.high) if abs(end.value - value) <= near]
            return ends[0] if ends else arc.zero(lambda spot: spot.value - value, 0)

        near = 1e-9 * (self.along.high - self.along.low)
        spots = [within(arc) for arc in self.stable if arc.low.value - near <= value <= arc.high.value + near]
        return replace(self.choice(max(spots, key=self.catch)), value=value) if spots else None

    def best(self) -> Choice | None:
        allowed = self.along.where(self.stable, lambda spot: self.stock(spot) - self.floor)
        spot = self.along.greatest(allowed, self._goal)
        return self.choice(spot) if spot else None


def _best_effort(fishery: Fishery, group: Sequence[sp.Symbol], value: float, floor: float) -> Choice | None:
    """None also where the rates are undefined, as they often are for a reserve of no size."""
    try:
        model = fishery.model._changed(assume=()).with_values(dict.fromkeys(group, value))
        top = effort_range(here := replace(fishery, model=model))
        along = Sustained(model, fishery.effort, 0, min(top, fishery.max_effort or top))
    except InputError:
        return None
    found = _Chooser(along, here.catch, here.stock, floor).best()
    return replace(found, value=value, effort=found.value) if found else None


def _is_level(choices: Sequence[Choice]) -> bool:
    return len(choices) > 2 and all(math.isclose(c.catch, choices[0].catch, rel_tol=1e-8) for c in choices)


def _with_best_effort(
    choose: Callable[[float], Choice | None], values: Sequence[float], axis: Axis
) -> tuple[list[Choice], Choice | None]:
    choices = list(filter(None, map(choose, values)))
    if not choices:
        return [], None
    tried, step = list(choices), values[1] - values[0]
    middle = max(choices, key=lambda choice: choice.catch).value

    def loss(value: float) -> float:
        found = choose(float(f"{value:.7g}"))
        tried.extend(filter(None, [found]))
        return -found.catch if found else 0.0

    bounds = max(middle - step, axis.low), min(middle + step, axis.high)
    if _is_level(choices):
        return choices, choices[0]
    minimize_scalar(loss, bounds=bounds, options={"xatol": 1e-4 * step, "maxiter": 16})
    return choices, max(tried, key=lambda choice: float(f"{choice.catch:.11g}"))
