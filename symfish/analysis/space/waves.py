"""The travelling fronts of a spatial model: formulas first, and then numbers and a run for each."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import combinations, pairwise
from typing import Any

import numpy as np
import sympy as sp

from symfish.algebra.matrices import diagonal_blocks
from symfish.analysis.equilibria import equilibria
from symfish.analysis.fit_result import ByName
from symfish.analysis.numeric_equilibria import numeric_equilibria
from symfish.analysis.premises import number_at
from symfish.analysis.space.front_formulas import cubic_fronts, leading_edges
from symfish.analysis.space.front_speeds import Kinetics, Seen
from symfish.analysis.space.wave import Front, Wave, Waves
from symfish.analysis.valued import holds_at_values
from symfish.model.assumptions import missing_values
from symfish.model.model import Model, require_model
from symfish.model.reductions import local_model, wave_model
from symfish.model.space import uniform_space

_MAX_FRONTS = 6
_BY = {
    "shooting": "This is found by shooting in the phase plane.",
    "collocation": "This is found by collocation on the wave equation.",
    "edge": "This is the speed of the leading edge. That it is also the front's rests on the simulation.",
    "run": "This rests on the simulation alone, and has about three figures.",
}


@dataclass(frozen=True)
class _Pair:
    """Two uniform states at the model's values. `block` has the invaders, and is empty if both states are stable."""

    behind: Any
    ahead: Any
    leader: int
    block: Sequence[int] = ()
    middle: float = math.nan


def travelling_waves(model: Model) -> Waves:
    """The wave equation, and the fronts between uniform states, with their speeds.

    Cubic kinetics have a closed form, and so has a pulled front. With values, the others are found by shooting or
    collocation, and each is checked against a simulated front.

    Args:
        model: a spatial model with the same coefficients everywhere. Its habitat and ends play no part.
    """
    require_model(model, spatial=True)
    space, local = uniform_space(model, "travelling waves"), local_model(model)
    (equation, c, z), points = wave_model(model), equilibria(local)
    cubic = cubic_fronts(model, space, points, z) if len(model.states) == 1 else []
    edges = [
        (u, front) for u, front in leading_edges(model, space, points) if not cubic or front.kind == "pulled"
    ]
    formulas = cubic + [front for _, front in edges if not any(f.kind == "pulled" for f in cubic)]
    has_values = not missing_values(model, [*model.rates.values(), *space._coefficients()])
    found: list[tuple[Front, float | None, Seen | None, float]] = []
    if has_values and (kinetics := Kinetics(model)).diffusion.any():
        for pair in list(_pairs(kinetics, local))[:_MAX_FRONTS]:
            mine = [
                f
                for f in formulas
                if _fits(model, f, pair)
                and all(f is not e or u == model.states[pair.leader] for u, e in edges)
            ]
            front = mine[0] if mine else None
            if (result := _measured(kinetics, pair, front)) is not None:
                formulas = [f for f in formulas if f is not front]
                found.append(result)
    # A formula that does not apply at the model's values is still true elsewhere.
    found += [(front, None, None, 0.0) for front in formulas[: 2 * _MAX_FRONTS]]
    waves = tuple(
        Wave(
            f.kind,
            ByName({u: f.full(v) for u, v in f.behind.items()}),
            ByName({u: f.full(v) for u, v in f.ahead.items()}),
            f.full(f.speed),
            f.full(f.profile),
            f.holds_if,
            f.advances_if and tuple(map(f.full, f.advances_if)),
            value,
            seen.speed if seen else None,
            f,
            model,
            (c, z),
            seen,
            unit,
        )
        for f, value, seen, unit in found
    )
    return Waves(waves, equation, z, c, model, has_values)


def _pairs(kinetics: Kinetics, local: Model) -> Iterator[_Pair]:
    found = [point for point in numeric_equilibria(local) if point.feasible]
    points = [np.array([float(v) for v in point.values()]) for point in found]
    stable = [u for u, point in zip(points, found, strict=True) if point.verdict == "stable"]
    if len(local.states) == 1:
        ends = sorted({*(u[0] for u in stable), min((u[0] for u in points), default=0.0)})
        for ahead, behind in pairwise(ends):
            between = [u[0] for u in points if ahead < u[0] < behind]
            block = [] if any(u[0] == ahead for u in stable) else [0]
            yield _Pair(
                np.array([behind]), np.array([ahead]), 0, block, (between or [(ahead + behind) / 2])[0]
            )
        return
    sizes = np.abs(points).max(axis=0, initial=0) + 1e-300 if points else 1
    for ahead, behind in combinations(sorted(stable, key=lambda u: (np.count_nonzero(u), u[0])), 2):
        yield _Pair(behind, ahead, int(np.argmax(np.abs(behind - ahead) / sizes)))
    for ahead in sorted(points, key=np.count_nonzero, reverse=True):
        matrix, present = kinetics.jacobian(ahead), ahead != 0
        if not np.isfinite(matrix).all() or _growth(matrix, present) > 0:
            continue
        for block in diagonal_blocks((matrix != 0).tolist()):
            after = present | np.isin(np.arange(len(ahead)), block)
            if present[block].any() or kinetics.linear_speed(ahead, block) <= 0:
                continue
            # What is left behind has the invaders, and no state that was not there.
            options = [u for u in points if u[block].all() and not u[~after].any()]
            options.sort(key=lambda u: _growth(kinetics.jacobian(u), after))
            yield from (_Pair(behind, ahead, block[0], block) for behind in options[:1])


def _growth(matrix: Any, among: Any) -> float:
    return float(np.linalg.eigvals(np.nan_to_num(matrix[among][:, among])).real.max(initial=-np.inf))


def _fits(model: Model, front: Front, pair: _Pair) -> bool:
    def is_at(state: Any, numbers: Any) -> bool:
        values = [number_at(model, front.full(value)) for value in state.values()]
        return None not in values and (not values or np.allclose(np.array(values), numbers, 1e-9, 1e-14))

    return (
        holds_at_values(model, front.holds_if) is not False
        and (front.kind == "bistable") == (not pair.block)
        and is_at(front.ahead, pair.ahead)
        and is_at(front.behind, pair.behind)
    )


def _measured(
    kinetics: Kinetics, pair: _Pair, front: Front | None
) -> tuple[Front, float, Seen | None, float] | None:
    model, ends = kinetics.model, (pair.behind, pair.ahead, pair.leader)
    behind, ahead = (
        {u: sp.Float(v) if v % 1 else sp.Integer(v) for u, v in zip(model.states, state, strict=True)}
        for state in (pair.behind, pair.ahead)
    )
    unit = math.sqrt(
        kinetics.diffusion.max() * np.abs(np.linalg.eigvals(kinetics.jacobian(pair.behind))).max()
    )
    if front is not None and front.kind != "invasion":
        value = number_at(model, front.full(front.speed)) or 0.0
        return replace(front, behind=front.behind or behind), value, kinetics.seen(*ends, value), unit
    if len(model.states) == 1:
        if (shot := kinetics.shot(pair.behind[0], pair.ahead[0], pair.middle)) is None:
            return None
        (value, is_pulled), basis = shot, "shooting"
        seen = kinetics.seen(*ends, value)
    else:
        seen, linear = (
            kinetics.seen(*ends, None),
            kinetics.linear_speed(pair.ahead, pair.block) if pair.block else None,
        )
        if seen is None:
            unknown = Front("invasion", behind, ahead, "")
            return (
                (replace(front, behind=behind) if front else unknown, linear, None, unit) if linear else None
            )
        if is_pulled := bool(linear and abs(seen.speed - linear) < 0.01 * linear):
            value, basis = linear or 0.0, "edge"
        else:
            exact = kinetics.collocated(*ends, seen)
            value, basis = (float(f"{seen.speed:.3g}"), "run") if exact is None else (exact, "collocation")
    if is_pulled and front is not None:
        words = "That the front is no faster than its leading edge was found at the model's values only."
        return replace(front, kind="pulled", behind=behind, basis=words), value, seen, unit
    kind = "pulled" if is_pulled else "pushed" if pair.block else "bistable"
    return Front(kind, behind, ahead, _BY[basis]), value, seen, unit
