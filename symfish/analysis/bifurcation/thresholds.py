"""Where a formula vanishes at an equilibrium, solved for one parameter."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import sympy as sp

from symfish.algebra.polynomials import (
    Poly,
    Ratio,
    TooLarge,
    bounded,
    coefficients,
    factorization,
    irreducible_factors,
    used,
)
from symfish.algebra.writing import length, written
from symfish.analysis.equilibrium import Equilibrium, written_out
from symfish.analysis.frame import Frame

_MAX_LENGTH, _MAX_TERMS, _MAX_RESULTANT = 70, 250, 2500


@dataclass(frozen=True)
class Threshold:
    """A factor in the parameters alone; the roots of it that are short; and whether the branch turns there."""

    factor: sp.Expr
    values: tuple[sp.Expr, ...]
    turns: bool


class Thresholds:
    """The point's root or implicit state is eliminated by a resultant. Raises TooLarge and Undefined."""

    def __init__(self, point: Equilibrium, exprs: Sequence[sp.Expr], parameter: sp.Symbol) -> None:
        model = point._derivation.frame.model
        frame = Frame(model, extra=[*exprs, *point.values(), *point.relations, parameter])
        self.ring, self.point, self.parameter = frame.ring, point, parameter
        self.signs = frame.signs(self.ring)

    def _relation(self, value: Ratio) -> tuple[int, Poly] | None:
        """The one generator that is no plain parameter, and its polynomial."""
        ring, point = self.ring, self.point
        states = {ring.index[x] for x in point._derivation.frame.states}
        moving = [
            g
            for g in value.used()
            if g in states
            or (ring.symbols_in([g]) & (states | {ring.index[self.parameter]}) and g in ring.atoms)
        ]
        if not moving:
            return None
        if (
            len(moving) == 1
            and (square := ring.radical(moving[0])) is not None
            and not square.used() & states
        ):
            return moving[0], (ring.variable(moving[0]) ** 2 - square).num
        if len(moving) == len(point.relations) == 1 and moving[0] in states:
            relation = ring.ratio(point.relations[0]).num
            if not ring.symbols_in(set(used(relation)) - {moving[0]}) & states:
                return moving[0], relation
        raise TooLarge

    def _resultant(self, a: Poly, b: Poly, generator: int) -> Poly:
        if (
            len(a) * len(b) * int(a.degrees()[generator] + b.degrees()[generator]) > _MAX_RESULTANT * 4
            or len(a) ** int(b.degrees()[generator]) * len(b) ** int(a.degrees()[generator]) > 10**9
        ):
            raise TooLarge
        return bounded(a.resultant(b, self.ring.context.names()[generator]))

    def of(self, expr: sp.Expr) -> Iterator[Threshold]:
        """Those that may be met with the parameters in their ranges."""
        ring = self.ring
        value = ring.without_squared_radicals(ring.ratio(written_out(expr, self.point.formula)))
        if len(value) > _MAX_TERMS:
            raise TooLarge
        relation, seen = self._relation(value), []
        for part in irreducible_factors(value.num):
            if relation is None or relation[0] not in used(part):
                yield from self._solved(part, False)
                continue
            generator, polynomial = relation
            turning = factorization(self._resultant(polynomial, polynomial.derivative(generator), generator))[
                1
            ]
            for factor in irreducible_factors(self._resultant(polynomial, part, generator)):
                if factor not in seen and (coefficients(polynomial, generator)[-1] % factor) != 0:
                    seen.append(factor)
                    yield from self._solved(
                        factor,
                        any(
                            k % 2 and p * factor.leading_coefficient() == factor * p.leading_coefficient()
                            for p, k in turning
                        ),
                    )

    def _solved(self, factor: Poly, turns: bool) -> Iterator[Threshold]:
        ring, generator = self.ring, self.ring.index[self.parameter]
        if generator not in ring.symbols_in(used(factor)) or self.signs.sign(Ratio.of(factor)):
            return
        parts, values = list(map(Ratio.of, coefficients(factor, generator))), list[sp.Expr]()
        if len(factor) > _MAX_TERMS:
            raise TooLarge
        if len(parts) == 2:
            values = [written(ring, -parts[0] / parts[1])]
        elif len(parts) == 3:
            constant, factors = (parts[1] ** 2 - parts[0] * parts[2] * 4).factors()
            outside = sp.Mul(*(written(ring, Ratio.of(p)) ** (k // 2) for p, k in factors))
            inside = ring.constant(constant)
            for p, k in factors:
                inside *= Ratio.of(p) ** (k % 2)
            middle, below = written(ring, -parts[1]), written(ring, parts[2] * 2)
            values = [(middle + side * outside * sp.sqrt(written(ring, inside))) / below for side in (1, -1)]
            values = [] if self.signs.sign(inside) == -1 else values
            if not values:
                return
        yield Threshold(
            written(ring, Ratio.of(factorization(factor)[1][0][0])),
            tuple(values) if all(length(v) <= _MAX_LENGTH for v in values) else (),
            turns,
        )
