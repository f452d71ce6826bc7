"""The formula of a bifurcation, and how it is put into words."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import Any

import sympy as sp

from symfish.algebra.writing import length
from symfish.analysis.equilibrium import Equilibrium, Meanings, needed, where
from symfish.model.model import Model
from symfish.notation.boxes import NOT_EQUAL, digits, row
from symfish.notation.document import Block, Paragraph, Strong, listed, run_on, sentence
from symfish.notation.typeset import Listing, Typeset

_TITLES = {"fold": "Fold.", "branch": "Branch point.", "hopf": "Hopf point."}
_MAX_SHOWN = 60


@dataclass(frozen=True, eq=False, repr=False)
class Condition(Typeset):
    """Where one equilibrium bifurcates. Its formulas hold the parameters, and any state that is implicit.

    Attributes:
        kind: "fold", "branch" or "hopf". Where there is no `threshold`, a "fold" may also be a branch point.
        point: the equilibrium.
        equation: what is zero there.
        requires: what must be positive as well.
        frequency: of a Hopf point, ω; otherwise None.
        transversality: what must not be zero, or None if it was not found: the derivative by the parameter of
            `equation` along the branch or, for a fold, of `threshold`. With one of `values`, it is taken there.
        threshold: a polynomial in the parameters alone that is zero there, or None if that is too large.
        values: its roots for the parameter, where they are short.
    """

    kind: str
    point: Equilibrium
    equation: sp.Expr
    requires: tuple[sp.Expr, ...]
    frequency: sp.Expr | None
    transversality: Any
    threshold: sp.Expr | None
    values: tuple[sp.Expr, ...]
    _parameter: sp.Symbol
    _shown: (
        tuple[sp.Expr, tuple[sp.Expr, ...], sp.Expr | None] | None
    )  # the equation, `requires` and ω², as printed
    _abbreviations: Meanings
    _direction: int = 0
    _delay: Any = None

    def _used(self) -> list[sp.Expr]:
        return (
            [e for e in (self._shown[0], *self._shown[1], self._shown[2]) if e is not None]
            if self._shown
            else []
        )

    def _blocks(self) -> list[Block]:
        return run_on(
            [
                *self.point._value_blocks(),
                *self._argument(),
                *where(self.point._write, needed(self._abbreviations, self._used()), "Here"),
            ]
        )

    def _argument(self) -> list[Block]:
        write, name = self.point._write, self.point._write(self._parameter)
        title = "Zero root." if self.kind == "fold" and self.threshold is None else _TITLES[self.kind]
        blocks: list[Block] = [Paragraph([Strong(title)])]
        solved = [write.equation(name, value) for value in self.values]
        if self._shown is None:
            blocks += self._delay._argument(in_full=False)
            return blocks + (
                sentence(["So the first Hopf point is at"], solved)
                if solved and self._delay._delay != self._parameter
                else []
            )
        equation, requires, square = self._shown
        blocks += sentence(
            ["A pair of roots is imaginary where" if square is not None else "A root is zero where"],
            [write.equation(equation, 0), *map(write.positive, requires)],
        )
        if requires:
            blocks.append(Paragraph(["Without that inequality it would be a neutral saddle."]))
        if square is not None:
            blocks += sentence(["The frequency is the square root of"], [write(square)])
        if solved:
            blocks += sentence(
                ["That can happen only at" if solved[1:] or self.point.relations else "This is at"], solved
            )
        elif self.threshold is not None and length(self.threshold) <= 2 * _MAX_SHOWN:
            blocks += sentence(["In the parameters alone, this needs"], [write.equation(self.threshold, 0)])
        elif self.kind == "fold" and self.threshold is None:
            blocks.append(Paragraph(["That is a fold, unless another branch passes there."]))
        what = "the discriminant's factor" if self.kind == "fold" else "the left side"
        if self.transversality is not None and length(self.transversality) <= _MAX_SHOWN / 2:
            opening = [
                "It is transversal, since" if self._direction else "It is transversal if",
                f" the derivative of {what} by ",
                name,
                " is",
            ]
            return blocks + sentence(opening, [row(write(self.transversality), NOT_EQUAL, digits("0"))])
        return blocks + [
            Paragraph(
                [
                    f"It is transversal if the derivative of {what} by ",
                    name,
                    ", along the branch, is not zero.",
                ]
            )
        ] * (self.kind != "fold")


@dataclass(frozen=True, repr=False)
class Conditions(Listing[Condition]):
    """A sequence of `Condition`, equilibrium by equilibrium.

    Attributes:
        conditions: the same as the sequence.
        parameter: the one that they are solved for.
    """

    conditions: tuple[Condition, ...]
    parameter: sp.Symbol
    _model: Model
    _skipped: tuple[Equilibrium, ...]

    def _items(self) -> Sequence[Condition]:
        return self.conditions

    def _blocks(self) -> list[Block]:
        blocks: list[Block] = (
            []
            if self
            else [
                Paragraph(
                    [
                        "No bifurcation of a feasible equilibrium was found along ",
                        self._model._notation(self.parameter),
                        ".",
                    ]
                )
            ]
        )
        for _, run in groupby(self.conditions, lambda condition: id(condition.point)):
            conditions = list(run)
            point, later = conditions[0].point, [c for c in conditions if c._shown is None][1:]
            known = needed(point._derivation.abbreviations, point._derivation.printed())
            names = {
                k: v
                for k, v in needed(
                    conditions[0]._abbreviations, [e for c in conditions for e in c._used()]
                ).items()
                if k not in known
            }
            blocks += run_on(point._value_blocks())
            blocks += [
                block for c in conditions if c not in later for block in run_on(c._argument())
            ] + where(point._write, names, "Here")
        skipped = listed(point._title() for point in self._skipped)
        return blocks + [
            Paragraph(
                [
                    "For ",
                    *skipped,
                    ", not every condition could be derived. A diagram over a range finds them as numbers.",
                ]
            )
        ] * bool(skipped)
