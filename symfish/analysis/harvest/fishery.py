"""A model with its effort, catch and economics named."""

import numbers
from dataclasses import dataclass
from types import MappingProxyType
from typing import Any

import sympy as sp

from symfish.algebra.calculus import derivative
from symfish.algebra.substitution import substitute
from symfish.analysis.premises import number_at
from symfish.errors import InputError, Place
from symfish.model.assumptions import dynamics, missing_values
from symfish.model.delays import at_rest
from symfish.model.exact import exact
from symfish.model.model import Model, Name, require_model
from symfish.notation.names import name_key
from symfish.readers.model_text import read_free_expression
from symfish.simulation.run import formula_of


@dataclass(frozen=True)
class Fishery:
    """In `model` the effort is a parameter with no value. A price, cost or discount given as a number is another."""

    model: Model
    effort: sp.Symbol
    catch: sp.Expr
    stock: sp.Expr
    price: sp.Expr | None
    cost: sp.Expr
    discount: sp.Expr | None
    max_effort: float | None
    usual_effort: float | None
    notes: tuple[str, ...]

    @property
    def profit(self) -> sp.Expr:
        """With no price, the catch."""
        return self.catch if self.price is None else self.price * self.catch - self.cost * self.effort

    def lacking(self, *exprs: sp.Expr | None) -> list[sp.Symbol]:
        every = [*dynamics(self.model), self.catch, *(e for e in exprs if e is not None)]
        return [p for p in missing_values(self.model, every) if p != self.effort]

    def valued(self, expr: sp.Expr) -> sp.Expr:
        """At the model's values, along a constant solution."""
        return substitute(at_rest(expr), self.model.values)


def named_formula(model: Model, given: Any, what: str) -> sp.Expr:
    if not isinstance(given, str | sp.Expr):
        raise InputError(f'The {what} is a formula, such as "q*E*x", not {given!r}.')
    return formula_of(model, given, Place(f"The {what} {given}" if isinstance(given, str) else what))


def stock_of(model: Model, catch: sp.Expr, stock: Any, effort: sp.Symbol | None = None) -> sp.Expr:
    """The default is the sum of the states that are caught."""
    if stock is not None:
        return named_formula(model, stock, "stock")
    caught = [u for u in model.states if catch.has(u)]
    fished = [u for u, rate in model.rates.items() if effort is not None and rate.has(effort)]
    return sp.Add(*(caught or fished or model.states))


def checked_number(value: Any, what: str, least: float = 0.0, strict: bool = True) -> float:
    is_real = isinstance(value, numbers.Real | sp.Number) and not isinstance(value, bool)
    if not is_real or not least <= float(value) < float("inf") or (strict and float(value) == least):
        raise InputError(
            f"{what} must be a number {'above' if strict else 'of at least'} {least:g}, not {value!r}."
        )
    return float(value)


def fishery_of(
    model: Model,
    effort: Name,
    catch: Any,
    price: Any = None,
    cost: Any = None,
    discount: Any = None,
    max_effort: Any = None,
    stock: Any = None,
) -> Fishery:
    require_model(model, spatial=True)
    try:
        control = model.symbol(effort)
    except InputError as error:
        raise InputError(
            f'The effort "{effort}" is not in the model. {error.cause.partition(". ")[2]}'.strip()
        ) from None
    if control not in (*model.parameters, *model.states):
        raise InputError(
            f"The effort {control} must be a parameter or a state, not a formula or the coordinate."
        )
    landed, notes = named_formula(model, catch, "catch"), list[str]()
    usual = number_at(model, model.initial.get(control, control))
    if control in model.states:
        notes.append(f"The effort {control} is held fixed here, so its own equation plays no part.")
    model = _with_control(model, control)
    if not any(expr.has(control) for expr in dynamics(model)):
        raise InputError(
            f"No rate depends on the effort {control}, so fishing changes nothing in this model."
        )
    if derivative(at_rest(landed), control) == 0:
        raise InputError(f"The catch {catch} does not depend on the effort {control}, so no effort is best.")
    if landed.has(model.time):
        raise InputError("The catch depends on time. For a closed season, compare strategies instead.")
    if price is None and cost is not None:
        raise InputError("A cost needs a price, to set it against the catch.")
    terms = []
    for given, what, names in (
        (price, "price", ("p", "P")),
        (cost, "cost", ("c", "C")),
        (discount, "discount", ("delta", "rho")),
    ):
        model, term = _with_term(model, given, what, names)
        terms.append(term)
    if terms[2] is not None and terms[2].has(control, *model.states):
        raise InputError("The discount is a rate, which may hold parameters only.")
    most = None if max_effort is None else checked_number(max_effort, "The greatest effort")
    held = stock_of(model, landed, stock, control)
    return Fishery(
        model, control, landed, held, terms[0], terms[1] or sp.S.Zero, terms[2], most, usual, tuple(notes)
    )


def _with_control(model: Model, effort: sp.Symbol) -> Model:
    def without(table: Any) -> Any:
        return MappingProxyType({key: value for key, value in table.items() if key != effort})

    if effort in model.states and (model.space or len(model.states) == 1):
        raise InputError(f"The effort {effort} is a state. Here it must be a parameter.")
    return model._changed(
        states=tuple(u for u in model.states if u != effort),
        parameters=tuple(dict.fromkeys([*model.parameters, effort])),
        assume=tuple(relation for relation in model.assume if not relation.has(effort)),
        **{name: without(getattr(model, name)) for name in ("rates", "values", "initial", "history")},
    )


def _with_term(model: Model, given: Any, what: str, names: tuple[str, ...]) -> tuple[Model, sp.Expr | None]:
    """A number gets a name of its own, so that the formulas can show it. A new name stays a symbol."""
    if given is None:
        return model, None
    expr = (
        read_free_expression(given, Place(f"The {what} {given}"))
        if isinstance(given, str)
        else exact(given, f"The {what}")
    )
    values = dict(model.values)
    if expr.is_number:
        checked_number(float(expr), f"The {what}", strict=what == "price")
        if expr == 0:
            return model, expr
        expr, value = model._namer().one(*names), expr
        values[expr] = value
    if not expr.is_Symbol or name_key(expr) in model._symbols or expr.name == "t":
        return model, named_formula(model, given, what)
    return model._changed(
        parameters=(*model.parameters, expr),
        values=MappingProxyType(values),
        _symbols={**model._symbols, name_key(expr): expr},
    ), expr
