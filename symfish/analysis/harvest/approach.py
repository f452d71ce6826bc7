"""The best way from the start to the discounted optimum, under bounded effort."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy as sp
from scipy.integrate import quad, simpson

from symfish.analysis.bifurcation.field import Function
from symfish.analysis.harvest.fishery import Fishery
from symfish.analysis.harvest.transcription import Transcription
from symfish.errors import SimulationError
from symfish.model.model import Model
from symfish.notation.document import Block, Paragraph, Phrase
from symfish.notation.numbers import rounded
from symfish.notation.tabular import TIME, Label, Rows, Tabular
from symfish.simulation.flow import start_of
from symfish.simulation.simulate import simulate


@dataclass(frozen=True, eq=False, repr=False)
class Approach(Tabular):
    """The optimal path from the model's start.

    Attributes:
        t: the times.
        effort: the effort from each time on.
        values: the states, by time and state.
        present_value: of the profit for all time; NaN with no discount.
        arrival: for one stock, the time at which it reaches the optimum; None for a path that is found numerically.
        notes: any doubts.
    """

    t: Any
    effort: Any
    values: Any
    present_value: float
    arrival: float | None
    notes: tuple[str, ...]
    _fishery: Fishery

    def _rows(self) -> Rows:
        model = self._fishery.model
        names = [Label.of(model._notation(s)) for s in (self._fishery.effort, *model.states)]
        return [[TIME, *names], *zip(self.t, self.effort, *self.values.T, strict=True)]

    def _blocks(self) -> list[Block]:
        first = "closes the fishery" if self.effort[0] == 0 else "fishes with the greatest effort"
        words: Phrase = [
            f"The best path from the start is found numerically, on {len(self.t) - 1} steps, and is a local optimum. ",
            "It begins with the effort ",
            rounded(float(self.effort[0]), 4),
            ".",
        ]
        if self.arrival is not None:
            until = (
                [" until t = ", rounded(self.arrival), ", and then holds the optimum."]
                if self.arrival < math.inf
                else [" for good."]
            )
            words = (
                [f"The best path is the most rapid one: it {first}", *until]
                if self.arrival
                else ["The start is the optimum."]
            )
        worth: Phrase = [
            " Its present value is ",
            rounded(self.present_value, 6 if self.arrival is not None else 4),
            ".",
        ]
        return [
            Paragraph(
                [
                    *words,
                    *(worth if math.isfinite(self.present_value) else ()),
                    *(f" {note}" for note in self.notes),
                ]
            )
        ]


def _at_effort(fishery: Fishery, effort: float) -> Model:
    return fishery.model.with_values({fishery.effort: effort})


def most_rapid(fishery: Fishery, target: Any) -> Approach | None:
    """For one stock and a Hamiltonian that is linear in the effort. None if the optimum is out of reach."""
    model, (goal, holding), (start,) = fishery.model, target, start_of(_at_effort(fishery, 0))
    both = Function(
        [fishery.valued(e) for e in (*model.rates.values(), fishery.profit)], [*model.states, fishery.effort]
    )
    effort, discount = (
        (fishery.max_effort or 0) * (start > goal),
        float(fishery.valued(fishery.discount or sp.S.Zero)),
    )

    def rate(x: float) -> float:
        return float(both(np.array([x, effort]))[0])

    if start != goal and not all(rate(x) * (goal - start) > 0 for x in np.linspace(start, goal, 400)[:-1]):
        return None
    is_reached = start == goal or abs(rate(goal)) > 1e-9 * abs(rate((start + goal) / 2))
    near = goal if is_reached else goal + 1e-7 * (start - goal)
    time = (
        quad(lambda x: 1 / rate(x), start, near, epsrel=1e-10, full_output=True)[0] if start != goal else 0.0
    )
    run = simulate(_at_effort(fishery, effort), np.linspace(0, time, 401), rtol=1e-10)
    flow = float(both(np.array([goal, holding]))[1])
    value = (
        _worth(fishery, run, discount) + flow * math.exp(-discount * time) / discount
        if discount
        else math.nan
    )
    t = np.append(run.t[::4], 2 * time or 1.0)
    efforts = np.append(np.full(len(t) - 2, effort), [holding] * 2)
    values, notes = np.append(run.values[::4], [[goal]], axis=0), list[str]()
    if discount and _mined(fishery, discount) > value + 1e-4 * abs(value):
        notes.append(
            "Fishing with the greatest effort for as long as it pays is worth more, so this optimum is only local."
        )
    return Approach(t, efforts, values, value, time if is_reached else math.inf, tuple(notes), fishery)


def _worth(fishery: Fishery, run: Any, discount: float, while_it_pays: bool = False) -> float:
    flow = run[fishery.profit] * np.exp(-discount * run.t)
    return float(simpson(np.maximum(flow, 0) if while_it_pays else flow, x=run.t)) if run.t[-1] else 0.0


def _mined(fishery: Fishery, discount: float) -> float:
    try:
        run = simulate(
            _at_effort(fishery, fishery.max_effort or 0),
            np.append(0, np.geomspace(1e-8, 25, 2000) / discount),
        )
    except SimulationError:
        return -math.inf
    return _worth(fishery, run, discount, True) if (run.values >= 0).all() else -math.inf


def numerical(fishery: Fishery, target: Any, shadow_prices: Any, roots: Any) -> Approach | None:
    """Over several times the slowest decay at the optimum, after which each state is worth its shadow price."""
    discount, rates = float(fishery.valued(fishery.discount or sp.S.Zero)), np.abs(np.real(roots))
    fast = float(np.abs(roots).max())
    end = min(12 / max(rates.min(), 0.02 * fast), 12 / discount if discount else math.inf)
    try:
        problem = Transcription(fishery, target, shadow_prices, discount, end, fast)
    except SimulationError:
        return None
    if (found := problem.optimum()) is None:
        return None
    efforts, states, value, is_converged = found
    shown = slice(0, 3 * len(efforts) // 4 + 1)
    late = np.abs(states[len(efforts) // 2 : shown.stop] - target[:-1]) / problem.scale
    doubts = {
        "It does not settle at the steady optimum: an effort that keeps changing pays more.": late.max()
        > 0.2,
        "The search for it stopped at its budget.": not is_converged,
    }
    notes = tuple(note for note, applies in doubts.items() if applies)
    return Approach(problem.t[shown], efforts[shown], states[shown], value, None, notes, fishery)
