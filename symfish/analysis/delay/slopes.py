"""The derivatives of a model's rates by the present state and by each delayed one."""

from collections.abc import Callable, Mapping
from contextlib import suppress

import sympy as sp

from symfish.algebra.calculus import derivative
from symfish.algebra.polynomials import TooLarge, Undefined
from symfish.algebra.ring import Ring, count_atoms
from symfish.algebra.substitution import is_undefined, substitute
from symfish.model.delays import lagged
from symfish.model.model import Model

Matrix = list[list[sp.Expr]]


def slopes_at_rest(model: Model, values: Mapping[sp.Symbol, sp.Expr]) -> list[Matrix]:
    """Along a constant solution: first by the present state, and then one matrix for each of `model.delays`."""
    rates, nodes = lagged(model)
    rates, rest = [substitute(rate, values) for rate in rates], {z: node.args[0] for z, node in nodes.items()}
    symbols = {node.args: z for z, node in nodes.items()}
    columns = [
        list(model.states),
        *([symbols.get((x, delay)) for x in model.states] for delay in model.delays),
    ]
    return [[[substitute(derivative(rate, z), rest) for z in column] for rate in rates] for column in columns]


def slope_at(
    slope: sp.Expr, values: Mapping[sp.Symbol, sp.Expr], is_positive: Callable[[sp.Expr], bool]
) -> sp.Expr:
    """In lowest terms first, if that is needed to see that x x**(n - 1) vanishes at zero."""
    if not is_undefined(found := substitute(slope, values, is_positive)):
        return found
    return substitute(in_lowest_terms(slope), values, is_positive)


def in_lowest_terms(slope: sp.Expr) -> sp.Expr:
    ring = Ring(list(sp.ordered(slope.free_symbols)), count_atoms([slope]))
    with suppress(TooLarge, Undefined):
        return ring.plain(ring.ratio(slope))
    return slope
