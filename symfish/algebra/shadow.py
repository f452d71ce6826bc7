"""One generic point of a case, in complex balls: a quick proof that something does not vanish on it."""

from functools import cached_property
from typing import Any

from flint import acb, acb_poly, ctx, fmpq

from symfish.algebra.branch import Branch
from symfish.algebra.effort import spend
from symfish.algebra.polynomials import Poly, Ratio, coefficients
from symfish.algebra.sampling import generic_value


class _Unknown(Exception):
    """The generator has no value at this point."""


class Shadow:
    def __init__(self, branch: Branch) -> None:
        self._branch, self._values = branch, dict[int, Any]()
        self._solved = dict((*branch.names, *branch.steps))

    def may_vanish(self, value: Ratio) -> bool:
        try:
            with ctx.workprec(256):
                return bool(self._poly(value.num).contains(0))
        except _Unknown:
            return True

    def _poly(self, p: Poly) -> Any:
        spend(len(p) * (10 + p.context().nvars() / 5))
        total = acb(0)
        for powers, coefficient in p.terms():
            term = acb(coefficient)
            for generator, power in enumerate(powers):
                if power:
                    term *= self._generator(generator) ** int(power)
            total += term
        return total

    def _ratio(self, value: Ratio) -> Any:
        return self._poly(value.num) / self._poly(value.den)

    @cached_property
    def _bound(self) -> set[int]:
        return set().union(*map(self._branch.unknowns_in, self._branch.relations))

    def _generator(self, generator: int) -> Any:
        if generator not in self._values:
            self._values[generator] = self._evaluate(generator)
        return self._values[generator]

    def _evaluate(self, generator: int) -> Any:
        branch, ring = self._branch, self._branch.ring
        if generator in self._solved:
            return self._ratio(self._solved[generator])
        if generator in ring.atoms:
            if (square := ring.radical(generator)) is None:
                raise _Unknown
            return self._ratio(square).sqrt()
        if generator not in self._bound:
            value = generic_value(ring.meanings[generator])
            return acb(fmpq(value.p, value.q))
        if len(self._bound) > 1 or len(branch.equations) > 1 or not branch.is_polynomial():
            raise _Unknown
        try:
            return acb_poly([self._poly(c) for c in coefficients(branch.relations[0], generator)]).roots(
                tol=1e-50
            )[0]
        except ValueError:
            raise _Unknown from None
