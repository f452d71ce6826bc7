"""The true equilibrium that a printed one was meant to be."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import islice

import sympy as sp

from symfish.analysis.equilibrium import Equilibrium
from symfish.checking.case import Case, equilibria_of
from symfish.checking.folding import short_formulas
from symfish.checking.scope import Scope
from symfish.checking.subject import Site, Undecidable
from symfish.checking.witness import relative_gap


@dataclass(frozen=True)
class Match:
    case: Case
    misplaced: int  # states that are zero in one and not in the other
    wrong: int
    distance: float


def case_of(scope: Scope, point: Equilibrium) -> Case:
    return Case(scope.model, dict(point), short_formulas(point, scope.abbreviations()), point)


def all_equilibria(scope: Scope, pattern: Mapping[sp.Symbol, sp.Expr] | None = None) -> list[Equilibrium]:
    """With a `pattern`, those that have its zeros, unless none has."""
    absent, present = (
        tuple(x for x, value in (pattern or {}).items() if (value == 0) == zero) for zero in (True, False)
    )
    points = list(equilibria_of(scope.model, absent, present) or equilibria_of(scope.model, (), ()))
    if any(point._derivation.unfinished for point in points):
        raise Undecidable("the model's equilibria are beyond the budget")
    return points


def matches(scope: Scope, formulas: Mapping[sp.Symbol, sp.Expr]) -> list[Match]:
    """Those with the most alike pattern of zeros, the best first."""

    def misplaced(point: Equilibrium) -> int:
        return sum((formula == 0) != (point.get(state) == 0) for state, formula in formulas.items())

    points = all_equilibria(scope, formulas)
    fewest, found = min(map(misplaced, points), default=0), []
    for point in (point for point in points if misplaced(point) == fewest):
        case = case_of(scope, point)
        exprs = [case.at(expr) for pair in formulas.items() for expr in pair]
        tables = [sample.balls(exprs) for sample in islice(case.samples(scope, exprs, True), 3)]
        gaps = [
            max((relative_gap(b[k], b[k + 1]) if b[k + 1].is_finite() else 1.0 for b in tables), default=1.0)
            for k in range(0, len(exprs), 2)
        ]
        found.append(Match(case, fewest, sum(map(bool, gaps)), sum(gaps)))
    return sorted(
        found,
        key=lambda match: (
            match.wrong,
            match.distance > 1e-3 and match.case.exists_if == [-1],
            match.distance,
        ),
    )


def numeric_site(scope: Scope, point: Mapping[sp.Symbol, sp.Expr]) -> Site:
    def find() -> list[Case]:
        cases = [
            case_of(scope, e)
            for e in all_equilibria(scope, point)
            if Case(scope.model, dict(e), {}, e).holds(point, scope.model.values)
        ]
        if not cases:
            raise Undecidable("the point is not one of the equilibria that general values have")
        return cases[:1]

    return Site(find, point)
