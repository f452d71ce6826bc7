"""Fronts in closed form: those of cubic kinetics, and the speed of a leading edge."""

from collections.abc import Iterator, Sequence
from itertools import permutations

import sympy as sp

from symfish.algebra.calculus import derivative
from symfish.algebra.proofs import Prover
from symfish.algebra.substitution import is_undefined, substitute
from symfish.algebra.writing import length
from symfish.analysis.equilibrium import Equilibrium, written_out
from symfish.analysis.premises import NEVER, open_conditions, prover_of, root, shortest
from symfish.analysis.space.wave import Front
from symfish.model.model import Model
from symfish.model.space import Space

_MAX_PLAIN = 3
_KPP = "The rate of growth per head is greatest at zero, which proves this speed."


def cubic_fronts(model: Model, space: Space, points: Sequence[Equilibrium], z: sp.Symbol) -> list[Front]:
    """For the rate k (u - u₁)(u - u₂)(u₃ - u), a logistic curve joins u₃ to either other root.

    To u₂ it is the slowest front only if u₃ - u₂ > 2 (u₂ - u₁), as Hadeler and Rothe showed.
    """
    ((u, rate),) = model.rates.items()
    third = derivative(derivative(derivative(rate, u), u), u)
    roots, k = [point[u] for point in points if u in point], shortest(-third / 6)
    is_double = len(roots) == 2 and 0 in roots and substitute(derivative(rate, u), {u: sp.S.Zero}) == 0
    if not rate.is_polynomial(u) or k.has(u) or len(roots) + is_double != 3:
        return []
    namer, found, d = model._namer(), [], space.diffusion[u]
    inside = [node.base for value in roots for node in value.atoms(sp.Pow) if node.exp == sp.S.Half]
    labels = [namer.one(f"{u.name.split('_')[0]}_{i}", f"u_{i}", f"w_{i}") for i in (1, 2, 3)]
    for order in [(sp.S.Zero, sp.S.Zero, sum(roots))] if is_double else permutations(roots):
        long = [value for value in order if length(value) > _MAX_PLAIN]
        names = dict(zip(labels, long, strict=False))
        low, middle, high = (labels[long.index(value)] if value in long else value for value in order)
        ordered = [k, *inside, *[order[1] - order[0]] * (not is_double), order[2] - order[1]]
        options = [] if is_double else [("bistable", low, middle, [order[0]] * (order[0] != 0))]
        if order[1] == 0:
            options += [
                (kind, middle, low, [sign * (order[2] + 2 * order[0])]) for kind, sign in _SIDES.items()
            ]
        for kind, ahead, other, more in options:
            if (holds := open_conditions(prover_of(model), [*ordered, *more])) == NEVER:
                continue
            prover = prover_of(model).given(*holds)
            if prover.is_impossible():
                continue
            states = {u: high}, {u: ahead}
            if kind == "pulled":
                speed = 2 * root(d * substitute(derivative(rate, u), {u: sp.S.Zero}), prover)
                found.append(Front(kind, *states, "", speed, None, holds, None, names))
                continue
            lead = ahead + high - 2 * other
            speed, steepness = lead * root(k * d / 2, prover), (high - ahead) * _over(k, 2 * d, prover)
            # Beside a double root the other one is positive, and may cancel under the radical.
            if is_double and k.has(*high.free_symbols):
                speed, steepness = root(high**2 * k * d / 2, prover), _over(high**2 * k, 2 * d, prover)
            profile = ahead + (high - ahead) / (1 + sp.exp(z * steepness))
            advances = open_conditions(prover, [written_out(lead, names)]) if kind == "bistable" else None
            advances = (lead,) if advances and advances != NEVER and lead.has(*names) else advances
            found.append(Front(kind, *states, "", speed, profile, holds, advances, names))
    return found


_SIDES = {"pushed": 1, "pulled": -1}


def _over(top: sp.Expr, bottom: sp.Expr, prover: Prover) -> sp.Expr:
    """The root of a ratio, as one over a root where that has no fraction in it."""
    ratio = shortest(top / bottom)
    return 1 / root(1 / ratio, prover) if sp.fraction(ratio)[0].is_number else root(ratio, prover)


def leading_edges(
    model: Model, space: Space, points: Sequence[Equilibrium]
) -> Iterator[tuple[sp.Symbol, Front]]:
    """For each state that is absent from a point, and that only its own numbers feed there: 2 √(D f')."""
    for point in (point for point in points if point.exists_if != NEVER and len(point) == len(model.states)):
        for u in (u for u in model.states if point[u] == 0 and space.diffusion[u] != 0):
            row = {v: substitute(derivative(model.rates[u], v), point, lambda k: True) for v in model.states}
            growth, prover = shortest(row.pop(u)), prover_of(model)
            if is_undefined(growth) or any(slope != 0 for slope in row.values()):
                continue
            if (holds := open_conditions(prover, [*point.exists_if, growth])) == NEVER:
                continue
            speed, ahead = 2 * root(space.diffusion[u] * growth, prover), {v: point[v] for v in model.states}
            bounded = prover_of(model, [u]).given(*holds)
            if len(model.states) == 1 and bounded.is_nonnegative(growth * u - model.rates[u]):
                others = [p for p in points if p.exists_if != NEVER and p is not point]
                behind = {u: others[0][u]} if len(others) == 1 and u in others[0] else {}
                yield u, Front("pulled", behind, ahead, _KPP, speed, holds_if=holds)
            else:
                yield (
                    u,
                    Front("invasion", {}, ahead, "The front itself may be faster.", speed, holds_if=holds),
                )
