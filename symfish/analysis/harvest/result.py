"""The reference points of a fishery, and how they are put into words."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy as sp

from symfish.analysis.harvest.approach import Approach
from symfish.analysis.harvest.fishery import Fishery
from symfish.analysis.harvest.formulas import Closed
from symfish.analysis.harvest.pontryagin import Pontryagin
from symfish.analysis.premises import prover_of, with_number
from symfish.model.describe import value_box
from symfish.notation.document import (
    Block,
    Bullets,
    Heading,
    Paragraph,
    Phrase,
    Strong,
    Table,
    listed,
    run_on,
    sentence,
)
from symfish.notation.numbers import rounded
from symfish.notation.tabular import Label, Rows, Tabular, cell
from symfish.notation.typeset import Typeset

TITLES = {
    "msy": "Maximum sustainable yield",
    "mey": "Maximum economic yield",
    "discounted": "Discounted optimum",
    "open_access": "Open access",
    "collapse": "Collapse",
}
SHORT = {
    "msy": "MSY",
    "mey": "MEY",
    "discounted": "discounted",
    "open_access": "open access",
    "collapse": "collapse",
}
_BOUNDS = {
    "max_effort": "It lies on the bound: more effort would be used if it were allowed.",
    "search": "It lies at the end of the search, where more effort still gains a little. Give a greatest effort.",
    "stability": "It lies on the edge of stability: the slightest change may lose the equilibrium.",
    "collapse": "It lies at the collapse itself.",
}
_NEAR = 0.25


@dataclass(frozen=True, eq=False, repr=False)
class ReferencePoint(Typeset):
    """An effort, and the equilibrium at it. Its numbers are None if the model lacks a value.

    Attributes:
        effort: the effort.
        catch: the catch in a unit of time.
        profit: the same for the profit; None with no price.
        state: the equilibrium, by symbol or by name.
        bound: "" if it lies within the stable efforts; else "zero", "max_effort", "stability", "collapse", or
            "search" where no effort ends the catch and none was given as the greatest.
        margin: the share by which the effort may grow before the equilibrium is lost or unstable, or None.
        stable: whether a constant effort holds it. Only a discounted optimum may not be.
        formulas: for "effort", "catch" and each state's name, a formula in the parameters, if those are short.
    """

    effort: float | None
    catch: float | None
    profit: float | None
    state: Mapping[sp.Symbol, float]
    bound: str
    margin: float | None
    stable: bool
    formulas: Mapping[str, sp.Expr]
    _key: str
    _fishery: Fishery
    _closed: Closed | None
    _remarks: tuple[Phrase, ...]

    def _formula_blocks(self, closed: Closed) -> list[Block]:
        write, fishery = self._fishery.model._notation, self._fishery
        starred = write.at_equilibrium([*fishery.model.states, fishery.effort])
        blocks = closed.point._value_blocks()
        if (catch := closed.shown(fishery.catch)) != 0:
            blocks += sentence(["The catch is"], [starred(catch)])
        prover = prover_of(fishery.model)
        if needs := [e for e in closed.point._derivation.exists_if if prover.signs([e])[0] != 1]:
            blocks += sentence(["This needs"], list(map(starred.positive, needs)))
        return blocks

    def _remark_blocks(self) -> list[Block]:
        write, words = self._fishery.model._notation, list[Phrase]()
        if self._key != "collapse" and self.bound in _BOUNDS:
            words.append([_BOUNDS[self.bound]])
        elif self.margin is not None and self.margin < _NEAR:
            words.append(
                [
                    "It is near an edge: ",
                    rounded(100 * self.margin, 3),
                    "% more effort, and the equilibrium is lost or unstable.",
                ]
            )
        if not self.stable:
            words.append(
                [
                    "Under a constant effort it is unstable, so only an effort that answers to the stock holds it."
                ]
            )
        if self._key != "collapse" and (
            absent := [write(u) for u, value in self.state.items() if value == 0]
        ):
            words.append(["There ", *listed(absent), " are" if absent[1:] else " is", " extinct."])
        return [Paragraph(phrase) for phrase in (*words, *self._remarks)]

    def _argument(self) -> list[Block]:
        blocks = (self._formula_blocks(self._closed) if self._closed else []) + self._remark_blocks()
        return run_on([Paragraph([Strong(f"{TITLES[self._key]}.")]), *blocks]) if blocks else []

    def _blocks(self) -> list[Block]:
        return [*self._argument(), *[points_table([self])] * (self.effort is not None)]


def points_table(points: list[ReferencePoint]) -> Table:
    fishery = points[0]._fishery
    write, states, has_price = fishery.model._notation, fishery.model.states[:3], points[0].profit is not None
    figures = 7 if len(states) == 1 else 5
    rows: list[list[Phrase]] = [
        [
            [SHORT[p._key]],
            *(
                cell(v, figures)
                for v in (p.effort, p.catch, *[p.profit] * has_price, *(p.state[u] for u in states))
            ),
            ["–"] if p.margin is None else [rounded(100 * p.margin, 3), "%"],
        ]
        for p in points
    ]
    header: list[Phrase] = [[], [write(fishery.effort)], ["Catch"], *[["Profit"]] * has_price]
    return Table([*header, *([write(u)] for u in states), ["Margin"]], rows)


@dataclass(frozen=True, eq=False)
class YieldCurve:
    """Arrays along the feasible equilibria that have a catch, with NaN between one stretch and the next.

    Attributes:
        effort: the effort.
        catch: the catch.
        profit: the profit; with no price, the catch.
        stock: the stock.
        stable: whether each is stable.
    """

    effort: Any
    catch: Any
    profit: Any
    stock: Any
    stable: Any


@dataclass(frozen=True, eq=False, repr=False)
class Harvest(Tabular):
    """How hard to fish. A point is None if it was not asked for or does not exist, and then `notes` say why.

    Attributes:
        msy: the maximum sustainable yield.
        mey: the maximum economic yield.
        open_access: where effort enters until no profit is left.
        discounted: the steady state of the greatest present value.
        collapse: the greatest effort at which any equilibrium has a catch.
        curve: the yield curve, or None if a value is missing.
        pontryagin: with a discount, the Hamiltonian and what follows from it.
        approach: with a discount, a greatest effort and a start, the optimal path.
        tax: on a unit of catch, which leaves open access no profit exactly at the discounted optimum or, without a
            discount, at the maximum economic yield.
        notes: what is missing, and why.
    """

    msy: ReferencePoint | None
    mey: ReferencePoint | None
    open_access: ReferencePoint | None
    discounted: ReferencePoint | None
    collapse: ReferencePoint | None
    curve: YieldCurve | None
    pontryagin: Pontryagin | None
    approach: Approach | None
    tax: float | None
    notes: tuple[str, ...]
    _fishery: Fishery

    def _points(self) -> list[ReferencePoint]:
        return [point for key in TITLES if (point := getattr(self, key)) is not None]

    def _rows(self) -> Rows:
        names = ("effort", "catch", *["profit"] * (self._fishery.price is not None), "stock")
        columns = [getattr(self.curve, name) if self.curve else () for name in (*names, "stable")]
        rows = [
            [*row[:-1], Label("stable" if row[-1] else "unstable")]
            for row in zip(*columns, strict=True)
            if not np.isnan(row[0])
        ]
        return [list(map(Label, (*names, "verdict"))), *rows]

    def _blocks(self) -> list[Block]:
        fishery, write = self._fishery, self._fishery.model._notation
        opening: list[Any] = [
            "The effort is ",
            write(fishery.effort),
            " and the catch is ",
            write(fishery.catch),
            ".",
        ]
        opening += [" The profit is ", write(fishery.profit), "."] if fishery.price is not None else []
        terms = [e for e in (fishery.price, fishery.cost, fishery.discount) if e in fishery.model.values]
        values = [write.equation(e, value_box(fishery.model, fishery.model.values[e])) for e in terms]
        blocks: list[Block] = [Paragraph([*opening, *([" Here ", *listed(values), "."] if values else ())])]
        blocks += [Bullets([[note] for note in self.notes])] * bool(self.notes)
        if numeric := [point for point in self._points() if point.effort is not None]:
            words = "The margin is how much more effort it takes before that equilibrium is lost or unstable."
            blocks += [points_table(numeric), Paragraph([words])]
        blocks += [block for p in self._points() if p is not self.discounted for block in p._argument()]
        if self.pontryagin is not None:
            blocks += [Heading(2, ["The discounted problem"]), *self.pontryagin._blocks()]
        blocks += self.discounted._argument() if self.discounted else []
        return blocks + run_on([*(self.approach._blocks() if self.approach else ()), *self._tax_blocks()])

    def _tax_blocks(self) -> list[Block]:
        fishery, best = self._fishery, self.discounted or self.mey
        if best is None or fishery.price is None or (self.tax is None and best.effort is not None):
            return []
        write = fishery.model._notation.at_equilibrium([*fishery.model.states, fishery.effort])
        formula = fishery.price - sp.cancel(fishery.cost * fishery.effort / fishery.catch)
        shown = with_number(write, fishery.model._namer().one("T", "w"), formula, self.tax)
        goal = "the discounted optimum" if self.discounted else "the maximum economic yield"
        return sentence([f"Open access stops at {goal} under a tax on each unit of catch of"], [shown])
