"""A model in other units of its variables, or in other parameters."""

from collections.abc import Callable, Mapping
from typing import Any

import sympy as sp

from symfish.algebra.delayed import Delayed, delayed_values
from symfish.algebra.substitution import substitute
from symfish.algebra.writing import length
from symfish.analysis.premises import factored
from symfish.model.model import Model
from symfish.model.space import End, diffusion

Scales = Mapping[sp.Symbol, sp.Expr]


def cancelled(expr: sp.Expr) -> sp.Expr:
    """Each term as it stands, unless fewer symbols are left once common factors are cancelled."""
    terms = [
        min(term, factored(term), key=lambda e: (len(e.free_symbols), length(e)))
        for term in sp.Add.make_args(expr)
    ]
    whole = sp.Add(*terms)
    return min(whole, factored(whole), key=lambda e: len(e.free_symbols))


def in_units(model: Model, scales: Scales, expr: sp.Expr, unit: sp.Expr) -> sp.Expr:
    """A formula's size in `unit`, once each variable stands for its own size in its scale."""
    values: dict[Any, sp.Expr] = {v: scale * v for v, scale in scales.items()}
    for node in delayed_values([expr]):
        lag = cancelled(node.args[1] / scales.get(model.time, 1))
        values[node] = scales.get(node.args[0], 1) * Delayed(node.args[0], lag)
    return cancelled(sp.Add(*(term / unit for term in sp.Add.make_args(substitute(expr, values)))))


def rebuilt(model: Model, scales: Scales, change: Callable[[sp.Expr], sp.Expr], **more: Any) -> Model:
    """The equations and the habitat in these scales, with `change` then made to each formula."""

    def new(expr: sp.Expr, unit: Any) -> sp.Expr:
        return change(in_units(model, scales, expr, unit))

    time, space = scales.get(model.time, sp.S.One), model.space
    rates = {u: new(rate, scales.get(u, 1) / time) for u, rate in model.rates.items()}
    if space:
        x, across = space.variable, scales.get(space.variable, sp.S.One)

        def end(u: sp.Symbol, one: End) -> tuple[sp.Expr, ...]:
            unit = 1 / across if one.value == 0 else sp.S.One
            return (
                new(one.value, unit),
                new(one.slope, unit * across),
                new(one.total, unit * scales.get(u, 1)),
            )

        for u in rates:
            rates[u] += new(space.factors[u], 1) * diffusion(u, new(space.diffusion[u], across**2 / time), x)
        if space.extent:
            more["space"] = {x: [new(side, across) for side in space.extent]}
            more["ends"] = {u: [end(u, one) for one in pair] for u, pair in space.ends.items()}
    return Model(dict(rates.items()), **more)
