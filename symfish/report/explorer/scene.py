"""All that the panel shows at some values, as numbers."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy as sp

from symfish.algebra.calculus import domain_of
from symfish.algebra.delayed import delayed_values
from symfish.analysis.bifurcation.field import Function
from symfish.errors import SymfishError
from symfish.model.assumptions import excess, is_autonomous
from symfish.model.model import Model
from symfish.report.explorer.rest import Rest, ValuedRest
from symfish.report.explorer.search import Search
from symfish.report.explorer.sliders import parameters_in
from symfish.report.explorer.trajectory import Runner, Trajectory
from symfish.report.explorer.verdicts import Point, judged

MAX_SEARCHED_STATES = 40


@dataclass(frozen=True)
class Scene:
    """`columns` has the formulas by time, and `at_points` by point. `faults` is what went wrong, `notes` the rest.

    `is_searched` says whether equilibria were sought, and `is_signed` whether negative ones were too.
    """

    values: dict[sp.Symbol, float]
    start: list[float]
    run: Trajectory
    columns: Any
    points: Sequence[Point] = ()
    at_points: Any = ()
    faults: Sequence[str] = ()
    notes: Sequence[str] = ()
    is_searched: bool = False
    is_signed: bool = False


class Stage:
    """Makes the scenes of a model that has all its values and starts, with some named formulas."""

    def __init__(self, model: Model, formulas: Mapping[str, sp.Expr]) -> None:
        self.model, self.names, exprs = model, list(formulas), list(formulas.values())
        self.values = {p: float(model.values[p]) for p in parameters_in(model, exprs)}
        self.runner, parameters, write = Runner(model), list(self.values), model._notation
        is_searched = is_autonomous(model) and len(model.states) <= MAX_SEARCHED_STATES
        self.rest = Rest(model, parameters) if is_searched else None
        nodes = delayed_values(exprs)
        self._lagged = [model.states.index(node.args[0]) for node in nodes]
        self._formulas = Function(exprs, [model.time, *model.states, *nodes, *parameters])
        self._formulas(np.ones((1, len(self._formulas.inputs))))
        domain = domain_of(list(model.rates.values()))
        divisors = [e for e in domain.nonzero if e.free_symbols <= set(parameters)]
        delays = [*(node.args[1] for node in nodes), *model.delays]
        assumed = [relation for relation in model.assume if relation.free_symbols <= set(parameters)]
        self._starts, self._divisors, self._delays, self._margins = (
            Function(part, parameters)
            for part in (
                [model.initial[x] for x in model.states],
                divisors,
                delays,
                list(map(excess, assumed)),
            )
        )
        self._texts = [[write(e).text() for e in part] for part in (divisors, delays, assumed)]
        self._is_strict = np.array([isinstance(relation, sp.Gt | sp.Lt) for relation in assumed], dtype=bool)

    def valued(self, settings: Mapping[sp.Symbol, float]) -> tuple[dict[sp.Symbol, float], list[float]]:
        """The parameters, and the start, which follows them unless it is set itself."""
        values = {p: settings.get(p, value) for p, value in self.values.items()}
        starts = self._starts(np.array([[*values.values()]]))[0].tolist()
        return values, [settings.get(x, own) for x, own in zip(self.model.states, starts, strict=True)]

    def scene(self, settings: Mapping[sp.Symbol, float], times: Any) -> Scene:
        """`times` increase."""
        values, start = self.valued(settings)
        numbers = np.array([[*values.values()]])
        divisors, delays, margins = (f(numbers)[0] for f in (self._divisors, self._delays, self._margins))
        faults = [
            *(
                f"At these values a rate is undefined, since {e} is 0."
                for e in _where(self._texts[0], divisors == 0)
            ),
            *(
                f"At these values the delay {e} is negative or undefined."
                for e in _where(self._texts[1], ~(delays >= 0))
            ),
            *(
                f"At these values the start of {x} is undefined."
                for x in _where(self.model.states, np.isnan(start))
            ),
        ]
        if faults:
            return self.empty(settings, list(dict.fromkeys(faults)))
        broken = _where(self._texts[2], (margins < 0) | ((margins == 0) & self._is_strict))
        notes = [f"These values contradict the model's assumption {text}." for text in broken]
        run = self.runner.run(values, start, times)
        try:
            earlier = [
                self.runner.states(values, start, run.times - delay)[0][:, i]
                for i, delay in zip(self._lagged, delays, strict=False)
            ]
        except SymfishError:
            earlier = [np.full(len(run.times), math.nan)] * len(self._lagged)
        columns = self._columns([run.times, *run.rows.T, *earlier], values)
        faults = [run.fault] * bool(run.fault) + [
            f"The {name} has no finite value at t = {run.times[np.isnan(column)][0]:.4g}."
            for name, column in zip(self.names, columns.T, strict=True)
            if np.isnan(column).any()
        ]
        if self.rest is None:
            reason = (
                f"The panel seeks equilibria for {MAX_SEARCHED_STATES} states at most."
                if is_autonomous(self.model)
                else "The rates depend on time, so the model has no equilibria."
            )
            return Scene(values, start, run, columns, faults=faults, notes=[*notes, reason])
        rest = ValuedRest(self.rest, numbers[0], np.array(start))
        found = Search(rest).roots()
        points = judged(rest, found)
        states = np.reshape([point.state for point in points], (-1, len(start))).T
        at_points = self._columns([np.full(len(points), math.nan), *states, *states[self._lagged]], values)
        if found.has_families:
            notes.append("Some equilibria seem to form lines or surfaces. Those are not listed.")
        if not found.has_all_faces:
            notes.append("With so many states, only some of the ways for states to be zero were tried.")
        return Scene(values, start, run, columns, points, at_points, faults, notes, True, found.is_signed)

    def empty(self, settings: Mapping[sp.Symbol, float], faults: Sequence[str]) -> Scene:
        run = Trajectory(np.zeros(0), np.zeros((0, len(self.model.states))))
        return Scene(*self.valued(settings), run, np.zeros((0, len(self.names))), faults=faults)

    def _columns(self, inputs: list[Any], values: Mapping[sp.Symbol, float]) -> Any:
        return self._formulas(np.column_stack(np.broadcast_arrays(*inputs, *values.values())))

    def horizon(self, settings: Mapping[sp.Symbol, float]) -> float:
        """A round time in which the run can settle, or swing about ten times; by the roots at the equilibria."""
        scene = self.scene(settings, np.zeros(1))
        points = [point for point in scene.points if point.feasible] or scene.points
        stable = [point for point in points if point.verdict == "stable"]
        spans = [
            min((8 if stable else 40) / abs(root.real or 1e-300), 60 / abs(root.imag or 1e-300))
            for point in stable or points
            for root in point.roots[:1]
            if root
        ]
        spans += [
            12 / abs(point.roots[0])
            for point in points
            if point.verdict == "unstable" and point.roots and point.roots[0]
        ]
        delays = np.nan_to_num(self._delays(np.array([[*scene.values.values()]])))
        span = max([*(spans or [50.0]), 20 * delays.max(initial=0)])
        unit = 10.0 ** math.floor(math.log10(span))
        return next(k * unit for k in (1, 1.5, 2, 3, 4, 5, 6, 8, 10, 15) if k * unit >= 0.9 * span)


def _where(items: Sequence[Any], flags: Any) -> list[Any]:
    return [item for item, flag in zip(items, flags, strict=True) if flag]
