"""What a claim is judged against: the truth, or what earlier claims printed."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache

import sympy as sp

from symfish.algebra.balls import midpoint
from symfish.algebra.matrices import characteristic_coefficients, diagonal_blocks, submatrix
from symfish.analysis.frame import Frame
from symfish.checking.case import Case
from symfish.checking.claim import Claim
from symfish.checking.samples import Sample
from symfish.checking.scope import Scope
from symfish.errors import InputError
from symfish.model.assumptions import missing_values

Matrix = Sequence[Sequence[sp.Expr]]
_frame = lru_cache(maxsize=16)(Frame)
_MAX_BLOCK = 12


class Undecidable(Exception):
    """The claim is well formed, but what it is about cannot be found. The argument says why."""


@dataclass(frozen=True)
class Site:
    """The equilibrium that a claim names. It is known by formulas, or by numbers at the paper's values."""

    find: Callable[[], list[Case]]
    point: Mapping[sp.Symbol, sp.Expr] | None = None

    @cached_property
    def cases(self) -> list[Case]:
        return self.find()


@dataclass(frozen=True)
class Subject:
    """`matrix` and `polynomial` stand in for the true ones. `changes` are values that explained a table."""

    scope: Scope
    site: Site | None = None
    matrix: Matrix | None = None
    polynomial: Sequence[sp.Expr] | None = None
    changes: Mapping[sp.Symbol, sp.Expr] = field(default_factory=dict)
    tolerance: sp.Expr | None = None
    simplified: bool = True  # whether the equilibrium's own equations clean the Jacobian's diagonal
    is_truth: bool = True  # if not, only the verdict is wanted

    @cached_property
    def cases(self) -> list[Case]:
        return self.site.cases if self.site else [Case(self.scope.model)]

    def require_point(self, claim: Claim) -> None:
        if self.site is None and self.matrix is None and self.polynomial is None:
            raise InputError(
                "This claim needs `at`: the label of an equilibrium, or its formulas.", claim.place
            )

    def jacobian(self) -> Matrix:
        """In the states, of which only those that are zero at the point are put in."""
        if self.matrix is not None:
            return self.matrix
        frame, states = _frame(self.scope.model), self.scope.model.states
        point = self.site and (self.site.point or self.cases[0].formula)
        zero = Case(self.scope.model, {state: value for state, value in (point or {}).items() if value == 0})
        cleaned = [
            self.simplified and self.site is not None and state not in zero.formula for state in states
        ]
        size = range(len(states))
        return [[zero.at(frame.slope(i, j, i == j and cleaned[i])) for j in size] for i in size]

    def coefficients(self) -> Sequence[sp.Expr]:
        """Of det(λ I - J), not multiplied out."""
        if self.polynomial is not None:
            return self.polynomial
        matrix, total = self.jacobian(), [sp.S.One]
        for block in diagonal_blocks([[entry != 0 for entry in row] for row in matrix]):
            if len(block) > _MAX_BLOCK:
                raise Undecidable(f"the Jacobian has a block of more than {_MAX_BLOCK} states")
            part = characteristic_coefficients(submatrix(matrix, block), sp.S.One)
            total = [
                sp.Add(*(total[i] * part[k - i] for i in range(len(total)) if 0 <= k - i < len(part)))
                for k in range(len(total) + len(part) - 1)
            ]
        return total

    def is_valued(self, exprs: Sequence[sp.Expr]) -> bool:
        model = self.scope.model
        needed = [*map(self.scope.full, exprs), *(model.rates.values() if self.site else ())]
        known = {*model.values, *(model.states if self.site else ())}
        return not missing_values(model, needed) and all(expr.free_symbols <= known for expr in needed)

    def at_values(self) -> list[Mapping[sp.Symbol, sp.Expr]]:
        """The point at the paper's values: every root that it may mean, the feasible ones if there are any."""
        if self.site is None or self.site.point is not None:
            return [self.site.point or {} if self.site else {}]
        model, points = self.scope.model, list[Mapping[sp.Symbol, sp.Expr]]()
        for case in (case for case in self.cases if len(case.formula) + len(case.bound) == len(model.states)):
            for sample in case.solved(model.values) or ():
                balls = sample.balls([case.at(state) for state in model.states])
                if all(ball.is_finite() for ball in balls):
                    points.append(
                        {
                            s: sp.S.Zero if b.contains(0) else midpoint(b)
                            for s, b in zip(model.states, balls, strict=True)
                        }
                    )
        if not points:
            raise Undecidable("at the paper's values the point is not real, or is not a single point")
        return [point for point in points if min(point.values()) >= 0] or points

    def sample_at(self, point: Mapping[sp.Symbol, sp.Expr]) -> Sample:
        return Sample({**self.scope.model.values, **{s: sp.Rational(v) for s, v in point.items()}}, {}, True)
