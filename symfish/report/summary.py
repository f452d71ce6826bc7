"""The first screen of a report."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import sympy as sp

from symfish.algebra.balls import enclosure
from symfish.analysis.equilibrium import Equilibrium
from symfish.analysis.numeric_equilibria import NumericEquilibria
from symfish.analysis.numeric_point import NumericEquilibrium, points_table
from symfish.analysis.stability_result import Stability
from symfish.model.assumptions import missing_values
from symfish.model.model import Model
from symfish.notation.boxes import is_cramped
from symfish.notation.document import (
    Block,
    Bullets,
    Inline,
    Paragraph,
    Phrase,
    Table,
    counted,
    listed,
    run_on,
)

if TYPE_CHECKING:
    from symfish.report.analysis import Analysis

_ROWS = 6
_STATES = 12
_VERDICTS = {"stable": "always", "unstable": "never", "not stable": "never"}


def _are(count: int) -> str:
    return "are" if count > 1 else "is"


def summary(analysis: "Analysis") -> list[Block]:
    model, points = analysis.model, analysis.points
    if points is not None:
        blocks = _at_values(analysis, points)
    else:
        names = [model._notation(symbol) for symbol in missing_values(model, model.rates.values())]
        lacking = (
            [*listed(names), " have" if names[1:] else " has"]
            if len(names) <= 8
            else [f"{len(names)} parameters have"]
        )
        blocks = (
            [Paragraph([*lacking, " no value, so there are no numeric results."])] if model.values else []
        )
    return [
        *blocks,
        *_in_general([s for s in analysis.stability if s is not None]),
        *([Bullets(_findings(analysis))] if analysis.global_results else []),
    ]


def _at_values(analysis: "Analysis", points: NumericEquilibria) -> list[Block]:
    feasible = sorted(
        (point for point in points if point.feasible), key=lambda point: point.verdict != "stable"
    )
    blocks = points._count_blocks()
    if points.families:
        least = "at least " * points._has_more_families
        blocks.append(
            Paragraph([f"Equilibria also form {least}{counted(len(points.families), 'family', 'families')}."])
        )
    if feasible[_ROWS:]:
        stable = sum(point.verdict == "stable" for point in feasible)
        blocks.append(
            Paragraph([f"Of the feasible ones, {stable or 'none'} {_are(stable)} stable. Here are {_ROWS}:"])
        )
    shown = feasible[:_ROWS]
    names = [_names_of(point, analysis.equilibria, analysis.model) for point in shown]
    delays = [
        block
        for point, name in zip(shown, names, strict=True)
        if name and any(point.stable_delays.values())
        for block in point._delay_blocks(name)[: len(point.stable_delays)]
    ]
    return run_on(blocks) + ([points_table(shown, names, most=_STATES)] if shown else []) + run_on(delays)


def _names_of(point: NumericEquilibrium, symbolic: Sequence[Equilibrium], model: Model) -> Phrase:
    """The symbolic equilibrium that a point is a case of, if it is plainly one."""
    values = {**model.values, **{state: sp.Rational(value) for state, value in point.items()}}

    def vanishes(terms: Sequence[sp.Expr]) -> bool:
        balls = [enclosure(term, values) for term in terms]
        return bool(abs(sum(balls)) <= sum(map(abs, balls)) * 1e-9)

    zero = {state for state, value in point.items() if value == 0}
    alike = [
        e for e in symbolic if zero == {s for s, value in e.items() if value == 0} and e.exists_if != (-1,)
    ]
    if len(alike) > 1:
        alike = [e for e in alike if all(vanishes([state, -value]) for state, value in e.items())]
        alike = [e for e in alike if all(vanishes(sp.Add.make_args(relation)) for relation in e.relations)]
    return [alike[0]._title()] if len(alike) == 1 else []


def _briefly(point: Equilibrium, conditions: Sequence[sp.Expr], abbreviations: Sequence[sp.Symbol]) -> Phrase:
    boxes = [point._write.positive(condition) for condition in conditions]
    if (
        sum(len(box.text()) + 5 for box in boxes) > 38
        or any(map(is_cramped, boxes))
        or any(c.has(*abbreviations) for c in conditions)
    ):
        return [f"on {counted(len(conditions), 'condition')}"]
    return ["if ", *listed(boxes)] if boxes else ["always"]


def _in_general(results: list[Stability]) -> list[Block]:
    if not results:
        return [Paragraph(["For general parameters, no equilibrium is feasible."])]
    whole, results = results, [s for s in results if not s.point._derivation.unfinished]  # type: ignore[union-attr]
    if not results:
        return [Paragraph(["For general parameters, solving for the equilibria is beyond the budget."])]
    shown = results if len(results) <= _ROWS else [s for s in results if _VERDICTS.get(s.verdict) != "never"]
    rows: list[list[Phrase]] = []
    for found in shown[: -_ROWS - 1 : -1] if shown[_ROWS:] else shown:
        point = found.point
        assert isinstance(point, Equilibrium)
        names, d = list(found._abbreviations), point._derivation
        exists = ["at a positive root"] if d.relations else _briefly(point, d.exists_if, names)
        stable = (
            _briefly(point, found._conditions or (), names)
            if found.verdict == "conditional"
            else [_VERDICTS.get(found.verdict, found.verdict)]
        )
        stable = (
            ["see its critical delays"]
            if found.verdict == "undecided" and vars(found).get("_crossings")
            else stable
        )
        title = (
            point._write.equation(point._title(), point._pattern())
            if len(d.frame.states) <= 6
            else point._title()
        )
        rows.append([[title], [point._kind()], exists, stable])
    opening = f"For general parameters, {counted(len(results), 'kind')} of equilibrium can be feasible"
    if len(results) < len(whole):
        opening = (
            "For general parameters, some cases are beyond the budget, so there may be more equilibria. "
            f"In the rest, {counted(len(results), 'kind')} can be feasible"
        )
    if len(shown) < len(results):
        opening += f", of which {len(results) - len(shown)} {_are(len(results) - len(shown))} never stable"
    opening += (
        f". These {_ROWS} have most states present:"
        if shown[_ROWS:]
        else ". The others are:"
        if 0 < len(shown) < len(results)
        else "."
    )
    return [
        Paragraph([opening]),
        *([Table([["Equilibrium"], ["Kind"], ["Exists"], ["Stable"]], rows)] if rows else []),
    ]


def _findings(analysis: "Analysis") -> list[Phrase]:
    found, count = analysis.global_results, len(analysis.first_integrals)
    assert found is not None
    positivity = {
        True: "No state becomes negative",
        False: "A state can become negative",
        None: "Positivity was not proved",
    }
    items: list[Phrase] = [
        [
            positivity[found.invariance.holds],
            ", and every solution is bounded." if found.bounds else "; no bound was found.",
        ]
    ]
    items += [[f"There {_are(count)} {counted(count, 'first integral')}."]] if count else []
    if found.dulac and not found.dulac.conditions:
        items.append(["There is no cycle with both states positive."])
    for conditional, ending in (
        (False, " globally stable where it exists."),
        (True, " globally stable on conditions given below."),
    ):
        names: list[Inline] = [
            proof.point._title() for proof in found.lyapunov if bool(proof.conditions) == conditional
        ]
        items += [[*listed(names[:8]), " are each" if names[1:] else " is", ending]] if names else []
    return items
