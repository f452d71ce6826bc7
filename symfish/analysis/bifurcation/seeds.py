"""The equilibria from which branches are followed: all of them, at values between all the folds."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
import sympy as sp

from symfish.algebra.calculus import corners, jacobian_of
from symfish.algebra.matrices import determinant
from symfish.algebra.polynomials import TooLarge, Undefined
from symfish.algebra.program import Program
from symfish.algebra.real_solutions import Solver
from symfish.algebra.ring import count_atoms
from symfish.algebra.substitution import is_undefined, substitute
from symfish.analysis.bifurcation.field import Axis, Face, Field
from symfish.analysis.delay.quasipolynomial import ring_of
from symfish.analysis.numeric_equilibria import real_points

_MAX_DEGREES, _MAX_STATES = 64, 4


@dataclass(frozen=True)
class Seed:
    face: Face
    point: Any


class Seeder:
    """`notes` collects the reasons why a branch may be missing."""

    def __init__(self, field: Field) -> None:
        self.field, self.notes = field, set[str]()

    def at(self, values: Sequence[float]) -> list[Seed]:
        field = self.field
        known = {
            axis.symbol: sp.Rational(repr(float(value)))
            for axis, value in zip(field.axes, values, strict=True)
        }
        rates = {x: substitute(rate, known) for x, rate in field.plain.rates.items()}
        if any(map(is_undefined, rates.values())):
            return []
        points, found = real_points(rates)
        self.notes |= (
            {"The search for equilibria was not complete everywhere, so a branch may be missing."}
            if found.doubts
            else set()
        )
        self.notes |= (
            {"Some equilibria form lines or surfaces. Those are not followed."} if found.families else set()
        )
        faces = [field.face([v == 0 for v in point]) for point in points]
        return [
            Seed(face, np.array([*(point[i] for i in face.active), *values]))
            for face, point in zip(faces, points, strict=True)
        ]


def short_between(low: float, high: float) -> float:
    """A number with few digits, which keeps exact work quick, and not so round that it is likely to be special."""
    return round(low + 0.4871 * (high - low), 2 - math.floor(math.log10(high - low)))


def spread(axis: Axis, count: int) -> list[float]:
    """Values along a range and close to its ends; by decades too, if it spans some."""
    edges, margin = np.linspace(axis.low, axis.high, count + 1), 0.003 * (axis.high - axis.low)
    pairs = [
        (axis.low, axis.low + margin),
        *pairwise(edges),
        (axis.high - margin, axis.high),
    ]
    decades = (
        np.geomspace(axis.low, margin, min(int(math.log10(margin / axis.low)), 8) + 2)
        if 0 < axis.low < margin
        else ()
    )
    return [short_between(*pair) for pair in (*pairs, *pairwise(decades))]


def singular_values(field: Field) -> list[float] | None:
    """Every value of the parameter at which an equilibrium has a singular Jacobian, or None if that is over the budget.

    A closed branch, however small, has two of them.
    """
    states, (axis,), rates = field.model.states, field.axes, list(field.plain.rates.values())
    if not any(rate.has(axis.symbol) for rate in rates):
        return []
    atoms = count_atoms(rates)
    if len(states) > (2 if atoms else _MAX_STATES) or corners(rates):
        return None
    with suppress(TooLarge, Undefined):
        matrix = jacobian_of(rates, states)
        ring = ring_of([*rates, *(entry for row in matrix for entry in row)])
        if (
            math.prod(
                int(
                    max(
                        p.total_degree()
                        for p, _ in ring.ratio(rate).num.factor()[1] or [(ring.context.gen(0), 1)]
                    )
                )
                for rate in rates
            )
            > _MAX_DEGREES
        ):
            return None
        singular = ring.expr(
            determinant([list(map(ring.ratio, row)) for row in matrix], ring.constant(1)).num
        )
        solver = Solver([*rates, singular], [*states, axis.symbol], {axis.symbol: (axis.low, axis.high)})
        found, program = solver.solve(), Program([axis.symbol], solver.symbols)
        return [float(point.accurate(program, 60)[0]) for point in found.points]
    return None
