"""Rates with diffusion in them, as formulas that can be compared."""

import sympy as sp

from symfish.algebra.calculus import derivative
from symfish.algebra.partial import Partial
from symfish.checking.scope import Scope
from symfish.errors import InputError
from symfish.model.model import Model


def whole_rate(model: Model, state: sp.Symbol) -> sp.Expr:
    return model.rates[state] + (model.space._term(state) if model.space else 0)


def without_partials(scope: Scope, expr: sp.Expr) -> sp.Expr:
    """With the derivatives carried out, and a new symbol such as N_xx for each one of a state."""
    if not (space := scope.delayed.space) or not expr.has(Partial):
        return expr
    x = space.variable

    def named(u: sp.Symbol, order: int) -> sp.Symbol:
        name = f"{u.name}{'' if '_' in u.name else '_'}{x.name * order}"
        return scope.new.setdefault(f"∂{name}", sp.Symbol(name)) if order else u

    def across(inside: sp.Expr, variable: sp.Symbol) -> sp.Expr:
        if variable != x:
            raise InputError(f"The coordinate is {x}, so there is no derivative by {variable}.")
        inside = scope.full(inside)
        chain = (
            derivative(inside, named(u, k)) * named(u, k + 1) for u in scope.model.states for k in range(3)
        )
        return derivative(inside, x) + sp.Add(*chain)

    return expr.replace(Partial, across)
