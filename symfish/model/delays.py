"""The delays of a model: how they are declared, checked, and taken apart."""

from collections.abc import Iterable, Mapping
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

import sympy as sp
from sympy.core.function import AppliedUndef

from symfish.algebra.delayed import Delayed, delayed_values
from symfish.algebra.substitution import substitute
from symfish.errors import InputError
from symfish.model.exact import exact
from symfish.notation.names import name_key

if TYPE_CHECKING:
    from symfish.model.model import Model


def delayed(state: sp.Symbol, delay: Any) -> sp.Expr:
    """The value of a state at t - delay, for use in a rate.

    Args:
        state: a state's symbol.
        delay: a number, or a formula in the parameters, that is not negative.
    """
    if not isinstance(state, sp.Symbol):
        raise InputError(f"Only a state can be delayed, and {state} is not a symbol. Delay each state in it.")
    return Delayed(state, exact(delay, f"The delay of {state}"))


def plain_name(name: Any) -> Any:
    """x for x(t), and N for N(x, t)."""
    return sp.Symbol(name.name) if isinstance(name, AppliedUndef) and "t" in map(str, name.args) else name


def with_plain_states(value: Any, states: Iterable[Any]) -> Any:
    """SymPy's x(t) as the state x, and x(t - tau) as its delayed value."""
    if not isinstance(value, sp.Expr) or not value.has(AppliedUndef):
        return value
    known = {
        name_key(x): sp.Symbol(x) if isinstance(x, str) else x
        for x in states
        if isinstance(x, str | sp.Symbol)
    }
    time = next((s for s in value.free_symbols if s.name == "t"), sp.Symbol("t"))
    return value.replace(
        lambda node: isinstance(node, AppliedUndef) and len(node.args) == 1 and name_key(node.name) in known,
        lambda node: Delayed(known[name_key(node.name)], time - node.args[0]),
    )


def lag_fault(lag: sp.Expr, varying: Iterable[sp.Symbol], values: Mapping[sp.Symbol, sp.Expr]) -> str | None:
    """What is wrong with a delay, if anything. A parameter with no value is taken as positive."""
    if inside := sorted(map(str, lag.free_symbols.intersection(varying))):
        return f"depends on {'time' if 't' in inside else 'the state ' + inside[0]}. A delay must be constant"
    value = substitute(lag, values)
    if value.xreplace({s: sp.Dummy(positive=True) for s in value.free_symbols}).is_negative:
        return (
            f"is negative{' at these values' * (value != lag)}, so it looks into the future. "
            "A delay must be positive or zero"
        )
    return "is not a finite number" if value.is_number and not value.is_real else None


def check_delays(model: "Model") -> None:
    for node in delayed_values([*model.rates.values(), *model.definitions.values()]):
        if node.args[0] not in model.states:
            raise InputError(f"{node.args[0]} is not a state, so it has no delayed value.")
        if fault := lag_fault(node.args[1], [*model.states, model.time], model.values):
            raise InputError(f"The delay in {node} {fault}.")
    for state, past in model.history.items():
        if state not in model.states or past.has(*model.states):
            raise InputError(
                f"The history of {state} must be that of a state, in time and the parameters only."
            )
        if not model.delays:
            raise InputError(f"{state} has a history, but no rate has a delay. Give it a start instead.")


def lagged(model: "Model") -> tuple[list[sp.Expr], dict[sp.Symbol, Delayed]]:
    """The rates with a symbol for each delayed value, and what those symbols stand for."""
    symbols = {node: sp.Symbol(str(node)) for node in delayed_values(model.rates.values())}
    return [rate.xreplace(symbols) for rate in model.rates.values()], {s: node for node, s in symbols.items()}


def with_lags_as_states(model: "Model") -> "Model":
    """For proofs of sign: each delayed value is one more state, which does not move."""
    rates, nodes = lagged(model)
    table = {**dict(zip(model.states, rates, strict=True)), **dict.fromkeys(nodes, sp.S.Zero)}
    return model._changed(states=tuple(table), rates=MappingProxyType(table))


def at_rest(expr: sp.Expr) -> sp.Expr:
    """A formula along a constant solution."""
    return substitute(expr, {node: node.args[0] for node in delayed_values([expr])})


def without_delays(model: "Model") -> "Model":
    """The model that has the same equilibria, and is no guide to their stability."""
    if not model.delays:
        return model
    rates, definitions = (
        MappingProxyType({s: at_rest(e) for s, e in table.items()})
        for table in (model.rates, model.definitions)
    )
    return model._changed(rates=rates, definitions=definitions, history=MappingProxyType({}))


def require_undelayed(model: "Model", what: str) -> None:
    if model.delays:
        raise InputError(f"The model has a delay, and {what} for ordinary equations only.")
