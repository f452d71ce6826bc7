"""Sustainable and optimal harvests of any model."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import sympy as sp

from symfish.analysis.fit_result import ByName
from symfish.analysis.frame import require_autonomous
from symfish.analysis.harvest.approach import Approach, most_rapid, numerical
from symfish.analysis.harvest.efforts import Efforts
from symfish.analysis.harvest.fishery import Fishery, fishery_of
from symfish.analysis.harvest.formulas import closed_form
from symfish.analysis.harvest.pontryagin import Pontryagin, pontryagin
from symfish.analysis.harvest.result import Harvest, ReferencePoint, YieldCurve
from symfish.analysis.harvest.sustained import Spot
from symfish.analysis.harvest.zoning import zoning
from symfish.model.assumptions import missing_values
from symfish.model.model import Model, Name
from symfish.notation.document import Phrase

_NEVER_PAYS = "The fishery can never pay: at every stable equilibrium the cost exceeds the revenue."


def harvest(
    model: Model,
    effort: Name,
    catch: str | sp.Expr,
    *,
    price: Any = None,
    cost: Any = None,
    discount: Any = None,
    max_effort: float | None = None,
    stock: str | sp.Expr | None = None,
    cells: int | None = None,
) -> Any:
    """Maximum sustainable and economic yield, open access, the discounted optimum and the collapse: a `Harvest`.

    The equilibria are followed along the effort, and only feasible, stable ones count. Formulas are given where
    they are short. A spatial model gives a `Zoning`: the best uniform effort, and the best profile of effort.

    Args:
        model: an autonomous model. If it lacks values, there are formulas only.
        effort: a parameter; or a state, whose own equation is then set aside.
        catch: a formula, such as "q*E*x".
        price: of a unit of catch: a number, a formula, or a new name.
        cost: of a unit of effort, in the same way. The default is 0.
        discount: the rate of discount, in the same way. With no price, the catch itself is discounted.
        max_effort: the greatest effort. The approach path needs it.
        stock: the formula that is called the stock. The default is the sum of the states in the catch.
        cells: with space, the grid of the best profile. The default is 400.
    """
    require_autonomous(model, "sustainable yield", spatial=True)
    fishery = fishery_of(model, effort, catch, price, cost, discount, max_effort, stock)
    if model.space or cells is not None:
        return zoning(fishery, cells)
    principle = None if fishery.discount is None else pontryagin(fishery)
    if fishery.lacking():
        return _in_general(fishery, principle)
    return _AtValues(fishery, principle).result()


def _asked(fishery: Fishery) -> list[str]:
    return [
        "msy",
        *["mey", "open_access"] * (fishery.price is not None),
        *["discounted"] * (fishery.discount is not None),
        "collapse",
    ]


def _point(
    fishery: Fishery,
    key: str,
    efforts: Efforts | None = None,
    spot: Spot | None = None,
    stable: bool = True,
    remarks: Sequence[Phrase] = (),
) -> ReferencePoint | None:
    """Without a spot, as formulas alone."""
    model, numbers, bound, margin = fishery.model, dict[sp.Symbol, float](), "", None
    catch, profit = None, None
    if efforts and spot:
        numbers = dict(zip((*model.states, fishery.effort), spot.whole.tolist(), strict=True))
        bound, catch = efforts.bound_at(spot) if stable else "", efforts.catch(spot)
        if fishery.price is not None and not fishery.lacking(fishery.profit):
            profit = efforts.along.measure(fishery.profit)(spot)
            profit *= abs(profit) > 1e-11 * abs(efforts.along.measure(fishery.price * fishery.catch)(spot))
        edge = efforts.ending(efforts.stable, spot).value
        is_edge = efforts.collapse is not None or edge < max(arc.high.value for arc in efforts.fished)
        if stable and key != "collapse" and spot.value and is_edge:
            margin = max(edge / spot.value - 1, 0.0)
    closed = closed_form(fishery, bound or key, numbers or None) if bound in ("", "collapse") else None
    if closed is None and not numbers:
        return None
    named = {"effort": fishery.effort, "catch": fishery.catch, **{u.name: u for u in model.states}}
    formulas = {name: closed.at(expr) for name, expr in named.items()} if closed else {}
    effort = numbers.pop(fishery.effort, None)
    return ReferencePoint(
        effort,
        catch,
        profit,
        ByName(numbers),
        bound,
        margin,
        stable,
        formulas,
        key,
        fishery,
        closed,
        tuple(remarks),
    )


def _lack_note(lacking: Sequence[sp.Symbol]) -> str:
    names = ", ".join(map(str, lacking[:8])) + ", ..." * (len(lacking) > 8)
    return (
        f"There is no value for {names}, so what needs {'them' if lacking[1:] else 'it'} is given as a formula, if "
        "that is short. It is the only such point that can be feasible, and its stability is not judged."
    )


def _in_general(fishery: Fishery, principle: Pontryagin | None) -> Harvest:
    points = {key: _point(fishery, key) for key in _asked(fishery)}
    notes = (*fishery.notes, _lack_note(fishery.lacking(fishery.profit, fishery.discount)))
    msy, mey, open_access, discounted, collapse = map(
        points.get, ("msy", "mey", "open_access", "discounted", "collapse")
    )
    return Harvest(msy, mey, open_access, discounted, collapse, None, principle, None, None, notes, fishery)


class _AtValues:
    def __init__(self, fishery: Fishery, principle: Pontryagin | None) -> None:
        self.fishery, self.principle, self.efforts = fishery, principle, Efforts(fishery)
        self.notes = [*fishery.notes, *self.efforts.along.notes]
        self.approach: Approach | None = None

    def point(
        self, key: str, spot: Spot | None, stable: bool = True, *remarks: Phrase
    ) -> ReferencePoint | None:
        return None if spot is None else _point(self.fishery, key, self.efforts, spot, stable, remarks)

    def result(self) -> Harvest:
        fishery, efforts, along = self.fishery, self.efforts, self.efforts.along
        self._say_what_is_stable()
        points = {
            "msy": self.point("msy", along.greatest(efforts.allowed, fishery.catch)),
            "collapse": self.point("collapse", efforts.collapse),
        }
        if lacking := fishery.lacking(fishery.profit, fishery.discount):
            self.notes.append(_lack_note(lacking))
            points |= {key: _point(fishery, key) for key in _asked(fishery) if key not in points}
        elif efforts.allowed:
            points |= self._economics()
        best, tax = points.get("discounted") or points.get("mey"), None
        if best is not None and best.profit and best.catch and fishery.cost != 0:
            tax = best.profit / best.catch
        profit = fishery.catch if lacking else fishery.profit
        table, stable = along.table(efforts.fished, [fishery.catch, profit, fishery.stock])
        curve = YieldCurve(table[:, 0], table[:, 1], table[:, 2], table[:, 3], stable)
        msy, mey, open_access, discounted, collapse = map(
            points.get, ("msy", "mey", "open_access", "discounted", "collapse")
        )
        return Harvest(
            msy,
            mey,
            open_access,
            discounted,
            collapse,
            curve,
            self.principle,
            self.approach,
            tax,
            tuple(self.notes),
            fishery,
        )

    def _say_what_is_stable(self) -> None:
        efforts = self.efforts
        if not efforts.allowed:
            self.notes.append(
                "No stable equilibrium has a catch, so no yield is sustainable at a steady state."
                + " The stock may cycle: compare strategies instead." * bool(efforts.fished)
            )
            return
        top = max(arc.high.value for arc in efforts.fished)
        if efforts.collapse is None:
            self.notes.append(f"No collapse was found at any effort up to {top:.6g}.")
        spans, reached = sorted((arc.low.value, arc.high.value) for arc in efforts.stable), 0.0
        for low, high in [*spans, (top, top)]:
            if low > reached + 1e-6 * top:
                self.notes.append(
                    f"From an effort of {reached:.6g} to {low:.6g}, no equilibrium with a catch is stable."
                )
            reached = max(reached, high)

    def _economics(self) -> dict[str, ReferencePoint | None]:
        fishery, efforts, points = self.fishery, self.efforts, dict[str, ReferencePoint | None]()
        profit, richest = (
            efforts.along.measure(fishery.profit),
            efforts.along.greatest(efforts.allowed, fishery.profit),
        )
        if richest is None or profit(richest) <= 0:
            self.notes.append(_NEVER_PAYS)
            return {key: self.point(key, efforts.unfished) for key in _asked(fishery)[1:-1]}
        if fishery.price is not None:
            points["mey"], last = self.point("mey", richest), efforts.open_access(richest)
            if profit(last) > 1e-9 * profit(richest) and efforts.bound_at(last) in ("stability", "collapse"):
                self.notes.append(
                    f"Open access has no stable equilibrium: fishing still pays at the effort {last.value:.6g}, "
                    "where the equilibrium is lost or becomes unstable."
                )
            else:
                points["open_access"] = self.point("open_access", last)
        if fishery.discount is not None and (options := efforts.singular()):
            (spot, stable), others = options[0], [f"{other.value:.6g}" for other, _ in options[1:]]
            remarks: list[Phrase] = [
                [
                    f"The conditions also hold at the effort {', '.join(others)}. Which is best depends on the start."
                ]
            ] * bool(others)
            remarks += [["At this discount it pays to fish the stock out."]] * (
                efforts.bound_at(spot) == "collapse"
            )
            points["discounted"] = self.point("discounted", spot, stable, *remarks)
            self._find_approach(spot)
        return points

    def _find_approach(self, spot: Spot) -> None:
        fishery, model = self.fishery, self.fishery.model
        if (
            fishery.max_effort is None
            or len(model.initial) < len(model.states)
            or missing_values(model, model.initial.values())
        ):
            self.notes.append("The approach path needs a greatest effort, and a start for each state.")
        elif self.efforts.catch(spot) > 0:
            linear = spot.branch.face.linear(spot.u)
            if self.principle is not None and self.principle.golden_rule is not None:
                self.approach = most_rapid(fishery, spot.whole)
            elif linear is not None and np.size(roots := linear.roots()[0][: len(model.states)]):
                self.approach = numerical(fishery, spot.whole, self.efforts.shadow_prices(spot), roots)
            if self.approach is None:
                self.notes.append("No path from the start to the discounted optimum was found.")
