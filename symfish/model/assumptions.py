"""What is assumed of a model's parameters, and which values it lacks."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Literal

import sympy as sp

from symfish.errors import InputError, suggestion

if TYPE_CHECKING:
    from symfish.model.model import Model

Range = Literal["positive", "nonnegative", "negative", "real"]


def excess(relation: sp.Rel) -> sp.Expr:
    """The side of an inequality that is the greater, less the other."""
    return relation.gts - relation.lts


def parameter_range(model: "Model", parameter: sp.Symbol) -> Range:
    """Positive, unless a declaration, the symbol or its value says otherwise."""
    value = model.values.get(parameter)
    if parameter in model.real:
        return "real"
    for relation in model.assume:
        if relation.free_symbols == {parameter} and relation.gts == parameter:
            if relation.lts.is_negative:
                return "real"
            if relation.lts.is_zero and isinstance(relation, sp.Ge | sp.Le):
                return "nonnegative"
        if relation.free_symbols == {parameter} and relation.lts == parameter and relation.gts.is_nonpositive:
            return "negative" if relation.gts.is_negative or isinstance(relation, sp.Gt | sp.Lt) else "real"
    if parameter.is_negative and (value is None or value.is_negative):
        return "negative"
    if (value is not None and value.is_negative) or parameter.is_nonpositive:
        return "real"
    if (value is not None and value.is_zero) or (parameter.is_nonnegative and not parameter.is_positive):
        return "nonnegative"
    return "positive"


def is_autonomous(model: "Model") -> bool:
    return not any(expr.has(model.time) for expr in dynamics(model))


def dynamics(model: "Model") -> list[sp.Expr]:
    """The rates and, with space, all that is said of the habitat."""
    return [*model.rates.values(), *(model.space._exprs() if model.space else ())]


def missing_values(model: "Model", exprs: Iterable[sp.Expr]) -> list[sp.Symbol]:
    used = set().union(*(expr.free_symbols for expr in exprs))
    return [
        parameter for parameter in model.parameters if parameter in used and parameter not in model.values
    ]


def require_values(model: "Model", exprs: Iterable[sp.Expr]) -> None:
    """Refuse, with the place and a likely cause, if the expressions need a value that the model lacks."""
    missing = missing_values(model, exprs)
    if not missing:
        return
    name = missing[0].name
    known = [symbol.name for symbol in (*model.states, *model.values, *model.definitions)]
    parts = as_product(name, known)
    used = set().union(*(expr.free_symbols for expr in dynamics(model)))
    unused = [symbol.name for symbol in model.values if symbol not in used]
    hint = (
        f" Did you mean {'*'.join(parts)}?" if parts else suggestion(name, known if len(name) > 2 else unused)
    )
    rest = (
        f" (nor {'has' if len(missing) == 2 else 'have'} {', '.join(map(str, missing[1:]))})"
        if missing[1:]
        else ""
    )
    raise InputError(
        f'"{name}" has no value{rest}.{hint} Give one in the model, with --set {name}=..., or with with_values.',
        model._places.get(missing[0]),
    )


def as_product(name: str, known: list[str]) -> list[str]:
    """Known names that spell `name` when written together, as q and E spell qE."""
    splits: dict[int, list[str]] = {0: []}
    for start in range(len(name)):
        for part in known:
            if start in splits and name.startswith(part, start):
                splits.setdefault(start + len(part), [*splits[start], part])
    return splits.get(len(name), [])
