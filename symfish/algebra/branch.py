"""One case in the solution of a system, and the exact steps that turn it into simpler cases."""

from dataclasses import dataclass, field, replace
from itertools import compress

import sympy as sp

from symfish.algebra.balls import enclosure
from symfish.algebra.effort import spend
from symfish.algebra.polynomials import Poly, Ratio, Undefined, collected, irreducible_factors, times, used
from symfish.algebra.ring import Ring
from symfish.algebra.sampling import generic_value
from symfish.algebra.substitution import tree_size

Step = tuple[int, Ratio]


class Empty(Exception):
    """The case has no solution."""


@dataclass(frozen=True)
class Branch:
    """The points where, in each of `equations`, some factor is zero, and no `nonzero` is.

    `steps` give generators that are solved and substituted, in order; each may use those solved later.
    `names` give generators that are known but left standing as symbols; each may use those named earlier.
    `positive` holds what must be positive for an inverted exp or power to be real.
    """

    ring: Ring
    unknowns: tuple[int, ...]
    equations: tuple[tuple[Poly, ...], ...] = ()
    nonzero: tuple[Poly, ...] = ()
    steps: tuple[Step, ...] = ()
    names: tuple[Step, ...] = ()
    positive: tuple[Ratio, ...] = ()
    present: frozenset[int] = frozenset()  # unknowns that were set apart from zero
    unfinished: bool = False  # a budget ran out before the case was taken apart
    doubts: set[str] = field(default_factory=set)  # shared by all cases of one system

    @property
    def relations(self) -> list[Poly]:
        products = []
        for first, *rest in self.equations:
            for factor in rest:
                first = first * factor
            products.append(first)
        return products

    def varying(self, p: Poly) -> list[int]:
        """The generators of p that are unknowns, or atoms that hold one."""
        atoms = self.ring.atoms
        return [
            g
            for g in used(p)
            if g in self.unknowns or (g in atoms and not atoms[g].isdisjoint(self.unknowns))
        ]

    def unknowns_in(self, p: Poly) -> set[int]:
        return self.ring.symbols_in(used(p)).intersection(self.unknowns)

    def is_polynomial(self) -> bool:
        return all(g in self.unknowns for factors in self.equations for p in factors for g in self.varying(p))

    def factors(self, p: Poly) -> list[Poly]:
        """The irreducible factors of p that can vanish. Parameters are generic, so theirs alone cannot."""
        found = []
        for factor in irreducible_factors(p):
            meaning = self.ring.meanings[used(factor)[0]] if len(factor) == 1 else sp.S.One
            if meaning.is_Pow:
                found += self.factors(self.ring.ratio(meaning.base).num)
            elif self.varying(factor) and not isinstance(meaning, sp.exp | sp.cosh):
                found.append(factor)
        return found

    def cleaned(self, p: Poly) -> Poly:
        """p without the coefficients that vanish by an identity between atoms, such as log(4) - 2 log(2)."""
        ring = self.ring
        if not ring.atoms or ring.atoms.keys().isdisjoint(used(p)):
            return p
        for monomial, coefficient in collected(p, self.varying(p)):
            if len(coefficient) > 1 and not ring.atoms.keys().isdisjoint(used(coefficient)):
                expr = ring.expr(coefficient)
                spend(4 * tree_size(expr))
                value = enclosure(expr, {s: generic_value(s) for s in expr.free_symbols}, 1024)
                if value.is_finite() and value.contains(0):
                    p -= monomial * coefficient
                    if sp.expand(expr) != 0:
                        self.doubts.add("a constant that is zero to 300 digits was taken as zero")
        return p

    def where(self, zero: list[Poly] | None = None, nonzero: list[Poly] | None = None) -> "Branch":
        """This case with more equations and inequations."""
        excluded = list(self.nonzero)
        for p in map(self.cleaned, nonzero or ()):
            if p.is_zero():
                raise Empty
            excluded += [factor for factor in self.factors(p) if factor not in excluded]
        spend(20 + len(self.equations) * (4 + len(excluded) / 2))
        equations: list[tuple[Poly, ...]] = []
        fresh = [self.factors(p) for p in map(self.cleaned, zero or ()) if not p.is_zero()]
        changed: list[tuple[Poly, ...]] = []  # the others are already known not to imply each other
        for factors in sorted([*self.equations, *fresh], key=len):
            possible = tuple(factor for factor in factors if factor not in excluded)
            if not possible:
                raise Empty
            is_old = isinstance(factors, tuple) and len(possible) == len(factors)
            if not any(
                all(factor in possible for factor in other) for other in (changed if is_old else equations)
            ):
                equations.append(possible)
                changed += [] if is_old else [possible]
        return replace(self, equations=tuple(equations), nonzero=tuple(excluded))

    def without(self, equation: tuple[Poly, ...]) -> "Branch":
        return replace(self, equations=tuple(other for other in self.equations if other is not equation))

    def solved(self, generator: int, value: Ratio) -> "Branch":
        """This case with a generator replaced by its value everywhere."""
        ring = self.ring

        def touches(p: Poly) -> bool:
            return p.degrees()[generator] > 0 or (bool(ring.atoms) and generator in ring.symbols_in(used(p)))

        def at_value(p: Poly) -> Poly:
            return ring.substituted(Ratio.of(p), generator, value).num if touches(p) else p

        spend((len(self.nonzero) + len(self.equations)) * (2 + ring.context.nvars() / 12))
        try:
            nonzero = [at_value(p) for p in self.nonzero if touches(p)]
            if any(p.is_zero() for p in nonzero):
                raise Empty
            kept, zero = [], []
            for factors in self.equations:
                if not any(map(touches, factors)):
                    kept.append(factors)
                    continue
                first, *rest = map(at_value, factors)
                for factor in rest:
                    first = times(first, factor)
                zero.append(first)
        except Undefined:
            raise Empty from None
        return replace(
            self,
            unknowns=tuple(u for u in self.unknowns if u != generator),
            equations=tuple(kept),
            nonzero=tuple(p for p in self.nonzero if not touches(p)),
            steps=(*self.steps, (generator, value)),
        ).where(zero, nonzero)

    def named(self, generator: int, value: Ratio) -> "Branch":
        """This case with an unknown that is now known, but stays a symbol."""
        unknowns = tuple(u for u in self.unknowns if u != generator)
        touched = [generator in self.ring.symbols_in(used(p)) for p in self.relations]
        kept = tuple(equation for equation, hit in zip(self.equations, touched, strict=True) if not hit)
        bare = replace(
            self, unknowns=unknowns, equations=kept, nonzero=(), names=(*self.names, (generator, value))
        )
        return bare.where(list(compress(self.relations, touched)), list(self.nonzero))

    def reduced(self, value: Ratio) -> Ratio:
        """`value` in the remaining unknowns and the names."""
        for generator, replacement in self.steps:
            value = self.ring.substituted(value, generator, replacement)
        return value

    def explicit(self, value: Ratio) -> Ratio:
        """`value` in the remaining unknowns and the parameters."""
        value = self.reduced(value)
        for generator, replacement in reversed(self.names):
            value = self.ring.substituted(value, generator, replacement)
        return value
