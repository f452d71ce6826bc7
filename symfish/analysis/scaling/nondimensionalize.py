"""A model with as few parameters as a change of units can leave."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import sympy as sp

from symfish.algebra.calculus import derivative
from symfish.algebra.substitution import is_undefined, power, substitute
from symfish.analysis.fit_result import ByName
from symfish.analysis.premises import open_conditions, prover_of, shortest
from symfish.analysis.scaling.rescaling import Scales, cancelled, in_units, rebuilt
from symfish.analysis.scaling.symmetry import (
    Rows,
    Units,
    best_units,
    has_one_unit,
    unit_of,
    units_of,
    variables_of,
)
from symfish.errors import InputError, Place
from symfish.model.assumptions import dynamics, excess
from symfish.model.describe import habitat_and_equations
from symfish.model.exact import exact
from symfish.model.model import Model, Name, require_model
from symfish.notation.document import Block, Paragraph, Table, counted, sentence
from symfish.notation.names import name_key
from symfish.notation.typeset import Typeset
from symfish.readers.model_text import read_free_expression
from symfish.simulation.run import formula_of

_LETTERS = "alpha beta gamma delta epsilon eta theta kappa mu nu rho sigma phi chi psi omega"


@dataclass(frozen=True, eq=False, repr=False)
class Scaling(Typeset):
    """A change of units. Each variable keeps its name, and stands for its old value divided by its scale.

    Attributes:
        model: the scaled model, with the values and starts that follow from the old ones.
        scales: the unit of time, of the coordinate and of each state, in the old parameters.
        groups: each parameter of the scaled model, in the old ones.
        holds_if: expressions that must be positive for the scales to be.
    """

    model: Model
    scales: Mapping[sp.Symbol, sp.Expr]
    groups: Mapping[sp.Symbol, sp.Expr]
    holds_if: tuple[sp.Expr, ...]
    _original: Model

    def _blocks(self) -> list[Block]:
        old, new = self._original._notation, self.model._notation
        rows = [[[old(v)], [old(scale)]] for v, scale in self.scales.items() if scale != 1]
        named = [new.equation(name, old(group)) for name, group in self.groups.items() if name != group]
        before = counted(len(parameters_of(self._original)), "parameter")
        if not rows and not named:
            return [Paragraph([f"The model has {before}, and no change of units removes one."])]
        blocks: list[Block] = [
            Paragraph(["Measure the variables in these units:"]),
            Table([["Variable"], ["Unit"]], rows),
        ] * bool(rows)
        if self.holds_if:
            blocks += sentence(["They are positive if"], list(map(old.positive, self.holds_if)))
        blocks += [
            Paragraph(["With each variable under its old name, the model becomes"]),
            *habitat_and_equations(self.model),
        ]
        count = f"In place of {before} it has {len(self.groups) or 'none'}"
        return blocks + sentence(
            [count, f", with the dimensionless group{'s' * (len(named) > 1)}" * bool(named)], named
        )


def parameters_of(model: Model) -> list[sp.Symbol]:
    used = set().union(*(expr.free_symbols for expr in dynamics(model)))
    return [p for p in model.parameters if p in used]


def nondimensionalize(
    model: Model, scales: Mapping[Name, Any] | None = None, groups: Mapping[Name, Any] | None = None
) -> Scaling:
    """The model in units that remove as many parameters as any products of their powers can.

    The changes of units that leave the equations as they are form a null space. Each lets one positive parameter
    be set to 1, and those are chosen that give the shortest scales and groups.

    Args:
        model: any model.
        scales: your own units for some or all of time, the coordinate and the states, as {"t": "1/r", "N": "K"}.
            The others are proposed. A unit of 1 leaves a variable as it is.
        groups: your own names and forms for some or all of the new parameters, as {"beta": "K0/K"}.
    """
    require_model(model, spatial=True)
    given, prover = given_scales(model, scales or {}), prover_of(model)
    named = {
        _new_name(model, name): _constant(model, e, f"The group {name}") for name, e in (groups or {}).items()
    }
    half = rebuilt(model, given, lambda expr: expr)
    half = half._changed(parameters=model.parameters)
    used, units = parameters_of(half), units_of(half, given)
    usable = [p for p in used if prover.ranges[p] == "positive"]
    rows = best_units(
        half, units, sorted(usable, key=lambda p: [not e.has(p) for e in dynamics(half)].index(False))
    )
    ones = dict.fromkeys(rows, sp.S.One)
    new = _Groups(model, units, rows, [p for p in used if p not in rows], named)
    every = {v: given.get(v, unit_of(rows, v)) for v in variables_of(model)}

    def change(expr: sp.Expr) -> sp.Expr:
        plain = substitute(expr, ones)
        return cancelled(substitute(plain, new.inverse)) if new.is_tangled else substitute(plain, new.inverse)

    bare = rebuilt(half, {}, change)
    kept = {name: group for name, group in new.groups.items() if name in bare.parameters}
    values = {name: substitute(group, model.values) for name, group in kept.items()}
    facts = [
        relation.func(*map(change, relation.args))
        for relation in model.assume
        if relation.free_symbols <= set(used) and has_one_unit(half, units, rows, excess(relation))
    ]
    signs = dict(zip(kept, prover.signs(list(kept.values())), strict=True))
    zero_too = [name for name, group in kept.items() if signs[name] != 1 and prover.is_nonnegative(group)]
    scaled = rebuilt(
        half,
        {},
        change,
        parameters={name: v for name, v in values.items() if v.is_number and not is_undefined(v)},
        initial=_carried(model, every, model.initial),
        history=_carried(model, every, model.history),
        assume=[
            *(fact for fact in facts if fact.is_Relational and fact.free_symbols <= kept.keys()),
            *(name >= 0 for name in zero_too),
        ],
        real=[name for name in kept if signs[name] != 1 and name not in zero_too],
        latex={s: look for s, look in model.latex.items() if s in bare._symbols.values()},
        title=f"{model.title}, scaled" if model.title else "",
        source=model.source,
    )
    return Scaling(scaled, ByName(every), ByName(kept), open_conditions(prover, given.values()), model)


def _constant(model: Model, given: Any, what: str) -> sp.Expr:
    expr = formula_of(model, given if isinstance(given, str) else exact(given, what), Place(what))
    if not expr.free_symbols <= set(model.parameters):
        raise InputError(f"{what} may use numbers and parameters only, not {given}.")
    return expr


def given_scales(model: Model, scales: Mapping[Name, Any]) -> Scales:
    if not isinstance(scales, Mapping):
        raise InputError('scales is a dictionary, such as {"t": "1/r", "N": "K"}.')
    found, variables = {}, variables_of(model)
    for name, scale in scales.items():
        variable = model.time if str(name) == "t" else model.symbol(name)
        if variable not in variables:
            raise InputError(f"{name} is not a variable. Only {', '.join(map(str, variables))} have a scale.")
        found[variable] = _constant(model, scale, f"The scale of {name}")
        at_values = substitute(found[variable], model.values)
        if (
            prover_of(model).signs([found[variable]])[0] in (0, -1)
            or at_values.is_nonpositive
            or is_undefined(at_values)
        ):
            raise InputError(f"The scale of {name} must be positive, and {scale} is not.")
    return found


def _new_name(model: Model, name: Name) -> sp.Symbol:
    symbol = (
        name if isinstance(name, sp.Symbol) else read_free_expression(str(name), Place(f"The group {name}"))
    )
    own = model._symbols.get(name_key(symbol), symbol) if symbol.is_Symbol else None
    if own is None or own.name == "t" or own in variables_of(model):
        raise InputError(f'"{name}" cannot name a group. Choose a name that is not a variable.')
    return own


class _Groups:
    """`inverse` gives each parameter that is left, once the units are 1, in terms of the groups."""

    def __init__(self, model: Model, units: Units, rows: Rows, left: list[sp.Symbol], named: Scales) -> None:
        ones, held = dict.fromkeys(rows, sp.S.One), {name: sp.Dummy(positive=True) for name in named}
        self.inverse, self.groups, self.is_tangled = {p: p for p in left}, dict(named), False
        for name, group in named.items():
            if not group.free_symbols <= {*rows, *self.inverse} or not has_one_unit(
                model, units, rows, group, 0
            ):
                raise InputError(f"The group {name} = {group} is not dimensionless in these units.")
            plain = shortest(substitute(substitute(group, ones), self.inverse))
            p, value = _solved(plain, held[name], left, name)
            self.inverse = {q: substitute(e, {p: value}) for q, e in self.inverse.items()}
            self.is_tangled |= value.has(sp.Add)
            left = [q for q in left if q != p]
        namer = model._namer()
        namer.reserve(named)
        names = {dummy: name for name, dummy in held.items()}
        stem = namer.stem("pqac")
        for k, p in enumerate(left, 1):
            group, choices = p / unit_of(rows, p), _LETTERS.split() if len(left) <= 10 else [f"{stem}{k}"]
            names[p] = p if group == p and p not in named else namer.one(*choices)
            self.groups[names[p]] = group
        self.inverse = {p: substitute(e, names) for p, e in self.inverse.items()}


def _solved(
    group: sp.Expr, value: sp.Expr, unknowns: Iterable[sp.Symbol], name: sp.Symbol
) -> tuple[sp.Symbol, sp.Expr]:
    """For a parameter of which the group is a power, or else a ratio of linear functions."""
    found = []
    for p in (p for p in unknowns if group.has(p)):
        rest, part = group.as_independent(p, as_Add=False)
        top, bottom = sp.fraction(sp.together(group))
        balance = top - value * bottom
        if part.as_base_exp()[0] == p:
            found.append((abs(part.as_base_exp()[1]) != 1, p, power(value / rest, 1 / part.as_base_exp()[1])))
        elif not (slope := derivative(balance, p)).has(p):
            found.append((True, p, shortest(-substitute(balance, {p: sp.S.Zero}) / slope)))
    if not found:
        raise InputError(
            f"The group {name} follows from the other groups, or cannot be solved for a parameter."
        )
    return min(found, key=lambda option: bool(option[0]))[1:]


def _carried(model: Model, scales: Scales, table: Scales) -> dict[Name, sp.Expr]:
    """Starts or histories in the new units, where the values allow."""
    moved = {u: substitute(in_units(model, scales, e, scales[u]), model.values) for u, e in table.items()}
    return {
        u: e for u, e in moved.items() if not e.free_symbols & set(model.parameters) and not is_undefined(e)
    }
