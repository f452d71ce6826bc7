"""Elimination as it is done by hand: long coefficients get names, and known states stay starred.

The names are then treated as independent parameters, which they are not. So each case is also followed
at one generic point, where every name has its true value. If no coefficient vanishes there, no factor
splits and no inequation fails, then none does for generic parameters either. Otherwise Coincidence is raised.
"""

from dataclasses import replace

import sympy as sp
from flint import fmpq

from symfish.algebra.branch import Branch
from symfish.algebra.moves import Pivot, substitute_pivot, surviving
from symfish.algebra.polynomials import Poly, Ratio, TooLarge, collected, irreducible_factors, used
from symfish.algebra.sampling import generic_value
from symfish.algebra.writing import leaning

_LONG = 11
_MAX_LUMPS = 16


class Coincidence(Exception):
    """Names that were treated as independent hide a relation that matters."""


def generic_point(branch: Branch) -> dict[int, fmpq]:
    """A value for every generator but the unknowns."""
    point = {}
    for generator, meaning in enumerate(branch.ring.meanings):
        if generator not in branch.unknowns:
            value = generic_value(meaning) if not isinstance(meaning, sp.Dummy) else sp.S.One
            point[generator] = fmpq(value.p, value.q)
    for generator, name in branch.names:
        top, bottom = at_point(name.num, point), at_point(name.den, point)
        if top.is_zero() or bottom.is_zero():
            raise Coincidence
        point[generator] = top.leading_coefficient() / bottom.leading_coefficient()
    return point


def at_point(p: Poly, point: dict[int, fmpq]) -> Poly:
    return p.subs({generator: point[generator] for generator in used(p) if generator in point})


class Watched(Branch):
    """A case that checks at the generic point each polynomial that it is given."""

    def factors(self, p: Poly) -> list[Poly]:
        found = super().factors(p)
        if any(p.degrees()[generator] > 0 for generator, _ in self.names):
            point = generic_point(self)
            shadows = [at_point(factor, point) for factor in found]
            if at_point(p, point).is_zero() or any(
                len(shadow) != len(collected(factor, self.unknowns)) or _splits(shadow)
                for factor, shadow in zip(found, shadows, strict=True)
            ):
                raise Coincidence
        return found


def _splits(p: Poly) -> bool:
    return p.total_degree() > 1 and irreducible_factors(p)[0].total_degree() < p.total_degree()


def confirm(branch: Branch) -> None:
    """Check that no inequation of a finished case is one of its relations in disguise."""
    point = generic_point(branch)
    for relation in branch.relations:
        shadow = at_point(relation, point)
        if any(not shadow.gcd(at_point(p, point)).is_constant() for p in branch.nonzero):
            raise Coincidence


def lumped(branch: Branch) -> Branch:
    """The case with a name for every sum among its equations' coefficients."""
    ring, names = branch.ring, list(branch.names)

    def name(total: Poly) -> Poly:
        content = total.term_content()
        total /= content
        number = abs(total.factor()[0]) * leaning(total)
        value = Ratio.of(total / number)
        for generator, known in names:
            if isinstance(ring.meanings[generator], sp.Dummy) and known in (value, -value):
                return content * ring.context.gen(generator) * (number if known == value else -number)
        if sum(isinstance(ring.meanings[generator], sp.Dummy) for generator, _ in names) == _MAX_LUMPS:
            raise TooLarge
        names.append((ring.generator(sp.Dummy()), value))
        return content * ring.context.gen(names[-1][0]) * number

    equations = [
        sum(monomial * (name(c) if len(c) > 1 else c) for monomial, c in collected(p, branch.unknowns))
        for p in branch.relations
    ]
    return replace(branch, equations=(), names=tuple(names)).where(equations)


def substitute_starred(branch: Branch, pivot: Pivot) -> list[Branch]:
    """Solve for the pivot, and leave it as a symbol if its value holds no unknown."""
    if pivot.is_known and not pivot.value.is_constant():
        return surviving(lambda: branch.without(pivot.equation).named(pivot.unknown, pivot.value))
    return substitute_pivot(branch, pivot)


def substitute_lumped(branch: Branch, pivot: Pivot) -> list[Branch]:
    """Solve for the pivot, naming the coefficients first if the result would be long."""
    cases = substitute_starred(branch, pivot)
    before = [len(p) for p in branch.relations]
    grew = any(len(p) > _LONG and len(p) not in before for case in cases for p in case.relations)
    if grew and any(len(c) > 1 for p in branch.relations for _, c in collected(p, branch.unknowns)):
        return [lumped(branch)]
    return cases
