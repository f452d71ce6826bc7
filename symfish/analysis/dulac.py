"""The Bendixson-Dulac criterion, which rules out cycles in the positive quadrant."""

from dataclasses import dataclass

import sympy as sp

from symfish.algebra.calculus import derivative
from symfish.algebra.polynomials import Ratio, TooLarge, Undefined, collected
from symfish.algebra.writing import length, written
from symfish.analysis.orthant import Orthant
from symfish.analysis.planar import power_multipliers
from symfish.analysis.valued import holds_at_values, values_blocks
from symfish.model.model import Model
from symfish.notation.document import Block, Paragraph, Phrase, run_on, sentence
from symfish.notation.typeset import Typeset


@dataclass(frozen=True, repr=False)
class Dulac(Typeset):
    """A multiplier B for which div(B f) keeps one sign, so that no closed orbit has both states positive.

    Attributes:
        multiplier: B.
        divergence: div(B f).
        conditions: expressions that must all be positive for the argument to hold; () is always.
    """

    multiplier: sp.Expr
    divergence: sp.Expr
    conditions: tuple[sp.Expr, ...]
    _sign: int
    _model: Model

    def _blocks(self) -> list[Block]:
        write, name = self._model._notation, self._model._namer().one("B", "D", "G")
        opening: Phrase = [
            "With the Dulac multiplier ",
            write.equation(name, self.multiplier),
            ", the divergence is",
        ]
        blocks = sentence(opening, [write(self.divergence)])
        sign = "positive" if self._sign > 0 else "negative"
        keeps = f"is {sign} in the positive quadrant, so no closed orbit lies there"
        if not self.conditions:
            return run_on([*blocks, Paragraph([f"It {keeps}."])])
        blocks += sentence([f"It {keeps}, if"], [write.positive(condition) for condition in self.conditions])
        return run_on(blocks + values_blocks(self._model, self.conditions))


def _conditions(orthant: Orthant, value: Ratio) -> tuple[int, list[Ratio]] | None:
    """A sign, and the coefficients that must be positive for every term in the states to have it."""
    if sign := orthant.sign(value):
        return sign, []
    ring, reduced = orthant.ring, orthant.signs.reduced(value)
    varying = {g for g in reduced.used() if ring.symbols_in([g]) & {0, 1}}
    if not reduced.den.is_one() or not varying or not varying <= {0, 1}:
        return None
    parts = [Ratio.of(coefficient) for _, coefficient in collected(reduced.num, varying)]
    signs = [orthant.sign(part) for part in parts]
    known = set(signs) - {None}
    if len(known) != 1 or signs.count(None) > 2 or not (sign := known.pop()):
        return None
    wanted = [orthant.signs.reduced(part * sign) for part, s in zip(parts, signs, strict=True) if s is None]
    return None if wanted and orthant.signs.given(wanted[0]).sign(wanted[-1]) == -1 else (sign, wanted)


def dulac(orthant: Orthant) -> Dulac | None:
    """The simplest multiplier that always works or, failing that, the one with the shortest conditions."""
    model, ring, found = orthant.model, orthant.ring, []
    if len(model.states) != 2 or not orthant.is_smooth():
        return None
    try:
        for multiplier in power_multipliers(orthant.frame):
            parts = [ring.ratio(derivative(multiplier * rate, state)) for state, rate in model.rates.items()]
            value = parts[0] + parts[1]
            if not value or len(value) > 60 or (outcome := _conditions(orthant, value)) is None:
                continue
            shown = min(written(ring, value), sp.Add(*(written(ring, part) for part in parts)), key=length)
            conditions = tuple(dict.fromkeys(written(ring, condition) for condition in outcome[1]))
            found.append(Dulac(multiplier, shown, conditions, outcome[0], model))
    except (TooLarge, Undefined):
        pass

    def rank(result: Dulac) -> tuple[bool, bool, int, int]:
        unmet = holds_at_values(model, result.conditions) is False
        return bool(result.conditions), unmet, sum(map(length, result.conditions)), length(result.divergence)

    return min(found, key=rank, default=None)
