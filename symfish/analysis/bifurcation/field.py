"""A model as numeric functions of its states and of the parameters that are varied.

A branch is followed on its own face: the states that stay at zero are left out, and a state that is a factor of its
rate is divided out. Where two faces meet, each branch is then regular.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from types import MappingProxyType
from typing import Any

import numpy as np
import sympy as sp

from symfish.algebra.calculus import corners, jacobian_of
from symfish.algebra.delay_roots import Linear
from symfish.algebra.matrices import diagonal_blocks
from symfish.algebra.substitution import is_undefined, substitute
from symfish.analysis.delay.slopes import slope_at, slopes_at_rest
from symfish.analysis.first_integrals import conserved_totals
from symfish.analysis.frame import require_autonomous
from symfish.analysis.orthant import Orthant, invariance
from symfish.analysis.sensitivity.variations import Vary, label_of, range_of, requested
from symfish.errors import InputError
from symfish.model.assumptions import require_values
from symfish.model.delays import lag_fault, with_lags_as_states, without_delays
from symfish.model.exact import exact
from symfish.model.model import Model
from symfish.notation.tabular import Label
from symfish.simulation.compiled import UNDEFINED, compiled
from symfish.simulation.flow import growth_rate


@dataclass(frozen=True)
class Axis:
    symbol: sp.Symbol
    label: Label
    low: float
    high: float


def axes_of(model: Model, vary: Vary, count: int) -> dict[tuple[sp.Symbol, ...], Axis]:
    groups, axes = requested(model, vary, spatial=True) if vary is not None else {}, {}
    if len(groups) != count or any(given is None for given in groups.values()):
        example = '{"p": (0, 1), "q": (2, 3)}' if count == 2 else '{"p": (0, 1)}'
        raise InputError(
            f"Give {'two parameters, each' if count == 2 else 'one parameter'} with its range, as in {example}."
        )
    for group, given in groups.items():
        ends = range_of(model, group, given)
        if set(group) & set(model.states) or (ends != ends[0]).any() or not ends.any():
            raise InputError(
                "Only parameters can be varied here, and those that move together share one range."
            )
        axes[group] = Axis(group[0], label_of(model, group), *map(float, np.sort(ends[0])))
    return axes


class Function:
    """Expressions at numbers, or along a last axis of arrays; NaN where they are undefined."""

    def __init__(self, exprs: Sequence[sp.Expr], inputs: Sequence[sp.Symbol]) -> None:
        self.exprs, self.inputs = [sp.nan if is_undefined(e) else e for e in exprs], inputs
        self._places = [k for k, e in enumerate(self.exprs) if e != 0]

    @cached_property
    def _on_floats(self) -> Any:
        return compiled([self.exprs[k] for k in self._places], self.inputs)

    @cached_property
    def _on_arrays(self) -> Any:
        return compiled([self.exprs[k] for k in self._places], self.inputs, True)

    def __call__(self, values: Any) -> Any:
        found = np.zeros((*values.shape[:-1], len(self.exprs)))
        if values.ndim == 1:
            try:
                found[self._places] = self._on_floats(*values.tolist())
            except UNDEFINED:
                found[:] = math.nan
        else:
            with np.errstate(all="ignore"):
                for k, column in zip(self._places, self._on_arrays(*values.T), strict=True):
                    found[:, k] = column
        return np.where(np.isfinite(found), found, math.nan)


class Face:
    """A point of it has the `active` states, and then the varied parameters."""

    def __init__(self, field: "Field", zero: frozenset[sp.Symbol]) -> None:
        model, self.zero = field.model, dict.fromkeys(zero, sp.S.Zero)
        self.active = [i for i, x in enumerate(model.states) if x not in zero]
        self.size, unknowns = len(model.states), [model.states[i] for i in self.active]
        inputs = [*unknowns, *(axis.symbol for axis in field.axes)]
        rates = [substitute(field.plain.rates[x], self.zero, field.is_positive) for x in unknowns]
        equations = [growth_rate(rate, x) or rate for x, rate in zip(unknowns, rates, strict=True)]
        self._equations = Function(
            [e for g, row in zip(equations, jacobian_of(equations, inputs), strict=True) for e in (g, *row)],
            inputs,
        )
        entries = [
            slope_at(e, self.zero, field.is_positive)
            for matrix in field.slopes
            for row in matrix
            for e in row
        ]
        self._linear, self._delays = Function([*entries, *model.delays], inputs), len(model.delays)
        pattern: Any = np.reshape([e != 0 for e in entries], (-1, self.size, self.size)).any(axis=0)
        self.blocks = diagonal_blocks(pattern.tolist())
        self.states = Function([substitute(e, self.zero) for e in field.outputs], inputs)

    def equations(self, u: Any) -> tuple[Any, Any]:
        table = self._equations(u).reshape(*u.shape[:-1], len(self.active), u.shape[-1] + 1)
        return table[..., 0], table[..., 1:]

    def matrices(self, u: Any) -> tuple[Any, Any]:
        """The Jacobians by the present and the delayed states, and the delays."""
        numbers = self._linear(u)
        count = (1 + self._delays) * self.size**2
        return numbers[..., :count].reshape(*u.shape[:-1], -1, self.size, self.size), np.maximum(
            numbers[..., count:], 0
        )

    def linear(self, u: Any) -> Linear | None:
        matrices, delays = self.matrices(u)
        return Linear(matrices[0], matrices[1:], delays) if np.isfinite(matrices).all() else None

    def filled(self, u: Any) -> Any:
        """With the zero states put back."""
        states = np.zeros(self.size)
        states[self.active] = u[: len(self.active)]
        return np.append(states, u[len(self.active) :])


class Field:
    """`model` has only the varied parameters. It lacks one state for each conserved total, which the start fixes."""

    def __init__(self, source: Model, vary: Vary, count: int) -> None:
        require_autonomous(source, "bifurcations")
        groups = axes_of(source, vary, count)
        self.source, self.axes = source, list(groups.values())
        values = {**source.values, **{symbol: group[0] for group in groups for symbol in group}}
        require_values(source._changed(values=values), source.rates.values())
        rates = {x: substitute(rate, values) for x, rate in source.rates.items()}
        self._check(rates)
        whole = Model(rates, real=[a.symbol for a in self.axes if a.low < 0])
        self.is_population = bool(invariance(Orthant(with_lags_as_states(whole))).holds)
        starts = {x: substitute(start, values) for x, start in source.initial.items()}
        is_fixed = len(starts) == len(rates) and all(
            s.free_symbols <= set(whole.parameters) for s in starts.values()
        )
        totals = conserved_totals(whole) if is_fixed and not whole.delays else {}
        self.level = (
            {total: total.xreplace(starts) for total in totals.values()} if len(totals) < len(rates) else {}
        )
        others = {
            x: x + (self.level[total] - total) / total.coeff(x) for x, total in totals.items() if self.level
        }
        self.outputs = [others.get(x, x) for x in source.states]
        self.model = (
            Model({x: substitute(rate, others) for x, rate in rates.items() if x not in others})
            if others
            else whole
        )
        self.plain, self.slopes = without_delays(self.model), slopes_at_rest(self.model, {})
        self._faces: dict[frozenset[sp.Symbol], Face] = {}

    def _check(self, rates: dict[sp.Symbol, sp.Expr]) -> None:
        if any(map(is_undefined, rates.values())):
            raise InputError("At the model's values a rate is undefined: it divides by zero or is not real.")
        for axis in self.axes:
            if not any(rate.has(axis.symbol) for rate in rates.values()):
                raise InputError(
                    f"At the model's values no rate depends on {axis.label.text}, so varying it changes nothing."
                )
        for delay in self.source._changed(rates=MappingProxyType(rates)).delays:
            if any(lag_fault(delay, (), vertex) for vertex in self._vertices):
                raise InputError(
                    f"The delay {delay} is negative in part of this range. A delay must be positive or zero."
                )

    @cached_property
    def _vertices(self) -> list[dict[sp.Symbol, sp.Expr]]:
        vertices: list[dict[sp.Symbol, sp.Expr]] = [{}]
        for axis in self.axes:
            vertices = [
                {**c, axis.symbol: exact(end, "A range")} for c in vertices for end in (axis.low, axis.high)
            ]
        return vertices

    def is_positive(self, exponent: sp.Expr) -> bool:
        return all(substitute(exponent, vertex).is_nonnegative for vertex in self._vertices)

    def face(self, is_zero: Sequence[bool]) -> Face:
        """The largest face, among the states that are zero at a point, that the flow does not leave."""
        zero = asked = frozenset(x for x, flag in zip(self.model.states, is_zero, strict=True) if flag)
        if asked not in self._faces:
            while leaving := {
                x
                for x in zero
                if substitute(self.plain.rates[x], dict.fromkeys(zero, sp.S.Zero), self.is_positive) != 0
            }:
                zero -= leaving
            self._faces[asked] = self._faces[zero] = self._faces.get(zero) or Face(self, zero)
        return self._faces[asked]

    def is_smooth(self, point: Any) -> bool:
        """Whether the rates are defined at the states and parameters, and have no corner there."""
        values = self._rates_and_corners(point)
        return bool(
            np.isfinite(values).all()
            and (np.abs(values[len(self.model.states) :]) > 1e-12 * np.abs(point).max()).all()
        )

    @cached_property
    def _rates_and_corners(self) -> Function:
        rates = list(self.plain.rates.values())
        return Function([*rates, *corners(rates)], [*self.model.states, *(axis.symbol for axis in self.axes)])
