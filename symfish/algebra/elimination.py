"""Solves a system by cases: factor, split, substitute, divide. Parameters are generic.

The cases are disjoint, and together they hold exactly the solutions at which no denominator vanishes.
A case that is over its budget is returned as it stands, with its equations as implicit relations.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, fields, replace
from math import prod

import sympy as sp

from symfish.algebra import moves
from symfish.algebra.branch import Branch
from symfish.algebra.calculus import domain_of
from symfish.algebra.effort import Allowance
from symfish.algebra.lumping import Coincidence, Watched, confirm, substitute_lumped, substitute_starred
from symfish.algebra.moves import Cases
from symfish.algebra.polynomials import TooLarge, collected, irreducible_factors
from symfish.algebra.ring import Ring

Strategy = Callable[[Branch], Cases]
_SHARE_OF_A_PLAN = 0.25  # so that one hard case leaves effort for the others


def starting_case(ring: Ring, unknowns: Sequence[sp.Symbol], exprs: Sequence[sp.Expr]) -> list[Branch]:
    """The system `exprs = 0` as one case, or as none if it plainly has no solution."""
    blank = Branch(ring, tuple(ring.index[unknown] for unknown in unknowns))
    return moves.surviving(
        lambda: blank.where(
            [ring.ratio(expr).num for expr in exprs], [ring.ratio(e).num for e in domain_of(exprs).nonzero]
        )
    )


def cases_expected(start: list[Branch]) -> int:
    """How many cases the products make, if none of them turns out empty."""
    return sum(prod(map(len, branch.equations)) for branch in start)


def _first(*attempts: Callable[[], Cases]) -> Cases:
    return next((cases for attempt in attempts if (cases := attempt()) is not None), None)


def split(branch: Branch) -> Cases:
    return _first(lambda: moves.set_zero(branch), lambda: moves.split_product(branch))


def _linear(branch: Branch, accept: Callable[[moves.Pivot], bool], solve: Callable[..., Cases]) -> Cases:
    """Solve for the best pivot. Inverting an atom comes before any pivot that is not plain."""
    pivot = next(filter(accept, moves.pivots(branch)), None)
    inverted = None if pivot and pivot.is_known else moves.invert_atom(branch)
    return inverted if inverted is not None or pivot is None else solve(branch, pivot)


def _by_hand(branch: Branch, solve: Callable[..., Cases]) -> Cases:
    if branch.ring.atoms:
        raise Coincidence
    if not isinstance(branch, Watched):
        return [Watched(*(getattr(branch, f.name) for f in fields(branch)))]
    cases = _first(
        lambda: split(branch),
        lambda: _linear(branch, lambda pivot: True, solve),
        lambda: moves.divide(branch),
    )
    if cases is None:
        confirm(branch)
    return cases


def with_stars(branch: Branch) -> Cases:
    """Every step, with the states that are already known left as symbols."""
    return _by_hand(branch, substitute_starred)


def with_lumps(branch: Branch) -> Cases:
    """As `with_stars`, and long coefficients get names."""
    return _by_hand(branch, substitute_lumped)


def in_full(branch: Branch) -> Cases:
    """Every step, with all coefficients written out."""
    return _first(
        lambda: split(branch),
        lambda: _linear(branch, lambda pivot: True, moves.substitute_pivot),
        lambda: moves.divide(branch),
    )


def linear_only(branch: Branch) -> Cases:
    """The steps that cannot raise a degree. Towards a last unknown, any linear step."""

    def accept(pivot: moves.Pivot) -> bool:
        few = len(branch.unknowns) <= 2 or not branch.is_polynomial()
        return pivot.is_known or pivot.equation[0].total_degree() == 1 or (few and pivot.is_safe)

    return _first(lambda: split(branch), lambda: _linear(branch, accept, moves.substitute_pivot))


def known_only(branch: Branch) -> Cases:
    """Only the unknowns that one equation gives outright."""
    return _first(
        lambda: split(branch), lambda: _linear(branch, lambda p: p.is_known, moves.substitute_pivot)
    )


@dataclass(frozen=True)
class Plan:
    """A strategy, and how many terms any polynomial and how many moves any one case may take under it."""

    strategy: Strategy
    terms: int
    content_with: int | None = None  # a longer result is kept only if the next plan's is no shorter


def is_settled(branch: Branch) -> bool:
    """Whether a case is explicit, or the roots of one irreducible polynomial in one unknown."""
    relations = branch.relations
    return not relations or (
        len(relations) == 1 and branch.is_polynomial() and len(branch.varying(relations[0])) == 1
    )


def _follow(
    start: Branch, plan: Plan, states: tuple[int, ...], split_zeros: Callable[[Branch], bool]
) -> list[Branch]:
    stack, done = [replace(start, ring=start.ring.fork())], list[Branch]()
    for _ in range(400 + 4 * len(states)):
        if not stack:
            return done
        branch = stack.pop()
        cases = plan.strategy(branch)
        if cases is None and split_zeros(branch):
            cases = moves.split_at_zero(branch, states)
        if cases is None:
            done.append(branch)
            continue
        longest = max([plan.terms, *(len(p) for p in start.relations)])
        if any(len(p) > longest for case in cases for factors in case.equations for p in factors):
            break
        stack += reversed(cases)
    raise TooLarge


def _size(cases: list[Branch]) -> int:
    """Roughly how many symbols it takes to write the cases down."""
    polys = [p for case in cases for _, value in (*case.steps, *case.names) for p in (value.num, value.den)]
    polys += [c for case in cases for p in case.relations for _, c in collected(p, case.unknowns)]
    return sum(len(factor) for p in polys for factor in irreducible_factors(p) if len(factor) > 1)


def _finished(
    branch: Branch,
    plans: Sequence[Plan],
    states: tuple[int, ...],
    split_zeros: Callable[[Branch], bool],
    effort: Allowance,
) -> list[Branch]:
    results: list[list[Branch]] = []
    for plan in plans:
        with suppress(TooLarge, Coincidence):
            cases = effort.attempt(_follow, branch, plan, states, split_zeros, share=_SHARE_OF_A_PLAN)
            results += [] if cases is None else [cases]
        if results and (plan.content_with is None or _size(results[-1]) <= plan.content_with):
            break
    return (
        min(results, key=_size)
        if results[1:]
        else results[0]
        if results
        else [replace(branch, unfinished=True)]
    )


def solve_cases(
    start: list[Branch],
    plans: Sequence[Plan],
    most_cases: int,
    effort: Allowance,
    split_zeros: Callable[[Branch], bool] = lambda branch: not is_settled(branch),
    fullest_first: bool = False,
) -> list[Branch]:
    """Split at every product, then finish each case by the first plan that stays within its budget."""
    states = start[0].unknowns if start else ()
    stack, done, visits = list(start), list[Branch](), 0
    while stack:
        branch, parts = stack.pop(), None
        visits += 1
        if len(done) < most_cases and visits <= 20 * most_cases:
            with suppress(TooLarge):
                parts = effort.attempt(lambda case: (split(case),), branch)
        if parts is None:
            done.append(replace(branch, unfinished=True))
        elif (cases := parts[0]) is not None:
            stack += cases if fullest_first else reversed(cases)
        else:
            done += _finished(branch, plans, states, split_zeros, effort)
    return done
