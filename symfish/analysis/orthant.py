"""Signs of expressions where all states are positive, and whether solutions stay there."""

from collections.abc import Sequence
from dataclasses import dataclass

import sympy as sp

from symfish.algebra.calculus import JUMPS, domain_of
from symfish.algebra.effort import Allowance
from symfish.algebra.polynomials import Ratio, TooLarge, Undefined
from symfish.algebra.ring import Ring, room_for_atoms
from symfish.algebra.substitution import is_undefined, substitute
from symfish.algebra.writing import keep_upright
from symfish.analysis.frame import Frame
from symfish.model.model import Model
from symfish.notation.boxes import AT_LEAST, LESS, digits, row
from symfish.notation.document import Block, Paragraph, Phrase, listed, run_on, sentence
from symfish.notation.typeset import Typeset

_EFFORT = 3


class Orthant:
    """Proofs that take the states, and any `more` symbols, as positive."""

    def __init__(self, model: Model, more: Sequence[sp.Symbol] = ()) -> None:
        self.model, self.states = model, model.states
        self.frame = Frame(model, extra=more)
        spare = 20 + room_for_atoms(self.frame.rates, 20)
        self.ring = Ring(
            [m for m in self.frame.ring.meanings if m.is_Symbol], spare, self.frame.ring.is_positive
        )
        keep_upright(self.ring, self.frame.upright)
        self.signs = self.frame.signs(self.ring, [*self.states, *more])

    def sign(self, expr: sp.Expr | Ratio) -> int | None:
        try:
            return self.signs.sign(expr if isinstance(expr, Ratio) else self.ring.ratio(expr))
        except (TooLarge, Undefined):
            return None

    def is_nonnegative(self, expr: sp.Expr) -> bool:
        try:
            return self.signs.is_nonnegative(self.ring.ratio(expr))
        except (TooLarge, Undefined):
            return False

    def is_smooth(self) -> bool:
        """Whether the rates are proved to be analytic wherever the states are positive."""
        rates, domain = self.frame.rates, domain_of(self.frame.rates)
        rough = (*JUMPS, sp.Abs, sp.Min, sp.Max, sp.tan, sp.cot, sp.sec, sp.csc, sp.coth, sp.csch, sp.acosh)
        if any(node.has(*self.states) for rate in rates for node in rate.atoms(*rough)):
            return False
        return all(self.sign(e) for e in domain.nonzero if e.has(*self.states)) and all(
            self.sign(e) == 1 for e in domain.nonnegative if e.has(*self.states)
        )


@dataclass(frozen=True, repr=False)
class Invariance(Typeset):
    """Whether a solution that starts with no negative state keeps that property for as long as it exists.

    Attributes:
        holds: True or False where that is proved, otherwise None.
        boundary_rates: each state's rate where that state is zero; NaN if it is undefined there.
    """

    holds: bool | None
    boundary_rates: dict[sp.Symbol, sp.Expr]
    _open: tuple[sp.Symbol, ...]
    _model: Model

    def _blocks(self) -> list[Block]:
        write, rates = self._model._notation, self.boundary_rates
        opening: Phrase
        if not self.holds:
            state = self._open[0]
            rate = write.equation(write.rate_of(state), rates[state])
            if self.holds is None:
                opening = [
                    "No proof was found that the states stay non-negative. At ",
                    write.equation(state, 0),
                    ",",
                ]
                return sentence(opening, [rate])
            opening = [
                "The positive orthant is not invariant: ",
                write(state),
                " can become negative, since at ",
            ]
            return sentence([*opening, write.equation(state, 0), ","], [row(rate, LESS, digits("0"))])
        blocks: list[Block] = [Paragraph(["The positive orthant is invariant: no state becomes negative."])]
        for value, words in ((0, "vanishes"), (sp.nan, "is undefined")):
            if names := [write(state) for state, rate in rates.items() if rate == value]:
                subject = (
                    ["The rate of ", *names] if len(names) == 1 else ["For ", *listed(names), ", the rate"]
                )
                blocks.append(Paragraph([*subject, f" {words} where that state is zero."]))
        others = [
            row(write.equation(write.rate_of(state), rate), AT_LEAST, digits("0"))
            for state, rate in rates.items()
            if rate not in (0, sp.nan)
        ]
        opening = (
            f"Where {'one of the others' if len(others) < len(rates) else 'a state'} is zero, its rate is"
        )
        return run_on(blocks + (sentence(opening, others) if others else []))


def _is_regular_at_zero(orthant: Orthant, rate: sp.Expr, state: sp.Symbol) -> bool:
    """Whether no step or root lets a solution leave the face although the rate vanishes on it."""
    for node in rate.atoms(sp.Pow, *JUMPS):
        if not node.has(state) or (node.is_Pow and node.exp.is_integer):
            continue
        if not isinstance(node, sp.Pow | sp.Heaviside | sp.sign):
            return False
        one_sided = node.is_Pow and not (node.base / state).has(state)
        if not one_sided and not orthant.sign(substitute(node.args[0], {state: sp.S.Zero})):
            return False
    return True


def invariance(orthant: Orthant) -> Invariance:
    """Nagumo's condition: on each face x = 0 of the orthant, the rate of x is not negative."""
    model, rates, leaving, unknown = orthant.model, {}, [], []
    effort = Allowance(_EFFORT)
    for state, rate in model.rates.items():
        face = substitute(rate, {state: sp.S.Zero}, orthant.ring.is_positive)
        tidy = sp.nan if is_undefined(face) else effort.attempt(orthant.frame.tidy, face)
        rates[state] = face = face if tidy is None else tidy
        if face is sp.nan:
            # A solution cannot pass a logarithm or a pole, but x/x is only a hole, which it can.
            barred = any(
                not (e / state).has(state) or not (e * state).has(state)
                for e in domain_of([rate]).nonnegative
            )
            unknown += [] if barred else [state]
        elif effort.attempt(orthant.sign, face) == -1:
            leaving.append(state)
        elif not (
            effort.attempt(orthant.is_nonnegative, face)
            and effort.attempt(_is_regular_at_zero, orthant, rate, state)
        ):
            unknown.append(state)
    return Invariance(False if leaving else None if unknown else True, rates, (*leaving, *unknown), model)
