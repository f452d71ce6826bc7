"""Every real solution of a system with numeric coefficients.

Elimination splits the system into cases. A polynomial case becomes the roots of one polynomial, through a
Gröbner basis, and those are isolated with proof. Any other case is searched with intervals.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from itertools import product
from typing import Any

import numpy as np
import sympy as sp
from flint import arb, ctx, fmpq, fmpq_poly

from symfish.algebra.balls import Ball
from symfish.algebra.box_search import System
from symfish.algebra.branch import Branch
from symfish.algebra.calculus import domain_of
from symfish.algebra.effort import Allowance
from symfish.algebra.elimination import (
    Plan,
    cases_expected,
    in_full,
    is_settled,
    known_only,
    linear_only,
    solve_cases,
    starting_case,
)
from symfish.algebra.groebner import Ideal
from symfish.algebra.number_field import real_fields, univariate
from symfish.algebra.points import Point, Rationals
from symfish.algebra.polynomials import Ratio, TooLarge, Undefined
from symfish.algebra.program import Program
from symfish.algebra.ring import Ring, count_atoms, room_for_atoms
from symfish.algebra.substitution import substitute

Bounds = tuple[float, float]
MAX_CASES = 5000
_TOO_MANY = "the system splits into too many cases"
_RAN_OUT = "the search for roots ran out of its budget"
_BOXES: tuple[Bounds, ...] = ((-1e9, 1e9), (0.0, 1e9), (-1e3, 1e3), (0.0, 1e3), (-10.0, 10.0))


@dataclass
class Solutions:
    """`doubts` says why the list may be incomplete. Where it is complete only in a `box`, that is given."""

    points: list[Point] = field(default_factory=list)
    families: list[Branch] = field(default_factory=list)
    doubts: set[str] = field(default_factory=set)
    box: dict[sp.Symbol, Bounds] = field(default_factory=dict)


@dataclass(frozen=True)
class Effort:
    """What the pieces of one system may spend between them."""

    eliminating: Allowance = field(default_factory=lambda: Allowance(12))
    finishing: Allowance = field(default_factory=lambda: Allowance(14))
    guessing: Allowance = field(default_factory=lambda: Allowance(6))


class Solver:
    """Solves `exprs = 0`. A root such as sqrt(x) becomes one more unknown, which keeps the system polynomial."""

    def __init__(
        self,
        exprs: Sequence[sp.Expr],
        unknowns: Sequence[sp.Symbol],
        box: Mapping[sp.Symbol, Bounds],
        effort: Effort | None = None,
    ) -> None:
        self._box, self._found, self._effort = box, Solutions(), effort or Effort()
        powers = [p for expr in exprs for p in expr.atoms(sp.Pow) if p.exp.is_Rational and 1 < p.exp.q <= 6]
        self._roots = {(p.base, p.exp.q): sp.Dummy() for p in sp.ordered(powers)}
        if len(self._roots) > 4 or count_atoms(
            map(self.lifted, [*exprs, *(base for base, _ in self._roots)])
        ):
            self._roots = {}
        self.symbols = (*unknowns, *self._roots.values())
        self._exprs = [
            *map(self.lifted, exprs),
            *(s**q - self.lifted(base) for (base, q), s in self._roots.items()),
        ]
        self._nonnegative = [*self._roots.values(), *domain_of(self._exprs).nonnegative]

    def lifted(self, expr: sp.Expr) -> sp.Expr:
        """`expr` in terms of `symbols`."""
        powers = (p for p in expr.atoms(sp.Pow) if p.exp.is_Rational and (p.base, p.exp.q) in self._roots)
        return (
            expr.xreplace({p: self._roots[p.base, p.exp.q] ** p.exp.p for p in powers})
            if self._roots
            else expr
        )

    def solve(self) -> Solutions:
        found, effort, start = self._found, self._effort, None
        room = room_for_atoms(self._exprs, 8)
        ring = Ring(self.symbols, room and 40 + room, lambda exponent: bool(exponent.is_positive))
        with suppress(TooLarge):
            start = effort.eliminating.attempt(starting_case, ring, self.symbols, self._exprs, share=0.4)
        if start is None:
            self._try(lambda: self._keep(self._searched(self._exprs, self.symbols), None))
        else:
            plans = [Plan(linear_only, 2000), Plan(known_only, 4000)]
            # If the list cannot be complete, the points at which most states are present matter most.
            most = (
                MAX_CASES if cases_expected(start) <= 2 * MAX_CASES else 500_000 // len(self.symbols) ** 3 + 1
            )
            for branch in solve_cases(
                start,
                plans,
                most,
                effort.eliminating,
                lambda branch: not branch.is_polynomial(),
                fullest_first=True,
            ):
                self._try(partial(self._finish, branch, True))
            found.doubts |= start[0].doubts if start else set()
        if found.doubts & {_TOO_MANY, _RAN_OUT} and len(self._exprs) == len(self.symbols):
            effort.guessing.suffices(self._follow_the_flow)
        found.points = [
            point for point in found.points if not any(self._lies_on(point, f) for f in found.families)
        ]
        return found

    def _try(self, work: Callable[[], None]) -> None:
        if not self._effort.finishing.suffices(work, share=0.7):
            self._found.doubts.add(_RAN_OUT)

    def _follow_the_flow(self) -> None:
        """Add the points that attract the whole system, since those are the ones that an incomplete list needs."""
        system, program = System(self._exprs, self.symbols), Program(self.symbols, self.symbols)
        for guess in system.newton_guesses(as_rates=True):
            with ctx.workprec(128):
                balls = system.enclose(guess)
                if balls and not any(_overlap(balls, point.balls(program)) for point in self._found.points):
                    self._keep([self._with_exact_zeros(system, balls)], None)

    def _with_exact_zeros(self, system: System, balls: list[Ball]) -> Point:
        """A state is exactly zero if its equation vanishes with it, and the others have their root in the balls."""
        zero = {
            symbol: sp.S.Zero for symbol, ball in zip(self.symbols, balls, strict=True) if ball.contains(0)
        }
        rest = {s: substitute(expr, zero) for s, expr in zip(self.symbols, self._exprs, strict=True)}
        kept = [k for k, symbol in enumerate(self.symbols) if symbol not in zero]
        if zero and not any(rest.pop(symbol) != 0 for symbol in zero):
            if not kept:
                return Point.exactly(self.symbols, [fmpq(0)] * len(zero), Rationals())
            face = System(list(rest.values()), list(rest))
            with ctx.workprec(ctx.prec + 32):
                inner = face.enclose([balls[k] for k in kept])
            if inner and all(balls[k].contains(ball) for k, ball in zip(kept, inner, strict=True)):
                return Point([*rest, *zero], lambda: [*(face.enclose(inner) or inner), *[arb(0)] * len(zero)])
        return Point(self.symbols, lambda: system.enclose(balls) or balls)

    def _finish(self, branch: Branch, may_divide: bool) -> None:
        ring, relations = branch.ring, branch.relations
        symbols = [ring.meanings[u] for u in branch.unknowns]
        if branch.unfinished and any(len(factors) > 1 for factors in branch.equations):
            self._found.doubts.add(_TOO_MANY)
        elif not symbols:
            self._keep([Point.exactly((), [], Rationals())], branch)
        elif not relations:
            self._found.families.append(branch)
        elif any(g in ring.atoms for p in relations for g in Ratio.of(p).used()):
            self._search(branch)
        else:
            count = len(self._found.points)
            with suppress(TooLarge):
                if self._effort.finishing.suffices(partial(self._algebraic, branch, may_divide), share=0.45):
                    return
            del self._found.points[count:]
            self._search(branch)

    def _algebraic(self, branch: Branch, may_divide: bool) -> None:
        symbols = [branch.ring.meanings[u] for u in branch.unknowns]
        if is_settled(branch):
            (unknown,) = branch.varying(branch.relations[0])
            minimal = univariate(branch.relations[0], unknown)
            if len(symbols) > 1:
                self._found.families += [branch] if real_fields(minimal) else []
                return
            coordinates = [fmpq_poly([0, 1])]
        else:
            ideal = Ideal(branch.relations, branch.unknowns)
            if not ideal.is_empty() and ideal.free():
                plain = [p for p in branch.nonzero if branch.ring.atoms.keys().isdisjoint(Ratio.of(p).used())]
                ideal = Ideal(branch.relations, branch.unknowns, plain)
            if ideal.is_empty():
                return
            if ideal.free():
                self._curve(branch, may_divide)
                return
            minimal, coordinates = ideal.shape()
        for factor, _ in minimal.factor()[1]:
            if factor.degree() == 1:
                values = [g(-factor[0] / factor[1]) for g in coordinates]
                self._keep([Point.exactly(symbols, values, Rationals())], branch)
                continue
            fields = real_fields(factor)
            self._keep(
                [Point.exactly(symbols, [f.element(g) for g in coordinates], f) for f in fields], branch
            )

    def _curve(self, branch: Branch, may_divide: bool) -> None:
        """A case with infinitely many complex solutions, which may hold isolated ones as well."""
        if may_divide:
            for case in solve_cases(
                [branch], [Plan(in_full, 1000)], 200, self._effort.eliminating, lambda case: False
            ):
                self._finish(case, False)
        else:
            self._found.families.append(branch)
            self._found.doubts.add(
                "a family is given by nonlinear relations, which may hide isolated real points"
            )

    def _search(self, branch: Branch) -> None:
        ring = branch.ring
        exprs = [ring.expr(p) for p in branch.relations]
        symbols = [ring.meanings[u] for u in branch.unknowns]
        if len(exprs) < len(symbols):
            self._curve(branch, False)
            return
        self._keep(self._searched(exprs, symbols), branch)

    def _searched(self, exprs: list[sp.Expr], symbols: Sequence[sp.Symbol]) -> list[Point]:
        points = self._roots_of_square(exprs[: len(symbols)], symbols)
        return [p for p in points if all(p.sign(extra) == 0 for extra in exprs[len(symbols) :])]

    def _roots_of_square(self, exprs: list[sp.Expr], symbols: Sequence[sp.Symbol]) -> list[Point]:
        system, found = System(exprs, symbols), self._found
        for default in _BOXES if len(symbols) <= 6 else ():
            box = [self._box.get(symbol, default) for symbol in symbols]
            search = system.search(np.array([box])[:, :, 0], np.array([box])[:, :, 1], effort=0.5)
            if search.finished or all(symbol in self._box for symbol in symbols):
                break
        if len(symbols) > 6 or not search.finished:
            found.doubts.add(_RAN_OUT)
            return self._verified(
                system, symbols, [*(search.roots if len(symbols) <= 6 else []), *system.newton_guesses()]
            )
        outside = system.search(*_around(box), effort=0.05)
        if not outside.finished or outside.unresolved:
            for symbol, (low, high) in zip(symbols, box, strict=True):
                known = found.box.get(symbol, (low, high))
                found.box[symbol] = (max(low, known[0]), min(high, known[1]))
            outside.roots = []
        points = self._verified(system, symbols, search.roots + outside.roots)
        return points + list(self._multiple_roots(exprs, symbols, search.unresolved))

    def _verified(self, system: System, symbols: Sequence[sp.Symbol], guesses: list[Any]) -> list[Point]:
        kept: list[list[Ball]] = []
        for guess in guesses:
            with ctx.workprec(128):
                balls = system.enclose(guess)
            if balls is None:
                self._found.doubts.add("a likely root could not be confirmed")
            elif not any(_overlap(balls, other) for other in kept):
                kept.append(balls)
        return [Point(symbols, lambda balls=balls: system.enclose(balls) or balls) for balls in kept]  # type: ignore[misc]

    def _multiple_roots(
        self, exprs: list[sp.Expr], symbols: Sequence[sp.Symbol], boxes: list[Any]
    ) -> Iterator[Point]:
        """Intervals cannot confirm a multiple root. One at simple fractions is confirmed by substitution."""
        clusters = {
            tuple(float(f"{v:.4g}") if abs(v) > 1e-5 else 0.0 for v in (low + high) / 2)
            for low, high in boxes
        }
        for cluster in sorted(clusters)[:20]:
            near = ", ".join(f"{s} = {v:g}" for s, v in zip(symbols, cluster, strict=True))
            self._found.doubts.add(f"the search could not settle the neighbourhood of {near}")
        for guess in {tuple(sp.Rational(v).limit_denominator(100) for v in cluster) for cluster in clusters}:
            if all(substitute(expr, dict(zip(symbols, guess, strict=True))) == 0 for expr in exprs):
                yield Point.exactly(symbols, [fmpq(v.p, v.q) for v in guess], Rationals())

    def _keep(self, points: list[Point], branch: Branch | None) -> None:
        """Complete each point by the case's steps, and keep it if it meets the inequations."""
        for point in points:
            try:
                if branch is not None:
                    if any(point.sign(branch.ring.expr(p)) == 0 for p in branch.nonzero):
                        continue
                    point = self._completed(point, branch)
                point = point.reordered(self.symbols)
                positive = [branch.ring.plain(value) for value in branch.positive] if branch else []
                if all(point.sign(e) > 0 for e in positive) and all(
                    point.sign(e) >= 0 for e in self._nonnegative
                ):
                    self._found.points.append(point)
            except Undefined:
                continue

    def _completed(self, point: Point, branch: Branch) -> Point:
        ring = branch.ring
        if not point.symbols and not ring.atoms:
            values = [fmpq(0)] * ring.context.nvars()
            for generator, value in reversed(branch.steps):
                values[generator] = value.num(*values) / value.den(*values)
            return Point.exactly(self.symbols, values[: len(self.symbols)], Rationals())
        for generator, value in reversed(branch.steps):
            if generator not in ring.atoms:
                point = point.extended(ring.meanings[generator], ring.plain(value))
        return point

    def _lies_on(self, point: Point, family: Branch) -> bool:
        ring = family.ring
        try:
            for generator, value in reversed(family.steps):
                if point.sign(ring.expr(ring.context.gen(generator) * value.den - value.num)) != 0:
                    return False
            if any(point.sign(ring.expr(p)) != 0 for p in family.relations):
                return False
            if all(point.sign(ring.expr(value.den)) != 0 for _, value in family.steps):
                return True
        except Undefined:
            return False
        self._found.doubts.add("a listed point may lie at the end of a family")
        return False


def _overlap(balls: list[Ball], others: list[Ball]) -> bool:
    return all(a.overlaps(b) for a, b in zip(balls, others, strict=True))


def _around(box: list[Bounds]) -> tuple[Any, Any]:
    """Boxes with infinite ends that cover everything outside `box`."""
    everything = (-np.inf, np.inf)
    parts = [
        [*box[:i], side, *[everything] * (len(box) - i - 1)]
        for i, lower in product(range(len(box)), (True, False))
        for side in [(-np.inf, box[i][0]) if lower else (box[i][1], np.inf)]
    ]
    return np.array(parts)[:, :, 0], np.array(parts)[:, :, 1]
