"""Every branch of equilibria along one parameter, with its bifurcations and cycles."""

import math
from itertools import pairwise
from typing import Any

import numpy as np

from symfish.algebra.arclength import LONG, STUCK
from symfish.analysis.bifurcation.branches import Event, Sizes, Slice, Traced
from symfish.analysis.bifurcation.cycles import AT_HOPF, CycleTracer
from symfish.analysis.bifurcation.diagram import Bifurcation, Columns, CycleFamily, Diagram, EquilibriumBranch
from symfish.analysis.bifurcation.field import Field
from symfish.analysis.bifurcation.normal_form import NormalForm
from symfish.analysis.bifurcation.seeds import Seeder, short_between, singular_values, spread
from symfish.analysis.fit_result import ByName
from symfish.analysis.sensitivity.variations import Vary, requested
from symfish.analysis.space.profile_diagram import profile_diagram
from symfish.model.model import Model

_MAX_FAMILIES, _MAX_GAPS = 6, 30
_VERDICTS = {-1: "stable", 0: "marginal", 1: "unstable"}


def bifurcations(model: Model, vary: Vary, *, cycles: bool = True) -> Diagram:
    """The diagram along one parameter, with no starting guess: folds, branch points, Hopf points and limit cycles.

    Branches are seeded from all real equilibria at several values, and followed by pseudo-arclength continuation.
    With delays, stability comes from the rightmost roots. With space, the branches are of steady profiles, each
    shown by its peaks, and no cycles are followed.

    Args:
        model: an autonomous model with a value for every other parameter.
        vary: the parameter and its range, as {"p": (0, 1)}. A key such as "p1+p2" gives several the same value.
        cycles: whether to follow the limit cycles from the Hopf points.
    """
    if isinstance(model, Model) and model.space:
        return profile_diagram(model, vary)
    field = Field(model, vary, 1)
    found, notes = traced_branches(field)
    events = found.events()
    normal = NormalForm(field) if any(event.kind == "hopf" for event in events) else None
    pairs = sorted(
        ((_point(found, event, normal), event) for event in events),
        key=lambda pair: (not pair[0].feasible, pair[0].value),
    )
    hopfs = [
        pair
        for pair in pairs
        if pair[0].kind == "hopf"
        and (not field.is_population or (pair[0].feasible and set(pair[1].block) <= set(pair[1].face.active)))
    ]
    families = _families(found, hopfs, notes) if cycles else []
    (axis,), columns = field.axes, Columns(model, next(iter(requested(model, vary))))
    branches = tuple(_branch(found, branch, columns) for branch in found.branches)
    return Diagram(
        axis.label.text,
        (axis.low, axis.high),
        tuple(point for point, _ in pairs),
        branches,
        tuple(families),
        tuple(notes),
        axis,
        columns,
        field.level,
        field.is_population,
    )


def traced_branches(field: Field, only_stable: bool = False) -> tuple[Slice, list[str]]:
    (axis,), seeder = field.axes, Seeder(field)
    singular = singular_values(field)
    values = spread(axis, 9 if singular is None else 3)
    seeds = [seed for value in values for seed in seeder.at([value])]
    found = Slice(field, Sizes(len(field.model.states), seeds), only_stable=only_stable)
    for seed in seeds:
        found.add(seed)
    special = sorted(
        {
            axis.low,
            axis.high,
            *(v for v in singular or () if axis.low < v < axis.high),
            *(e.point[-1] for e in found.events() if e.kind != "hopf"),
        }
    )
    gaps = [
        (a, b)
        for a, b in pairwise(special)
        if b - a > 1e-10 * (axis.high - axis.low) and not any(a < v < b for v in values)
    ]
    for gap in gaps[:_MAX_GAPS]:
        for seed in seeder.at([short_between(*gap)]):
            found.add(seed)
    notes = sorted(seeder.notes)
    meetings = [e.face.filled(e.point) for e in found.events() if e.kind == "branch"]
    near = 1e-5 * np.append(found.sizes.usual, axis.high - axis.low)
    for branch in found.branches:
        for end, u in zip(branch.ends, branch.points[[0, -1]], strict=True):
            is_inside = min(u[-1] - axis.low, axis.high - u[-1]) > 1e-5 * (axis.high - axis.low)
            if (
                end in (STUCK, LONG)
                and is_inside
                and not any((np.abs(branch.face.filled(u) - meeting) < near).all() for meeting in meetings)
                and (not field.is_population or branch.face.states(u).min() >= 0)
            ):
                cause = (
                    "the rates are undefined or not smooth" if end == STUCK else "its budget of steps ran out"
                )
                notes.append(f"A branch ends near {axis.label.text} = {u[-1]:.5g}, where {cause}.")
    return found, list(dict.fromkeys(notes))


def states_of(found: Slice, face: Any, points: Any) -> Any:
    """All the model's states, with rounding about zero taken off."""
    states = face.states(points)
    floor = found.sizes.least if len(found.sizes.least) == states.shape[-1] else found.sizes.least.min()
    return np.where(np.abs(states) < 1e-7 * floor, 0.0, states)


def _point(found: Slice, event: Event, normal: NormalForm | None) -> Bifurcation:
    state = states_of(found, event.face, event.point)
    named = ByName(dict(zip(found.field.source.states, state.tolist(), strict=True)))
    lyapunov = normal.coefficient(event) if normal and event.kind == "hopf" else math.nan
    return Bifurcation(
        event.kind,
        float(event.point[-1]),
        named,
        bool(state.min() >= 0),
        event.frequency or None,
        None if math.isnan(lyapunov) else lyapunov,
    )


def _branch(found: Slice, branch: Traced, columns: Columns) -> EquilibriumBranch:
    states = states_of(found, branch.face, branch.points)
    verdicts = np.array([_VERDICTS.get(sign, "undecided") for sign in branch.signs])
    return EquilibriumBranch(branch.points[:, -1], states, verdicts, states.min(axis=1) >= 0, columns)


def _families(found: Slice, hopfs: list[tuple[Bifurcation, Event]], notes: list[str]) -> list[CycleFamily]:
    families: list[CycleFamily] = []
    (axis,) = found.field.axes
    while hopfs and len(families) < _MAX_FAMILIES:
        (point, event), *hopfs = hopfs
        tracer = CycleTracer(found.field, found.sizes, event)
        families.append(CycleFamily(point, tuple(tracer.cycles), tracer.end, tracer.cycles_at))
        if tracer.end == AT_HOPF:
            last = tracer.cycles[-1]
            inside = [
                pair
                for pair in hopfs
                if all(last.low[x] - 1e-9 <= v <= last.high[x] + 1e-9 for x, v in pair[0].state.items())
                or abs(pair[0].value - last.value) < 0.02 * (axis.high - axis.low)
            ]
            near = [
                pair
                for pair in inside
                if abs(pair[1].frequency * last.period - 2 * math.pi) < 0.3 and pair[1].face is event.face
            ]
            reached = min(near, key=lambda pair: abs(pair[0].value - last.value), default=None)
            hopfs = [pair for pair in hopfs if pair is not reached]
    notes += (
        [f"The cycles of {len(hopfs)} more Hopf points were not followed. Take a shorter range."]
        if hopfs
        else []
    )
    return families
