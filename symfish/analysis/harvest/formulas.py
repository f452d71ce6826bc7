"""The same efforts as formulas. Each is an equilibrium of the model with one more equation, for the effort."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import sympy as sp

from symfish.algebra.calculus import corners, derivative, jacobian_of
from symfish.algebra.matrices import determinant
from symfish.algebra.substitution import is_undefined, substitute
from symfish.algebra.writing import length
from symfish.analysis.equilibria import with_pattern
from symfish.analysis.equilibrium import Equilibrium, needed
from symfish.analysis.harvest.efforts import discounted_slopes
from symfish.analysis.harvest.fishery import Fishery
from symfish.analysis.premises import NEVER, factored, number_at, shortest
from symfish.model.delays import at_rest
from symfish.model.reductions import derived_model
from symfish.simulation.flow import growth_rate

_MAX_STATES, _MAX_RATES, _MAX_CONDITION, _MAX_PRINTED = 3, 45, 250, 130


@dataclass(frozen=True)
class Closed:
    """`point` has the states that are present, and the effort."""

    point: Equilibrium
    absent: tuple[sp.Symbol, ...]

    def at(self, expr: sp.Expr) -> sp.Expr:
        """In the parameters alone."""
        return shortest(substitute(at_rest(expr), {**dict.fromkeys(self.absent, sp.S.Zero), **self.point}))

    def shown(self, expr: sp.Expr) -> sp.Expr:
        """That, unless the starred states are much shorter."""
        starred = substitute(at_rest(expr), dict.fromkeys(self.absent, sp.S.Zero))
        return self.at(expr) if length(self.at(expr)) <= 2 * length(starred) + 12 else starred


def closed_form(fishery: Fishery, what: str, numbers: Mapping[sp.Symbol, float] | None) -> Closed | None:
    """The one that gives these numbers or, without them, the only one that can be feasible."""
    states = fishery.model.states
    patterns = [()] if numbers is None else [tuple(u for u in states if numbers[u] == 0)]
    patterns += [states] if numbers is None and what == "collapse" else []
    found = [Closed(point, absent) for absent in patterns for point in _solutions(fishery, what, absent)]
    if numbers is not None:
        found = [closed for closed in found if _gives(fishery, closed.point, numbers)][:1]
    elif what == "collapse" and len(found) == 2 and found[1].absent:
        found = []  # which of the two comes first depends on the values
    if len(found) != 1 or found[0].point.relations:
        return None
    d = found[0].point._derivation
    printed = [*d.formula.values(), *needed(d.abbreviations, d.formula.values()).values()]
    return found[0] if sum(map(length, printed)) <= _MAX_PRINTED else None


def _gives(fishery: Fishery, point: Equilibrium, numbers: Mapping[sp.Symbol, float]) -> bool:
    values = {u: number_at(fishery.model, formula) for u, formula in point.items()}
    return all(v is not None and abs(v - numbers[u]) <= 1e-6 * abs(numbers[u]) for u, v in values.items())


def _solutions(fishery: Fishery, what: str, absent: Sequence[sp.Symbol]) -> Iterator[Equilibrium]:
    model, zero = fishery.model, dict.fromkeys(absent, sp.S.Zero)
    present = [u for u in model.states if u not in zero]
    rates = {u: substitute(at_rest(rate), zero, lambda k: True) for u, rate in model.rates.items()}
    size = sum(length(rates[u]) for u in present)
    if len(present) > _MAX_STATES or size > _MAX_RATES or len(model.states) > 2 * _MAX_STATES:
        return
    if any(rates[u] != 0 for u in absent) or corners([*rates.values(), fishery.profit]):
        return
    equations = {u: growth_rate(rates[u], u) or rates[u] for u in present}
    condition = _condition(fishery, what, equations, zero)
    if condition is None or is_undefined(condition):
        return
    condition = sp.fraction(factored(condition))[0]
    if length(condition) > _MAX_CONDITION or not condition.has(fishery.effort, *present):
        return
    system = derived_model(model, {**equations, fishery.effort: condition}, "")._changed(
        _symbols=model._symbols
    )
    for point in with_pattern(system, (), system.states):
        if point.exists_if != NEVER and not point.free:
            derivation = replace(point._derivation, formula=_with_plain_roots(point._derivation.formula))
            yield replace(point, name="", formula=_with_plain_roots(point.formula), _derivation=derivation)


def _with_plain_roots(table: Mapping[sp.Symbol, sp.Expr]) -> dict[sp.Symbol, sp.Expr]:
    """With a square number taken out of each root, where it then cancels."""

    def plain(expr: sp.Expr) -> sp.Expr:
        parts = {n: factored(n.base).as_coeff_Mul() for n in expr.atoms(sp.Pow) if n.exp == sp.S.Half}
        roots = {
            n: sp.sqrt(k) * sp.sqrt(rest)
            for n, (k, rest) in parts.items()
            if sp.sqrt(k).is_Integer and k != 1
        }
        return min(shortest(expr.xreplace(roots)), expr, key=length) if roots else expr

    return {u: plain(expr) for u, expr in table.items()}


def _condition(
    fishery: Fishery, what: str, equations: Mapping[sp.Symbol, sp.Expr], zero: Any
) -> sp.Expr | None:
    model, unknowns = fishery.model, [*equations, fishery.effort]

    def on_face(expr: sp.Expr) -> sp.Expr:
        return substitute(at_rest(expr), zero, lambda k: True)

    if what == "open_access":
        return on_face(fishery.profit)
    if what == "collapse":
        caught = [u for u in zero if fishery.stock.has(u)]
        if not caught:
            return determinant(jacobian_of(list(equations.values()), list(equations)), sp.S.One)
        rows = [[on_face(derivative(at_rest(model.rates[u]), v)) for v in zero] for u in zero]
        return determinant(rows, sp.S.One)
    if what != "discounted" or fishery.discount == 0:
        goal = on_face(fishery.catch if what == "msy" else fishery.profit)
        return determinant(jacobian_of([*equations.values(), goal], unknowns), sp.S.One)
    if model.delays:
        return None
    kept = [k for k, v in enumerate((*model.states, fishery.effort)) if v in unknowns]
    matrix = sp.Matrix(discounted_slopes(fishery)).extract(kept, kept).applyfunc(on_face)
    return determinant((matrix - sp.diag(*[fishery.discount] * len(equations), 0)).tolist(), sp.S.One)
