"""Travelling fronts, and how they are put into words."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import sympy as sp

from symfish.analysis.equilibrium import Meanings, needed, where, written_out
from symfish.analysis.premises import if_blocks, with_number
from symfish.analysis.space.front_speeds import Seen
from symfish.model.describe import equations
from symfish.model.model import Model
from symfish.notation.boxes import Box
from symfish.notation.document import Block, Paragraph, Strong, run_on, sentence
from symfish.notation.expressions import Notation
from symfish.notation.numbers import rounded
from symfish.notation.typeset import Listing, Typeset

_AGREEMENT = 0.02


@dataclass(frozen=True)
class Front:
    """A wave as it is printed, with a name for each long state. `basis` is what the speed rests on."""

    kind: str
    behind: Meanings
    ahead: Meanings
    basis: str
    speed: sp.Expr | None = None
    profile: sp.Expr | None = None
    holds_if: tuple[sp.Expr, ...] = ()
    advances_if: tuple[sp.Expr, ...] | None = None
    names: Meanings = field(default_factory=dict)

    def full(self, expr: Any) -> Any:
        return None if expr is None else written_out(expr, self.names)


@dataclass(frozen=True, eq=False, repr=False)
class Wave(Typeset):
    """A front U(x - c t) from one uniform state, on the left, to another. It advances if c is positive.

    Attributes:
        kind: "bistable" if both states are stable. An invasion of an unstable state is "pulled" if its least
            speed is that of its leading edge, "pushed" if that is greater, and "invasion" if that is not known.
        behind: the state on the left, as formulas or numbers. It is empty if only the leading edge is known.
        ahead: the state on the right.
        speed: a formula for the speed, or None. For an "invasion" it is that of the leading edge.
        profile: for cubic kinetics, a formula in `Waves.variable`; otherwise None.
        holds_if: expressions that are all positive where the front exists and these formulas hold.
        advances_if: for a bistable front with a formula, the same for a positive speed; otherwise None.
        value: the speed at the model's values, or None.
        simulated: the speed of a front that was simulated from a step, or None.
    """

    kind: str
    behind: Mapping[sp.Symbol, sp.Expr]
    ahead: Mapping[sp.Symbol, sp.Expr]
    speed: sp.Expr | None
    profile: sp.Expr | None
    holds_if: tuple[sp.Expr, ...]
    advances_if: tuple[sp.Expr, ...] | None
    value: float | None
    simulated: float | None
    _front: Front
    _model: Model
    _symbols: tuple[sp.Symbol, sp.Symbol]
    _seen: Seen | None
    _unit: float  # a speed against which a difference is small or not

    def _state(self, write: Notation, state: Meanings) -> Box:
        values = [rounded(v, 6) if v.is_Float else write(v) for v in state.values()]
        if len(values) == 1:
            return write.equation(next(iter(state)), values[0])
        return write.equation(write.vector(state), write.vector(values))

    def _blocks(self) -> list[Block]:
        front, write, (c, _) = self._front, self._model._notation, self._symbols
        title = {"bistable": "A bistable front.", "invasion": "An invasion."}.get(
            self.kind, f"A {self.kind} front."
        )
        behind = (
            ["It leaves ", self._state(write, front.behind), " behind and has "]
            if front.behind
            else ["It has "]
        )
        blocks: list[Block] = [
            Paragraph([Strong(title), " ", *behind, self._state(write, front.ahead), " ahead."])
        ]
        names = needed(front.names, [*front.behind.values(), *front.ahead.values(), front.speed or sp.S.Zero])
        blocks += where(write, names, "Here")
        if front.holds_if:
            blocks += if_blocks(write, ["It is of this kind"], front.holds_if, "if")
        opening = {"bistable": "Its speed is", "invasion": "Its leading edge has the speed"}.get(
            self.kind, "Its least speed is"
        )
        if front.speed is not None or self.value is not None:
            blocks += sentence([opening], [with_number(write, c, front.speed, self.value)])
        blocks += [Paragraph([front.basis])] * bool(front.basis)
        if front.profile is not None:
            blocks += sentence(["Its profile is"], [write.equation(next(iter(front.ahead)), front.profile)])
        if front.advances_if is not None:
            blocks += if_blocks(write, ["It advances"], front.advances_if)
        return run_on(blocks + self._check_blocks())

    def _check_blocks(self) -> list[Block]:
        if self.value is None:
            return []
        course = "advances" if self.value > 0 else "retreats" if self.value < 0 else "stands still"
        opening = [f"At the model's values it {course}. "] * (self.kind == "bistable")
        if self.simulated is None:
            return [Paragraph([*opening, "No simulated front confirms this: the run was beyond its budget."])]
        agrees = abs(self.simulated - self.value) <= _AGREEMENT * max(abs(self.value), 0.1 * self._unit)
        shown = rounded(self.simulated * (abs(self.simulated) > 1e-4 * self._unit), 4)
        return [
            Paragraph(
                [*opening, "A simulated front moves at ", shown, "." if agrees else ", which does not agree."]
            )
        ]


@dataclass(frozen=True, eq=False, repr=False)
class Waves(Listing[Wave]):
    """A sequence of travelling fronts on the whole line.

    Attributes:
        equation: the ordinary system that a profile solves, in which `t` stands for `variable`.
        variable: the symbol z, which is x - c t.
        speed: the symbol c, a parameter of `equation`.
        model: the model.
    """

    _waves: tuple[Wave, ...]
    equation: Model
    variable: sp.Symbol
    speed: sp.Symbol
    model: Model
    _has_values: bool

    def _items(self) -> Sequence[Wave]:
        return self._waves

    def _blocks(self) -> list[Block]:
        model, write = self.model, self.model._notation
        x = model.space.variable if model.space else None
        moving = write.equation(self.variable, write.sum([x, -self.speed * model.time]))
        blocks: list[Block] = [
            Paragraph(["On the whole line, a profile in ", moving, " solves"]),
            equations(self.equation),
        ]
        if not self:
            rest = "" if self._has_values else " With a value for each parameter, it is sought as a number."
            blocks.append(
                Paragraph([f"No front was found{'' if self._has_values else ' in closed form'}.{rest}"])
            )
        return blocks + [block for wave in self for block in wave._blocks()]
