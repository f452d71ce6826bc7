"""Proofs that one list of conditions implies another, at an equilibrium."""

from collections.abc import Sequence
from contextlib import suppress
from itertools import product

import sympy as sp

from symfish.algebra.calculus import JUMPS, derivative, domain_of
from symfish.algebra.polynomials import TooLarge, Undefined
from symfish.algebra.proofs import Prover
from symfish.algebra.substitution import substitute, symbols_of
from symfish.checking.case import Case
from symfish.checking.scope import Scope


def implies(
    scope: Scope, case: Case, facts: Sequence[sp.Expr], goals: Sequence[sp.Expr], exists: bool
) -> bool:
    """The expressions may hold states. With `exists`, it is known that the point is real and feasible."""
    # A condition that is met is real, and one that is to be met must be.
    facts, goals = ([*domain_of(exprs).nonnegative, *exprs] for exprs in (facts, goals))
    prover = (
        case.prover(scope) if exists else Prover(scope.prover.ranges, tuple(map(case.at, scope.prover.facts)))
    )
    explicit = prover.given(*map(case.at, facts))
    starred = Prover(prover.ranges, (*scope.prover.facts, *facts))
    left = [goal for goal in goals if goal not in facts]
    if left and exists and case.formula:
        left = [goal for goal, sign in zip(left, starred.signs(left), strict=True) if sign != 1]
    if explicit.are_positive([case.at(goal) for goal in left]):
        return True
    if (
        exists
        and case.present
        and all(
            _at_locus(scope, case, facts, goal) or explicit.are_positive([case.at(goal)]) for goal in left
        )
    ):
        return True
    if (
        exists
        and case.present
        and case.is_true
        and any(_by_parameters(scope, case, starred, left, shift) for shift in range(4))
    ):
        return True
    return explicit.is_impossible()


def _by_parameters(scope: Scope, case: Case, prover: Prover, goals: Sequence[sp.Expr], shift: int) -> bool:
    """Solve each equation for a parameter instead of a state. The states are then free, and no root is needed."""
    if any(rate.has(*JUMPS) for rate in case.model.rates.values()):
        return False
    zero = Case(case.model, {state: value for state, value in case.formula.items() if value == 0})
    equations, solved = [zero.at(rate) for rate in case.model.rates.values()], dict[sp.Symbol, sp.Expr]()
    bare, wanted = Prover(prover.ranges), symbols_of(prover.facts)
    for k in range(len(equations)):
        equation = substitute(equations[k], solved)
        linear = [p for p in case.model.parameters if equation.has(p) and not derivative(equation, p).has(p)]
        usable = [
            p for p in linear if prover.ranges[p] == "positive" and bare.signs([derivative(equation, p)])[0]
        ]
        usable = [p for p in usable if p not in wanted] or usable
        if usable:
            p = usable[(shift >> min(k, 1)) % len(usable) if k < 2 else 0]
            value = -substitute(equation, {p: sp.S.Zero}) / derivative(equation, p)
            solved = {**{other: substitute(v, {p: value}) for other, v in solved.items()}, p: value}
    facts, goals = ([substitute(zero.at(expr), solved) for expr in exprs] for exprs in (prover.facts, goals))
    return Prover(prover.ranges, (*solved.values(), *facts)).are_positive(goals)


def _at_locus(scope: Scope, case: Case, facts: Sequence[sp.Expr], goal: sp.Expr) -> bool:
    """With all that the derivation of the equilibrium knows, such as its relations."""
    found = case.stability
    locus = found.point._derivation.locus if found is not None else None  # type: ignore[union-attr]
    with suppress(TooLarge, Undefined):
        if locus is not None:
            ring = locus.branch.ring
            if case.bound and any(locus.is_zero(ring.ratio(goal - fact)) for fact in facts):
                return True
            return locus.given(*map(ring.ratio, (*scope.given, *facts))).sign(ring.ratio(goal)) == 1
    return False


def has_feasible_root(scope: Scope, case: Case, facts: Sequence[sp.Expr]) -> bool:
    """By the intermediate value theorem, between two bounds within which every condition for existence holds."""
    rule = case.derived.descartes if case.derived is not None else None
    if rule is None:
        return False
    x, prover = rule.state, scope.prover.given(*facts)
    polynomial = sp.Add(*(c * x**k for k, c in enumerate(reversed(rule.coefficients))))
    parts = {
        part
        for c in case.exists_if
        for side in sp.fraction(c)
        for part in sp.Mul.make_args(side)
        if part.has(x)
    }
    linear = [part for part in sp.ordered(parts) if not derivative(part, x).has(x)]
    bounds = dict.fromkeys(
        [sp.S.Zero, *(-substitute(part, {x: sp.S.Zero}) / derivative(part, x) for part in linear)]
    )
    for low, high in product(bounds, [*bounds, None]):
        ends = substitute(polynomial, {x: low}) * (
            rule.coefficients[0] if high is None else substitute(polynomial, {x: high})
        )
        inside = [x - low] if high is None else [x - low, high - x]
        wanted = [*([low] if low != 0 else []), *([] if high is None else [high - low]), -ends]
        between = Prover({**prover.ranges, x: "positive"}, (*prover.facts, *inside))
        if low != high and prover.are_positive(wanted) and between.are_positive(case.exists_if):
            return True
    return False
