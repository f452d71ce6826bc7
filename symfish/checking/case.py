"""The point at which a claim is made: formulas, the roots of relations, or a general state."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
import sympy as sp
from flint import acb_poly, arb, ctx

from symfish.algebra.balls import Ball
from symfish.algebra.calculus import domain_of
from symfish.algebra.polynomials import TooLarge, Undefined
from symfish.algebra.proofs import Prover
from symfish.algebra.substitution import substitute
from symfish.analysis.equilibria import with_pattern
from symfish.analysis.equilibrium import Equilibrium
from symfish.analysis.numeric_equilibria import numeric_equilibria
from symfish.analysis.stability import point_from, stability
from symfish.analysis.stability_result import Stability
from symfish.checking.samples import BITS, Arrays, Sample, Space, floats, row_of
from symfish.checking.scope import Scope
from symfish.errors import InputError
from symfish.model.model import Model

DIGITS = 70
equilibria_of = lru_cache(maxsize=64)(with_pattern)
points_of = lru_cache(maxsize=256)(lambda model: numeric_equilibria(model, digits=DIGITS))


def as_ball(value: sp.Expr) -> Ball:
    with ctx.workprec(BITS):
        return arb(value.p) / value.q if value.is_Rational else arb(str(value)) * arb(1, 10.0 ** (2 - DIGITS))


@dataclass(frozen=True, eq=False)
class Case:
    """`formula` is in the parameters and the states that have none. `short` is the same in the paper's terms."""

    model: Model
    formula: Mapping[sp.Symbol, sp.Expr] = field(default_factory=dict)
    short: Mapping[sp.Symbol, sp.Expr] = field(default_factory=dict)
    derived: Equilibrium | None = None  # None where the formulas are the paper's
    is_true: bool = True  # False for a printed point that is no equilibrium

    def at(self, expr: sp.Expr) -> sp.Expr:
        return substitute(expr, self.formula, lambda exponent: True) if self.formula else expr

    @cached_property
    def bound(self) -> list[sp.Symbol]:
        """The states that are fixed by relations."""
        point = self.derived
        return (
            [s for s in self.model.states if s not in point and s not in point.free]
            if point is not None
            else []
        )

    @cached_property
    def present(self) -> list[sp.Symbol]:
        """The states that are not zero, at an equilibrium."""
        return (
            [s for s in self.model.states if self.formula.get(s) != 0]
            if self.formula or self.derived is not None
            else []
        )

    @cached_property
    def exists_if(self) -> list[sp.Expr]:
        if self.derived is not None:
            return list(self.derived.exists_if)
        real = domain_of([*self.formula.values()]).nonnegative
        wanted = [*real, *(self.formula.get(state, state) for state in self.present)]
        return [expr for expr in dict.fromkeys(wanted) if not (expr.is_Rational and expr > 0)]

    @cached_property
    def stability(self) -> Stability | None:
        if not self.is_true:
            return None
        point = self.derived if self.derived is not None else point_from(self.model, self.formula)
        return None if point is None else stability(self.model, point)

    def prover(self, scope: Scope) -> Prover:
        """What is known where the point exists. One that never does is taken as it is."""
        states = dict.fromkeys((*self.model.states, self.model.time), "positive")
        prover = Prover({**states, **scope.prover.ranges}, tuple(map(self.at, scope.prover.facts)))
        if any(expr.is_number and not expr.is_positive for expr in self.exists_if):
            return Prover(scope.prover.ranges, prover.facts)
        return prover.given(*self.exists_if)

    def is_zero(self, scope: Scope, expr: sp.Expr) -> bool:
        """A proof, tried first with the abbreviations and the states left as symbols, which is shortest."""
        prover, full = self.prover(scope), scope.full(expr)
        if any(
            Prover(scope.prover.ranges).is_zero(form)
            for form in dict.fromkeys((expr, full))
            if form != self.at(full)
        ):
            return True
        locus = self.derived._derivation.locus if self.derived is not None and self.bound else None
        with suppress(TooLarge, Undefined):
            if locus is not None and locus.is_zero(locus.branch.ring.ratio(full)):
                return True
        return prover.is_zero(self.at(full))

    def float_roots(self, arrays: Arrays) -> list[Arrays] | None:
        """The values once for each root, which is NaN where it is not real. None if that cannot be done fast."""
        if not self.bound or self.derived is None:
            return [arrays]
        if (rule := self.derived.descartes) is None:
            return None
        leading, *rest = floats(rule.coefficients, arrays)
        companion = np.tile(np.eye(len(rest), k=-1), (len(leading), 1, 1))
        with np.errstate(all="ignore"):
            companion[:, 0, :] = np.nan_to_num(-np.array(rest) / leading, nan=0, posinf=0, neginf=0).T
        roots = np.linalg.eigvals(companion)
        real = np.sort(np.where(np.abs(roots.imag) <= 1e-9 * np.abs(roots), roots.real, np.nan), axis=1)
        return [{**arrays, rule.state: column} for column in real.T]

    def solved(self, values: Mapping[sp.Symbol, sp.Expr], is_papers: bool = False) -> list[Sample] | None:
        """One sample for each real root. None where the roots cannot be told for certain."""
        if not self.bound or self.derived is None:
            return [Sample(values, {}, is_papers)]
        if (rule := self.derived.descartes) is not None:
            parts = Sample(values).balls(rule.coefficients)
            try:
                with ctx.workprec(BITS):
                    roots = acb_poly(parts[::-1]).roots(tol=1e-70) if not parts[0].contains(0) else None
            except ValueError:
                return None
            return roots and [
                Sample(values, {rule.state: z.real}, is_papers) for z in roots if z.imag.contains(0)
            ]
        try:
            points = points_of(self.model.with_values({p: values[p] for p in self.model.parameters}))
        except InputError:
            return None
        found = [
            Sample(values, {s: as_ball(p[s]) for s in self.bound}, is_papers)
            for p in points
            if self.holds(p, values)
        ]
        return None if points.notes or points.families else found

    def holds(self, point: Mapping[sp.Symbol, sp.Expr], values: Mapping[sp.Symbol, sp.Expr]) -> bool:
        """Whether a numeric equilibrium is an instance of this case."""
        if any((point[state] == 0) != (self.formula.get(state) == 0) for state in point):
            return False
        sample = Sample(
            {s: v for s, v in values.items() if s not in point}, {s: as_ball(v) for s, v in point.items()}
        )
        relations = self.derived.relations if self.derived is not None else ()
        return all(
            ball.is_finite() and ball.contains(0)
            for ball in sample.balls([*(s - f for s, f in self.formula.items()), *relations])
        )

    def samples(self, scope: Scope, exprs: Sequence[sp.Expr], generic: bool = False) -> Iterator[Sample]:
        """Where the point exists; if it seems never to, wherever it is real."""
        given = [self.at(expr) for expr in scope.given]
        space, found = Space(scope, [*exprs, *given, *self.exists_if], self.bound), False
        for wanted in ([*given, *self.exists_if], given)[: 1 + bool(self.exists_if)]:
            for values, is_papers in self._candidates(space, wanted, generic):
                for sample in self.solved(values, is_papers) or ():
                    if all(sign == 1 for sign in sample.signs(wanted)):
                        found = True
                        yield sample
            if found:
                return

    def _candidates(self, space: Space, wanted: list[sp.Expr], generic: bool) -> Iterator[tuple[Any, bool]]:
        yield from ((values, True) for values in ([] if generic and space.symbols else space.paper()))
        for count in (120, 3000) if space.symbols else ():
            arrays = space.draws(count, generic)
            roots, size = self.float_roots(arrays), len(arrays[space.symbols[0]])
            meets = [
                np.all([np.ones(size), *(v > 0 for v in floats(wanted, root))], axis=0)
                for root in roots or ()
            ]
            good = np.flatnonzero(np.any(meets, axis=0)) if meets else np.arange(size)[:: max(size // 12, 1)]
            spread = good[np.linspace(0, len(good) - 1, min(len(good), 30)).astype(int)]
            yield from ((row_of(arrays, index), False) for index in dict.fromkeys([*good[:3], *spread]))
