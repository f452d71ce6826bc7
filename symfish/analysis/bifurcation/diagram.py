"""A bifurcation diagram, and how it is put into words."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import groupby
from typing import Any

import numpy as np
import sympy as sp

from symfish.analysis.bifurcation.field import Axis
from symfish.errors import InputError
from symfish.model.assumptions import require_values
from symfish.model.delays import at_rest
from symfish.model.model import Model
from symfish.notation.document import (
    Block,
    Bullets,
    Heading,
    Paragraph,
    Phrase,
    Table,
    counted,
    listed,
    sentence,
)
from symfish.notation.numbers import rounded
from symfish.notation.tabular import Count, Label, Rows, Tabular, cell
from symfish.simulation.compiled import on_arrays
from symfish.simulation.run import formula_of

NAMES = {"fold": "fold", "branch": "branch point", "hopf": "Hopf"}
_MAX_ROWS = 30


@dataclass(frozen=True)
class Bifurcation:
    """A point at which a root crosses the imaginary axis.

    Attributes:
        kind: "fold", "branch" or "hopf".
        value: the parameter's value.
        state: the equilibrium, by symbol or by name.
        feasible: whether no state is negative.
        frequency: of a Hopf point, ω; otherwise None.
        lyapunov: of a Hopf point, Re c₁ for an eigenvector of unit length, not divided by ω; otherwise None.
            It is negative where the cycles are born stable within the centre manifold.
    """

    kind: str
    value: float
    state: Mapping[sp.Symbol, float]
    feasible: bool
    frequency: float | None = None
    lyapunov: float | None = None


@dataclass(frozen=True, eq=False)
class EquilibriumBranch:
    """A curve of equilibria. `branch["x"]` is one state, or any formula, along it.

    Attributes:
        values: the parameter at each point.
        states: by point and state.
        verdicts: "stable", "unstable", "marginal" or "undecided", for each point.
        feasible: whether each point has no negative state.
    """

    values: Any = field(repr=False)
    states: Any = field(repr=False)
    verdicts: Any = field(repr=False)
    feasible: Any = field(repr=False)
    _columns: "Columns" = field(repr=False)

    def __getitem__(self, column: str | sp.Expr) -> Any:
        return self._columns(column, self.values, self.states)

    def _stretches(self) -> Iterator[tuple[slice, str, bool]]:
        """Runs of steps with one verdict, and whether they are feasible."""
        steps = [
            (
                next(
                    (v for v in ("unstable", "stable", "marginal") if v in self.verdicts[k : k + 2]),
                    "undecided",
                ),
                bool(self.feasible[k : k + 2].all()),
            )
            for k in range(len(self.values) - 1)
        ]
        first = 0
        for (verdict, feasible), run in groupby(steps):
            last = first + len(list(run))
            yield slice(first, last + 1), verdict, feasible
            first = last


@dataclass(frozen=True)
class Columns:
    """Evaluates formulas at states, with the varied parameters at given values."""

    model: Model
    varied: tuple[sp.Symbol, ...]

    def __call__(self, column: str | sp.Expr, values: Any, states: Any) -> Any:
        known = {
            **{p: float(v) for p, v in self.model.values.items()},
            **dict.fromkeys(self.varied, values),
            **dict(zip(self.model.states, np.transpose(states), strict=True)),
        }
        expr = at_rest(formula_of(self.model, column))
        if self.model.space and expr not in self.model.states:
            raise InputError("A diagram of profiles holds only each state's peak, so it has no other column.")
        require_values(self.model._changed(values=known), [expr])
        return on_arrays([expr], known)[0]


@dataclass(frozen=True, eq=False)
class Cycle:
    """A periodic orbit.

    Attributes:
        value: the parameter's value.
        period: its period.
        low: each state's least value on it.
        high: each state's greatest.
        multipliers: the Floquet multipliers, the largest first, without the one that is always 1.
        stable: whether they all lie inside the unit circle.
        t: times over one period.
        values: the states at those times.
    """

    value: float
    period: float
    low: Mapping[sp.Symbol, float]
    high: Mapping[sp.Symbol, float]
    multipliers: tuple[complex, ...]
    stable: bool
    t: Any = field(repr=False)
    values: Any = field(repr=False)


@dataclass(frozen=True, eq=False)
class CycleFamily:
    """The cycles that are born at one Hopf point.

    Attributes:
        origin: that point.
        cycles: in the order in which they were followed.
        end: why they were followed no further.
    """

    origin: Bifurcation
    cycles: tuple[Cycle, ...] = field(repr=False)
    end: str
    _at: Callable[[float], tuple[Cycle, ...]] = field(repr=False)

    def at(self, value: float) -> tuple[Cycle, ...]:
        """The family's cycles at exactly this value of the parameter."""
        return self._at(float(value))


@dataclass(frozen=True, eq=False, repr=False)
class Diagram(Tabular):
    """The equilibria and cycles along one parameter.

    Attributes:
        parameter: its name.
        range: its lower and upper end.
        points: the bifurcations, the feasible ones first, and then by value.
        branches: the curves of equilibria.
        cycles: the families of limit cycles.
        notes: what was not followed, or may be missing.
    """

    parameter: str
    range: tuple[float, float]
    points: tuple[Bifurcation, ...]
    branches: tuple[EquilibriumBranch, ...]
    cycles: tuple[CycleFamily, ...]
    notes: tuple[str, ...]
    _axis: Axis
    _columns: Columns
    _level: Mapping[sp.Expr, sp.Expr]
    _is_population: bool

    @property
    def _noun(self) -> str:
        return "steady profiles" if self._columns.model.space else "equilibria"

    def _rows(self) -> Rows:
        states = self._columns.model.states
        return [
            [Label(name) for name in ("branch", self.parameter, *map(str, states), "verdict")],
            *(
                [Count(str(k)), value, *row, Label(verdict)]
                for k, b in enumerate(self.branches, 1)
                for value, row, verdict in zip(b.values, b.states, b.verdicts, strict=True)
            ),
        ]

    def _blocks(self) -> list[Block]:
        model, name = self._columns.model, self._axis.label.phrase()
        feasible = sorted(
            (p for p in self.points if p.feasible or not self._is_population), key=lambda p: p.value
        )
        others = len(self.points) - len(feasible)
        count = counted(len(self.branches), "branch", "branches")
        opening = [
            "With ",
            *name,
            " from ",
            rounded(self.range[0]),
            " to ",
            rounded(self.range[1]),
            f", the {self._noun} form {count}, with "
            f"{counted(len(feasible), 'feasible ' * self._is_population + 'bifurcation')}.",
        ]
        blocks: list[Block] = [Paragraph(opening), *self._points_table(feasible)]
        if self._level:
            blocks += sentence(
                ["They are taken, and judged, on the start's conserved level"],
                [model._notation.equation(*pair) for pair in self._level.items()],
            )
        if others:
            blocks.append(
                Paragraph(
                    [
                        f"{counted(others, 'other')} with a negative state "
                        f"{'are' if others > 1 else 'is'} left out here."
                    ]
                )
            )
        blocks += self._hopf_blocks() + self._stable_blocks()
        return blocks + [Bullets([[note] for note in self.notes])] * bool(self.notes)

    def _points_table(self, points: Sequence[Bifurcation]) -> list[Block]:
        write, states = self._columns.model._notation.at_equilibrium(), self._columns.model.states[:6]
        rows: list[list[Phrase]] = [
            [
                [NAMES[p.kind]],
                [rounded(p.value, 9)],
                *([rounded(p.state[x], 7 if len(states) < 5 else 5)] for x in states),
            ]
            for p in points[:_MAX_ROWS]
        ]
        rest: list[Block] = [Paragraph([f"The other {len(points) - _MAX_ROWS} are left out here."])] * (
            len(points) > _MAX_ROWS
        )
        return (
            [Table([["Kind"], self._axis.label.phrase(), *([write(x)] for x in states)], rows), *rest]
            if rows
            else []
        )

    def _hopf_blocks(self) -> list[Block]:
        points = [p for p in self.points if p.kind == "hopf" and (p.feasible or not self._is_population)][
            :_MAX_ROWS
        ]
        rows: list[list[Phrase]] = []
        for p in points:
            size = math.nan if p.lyapunov is None else p.lyapunov
            kind = "supercritical" if size < 0 else "subcritical" if size > 0 else "degenerate"
            rows.append(
                [
                    [rounded(p.value, 9)],
                    cell(p.frequency, 7),
                    cell(2 * math.pi / (p.frequency or 1), 7),
                    cell(size, 7),
                    [kind],
                ]
            )
        header: list[Phrase] = [
            self._axis.label.phrase(),
            ["Frequency"],
            ["Period"],
            ["Lyapunov coefficient"],
            ["Kind"],
        ]
        scaling = (
            "The first Lyapunov coefficient is the real part of the normal form's cubic coefficient, "
            "for an eigenvector of unit length, and is not divided by the frequency."
        )
        if rows and self._columns.model.space:
            return [Heading(2, ["Hopf points"]), Table(header[:3], [row[:3] for row in rows])]
        blocks: list[Block] = [
            Heading(2, ["Hopf points and cycles"]),
            Table(header, rows),
            Paragraph([scaling]),
        ]
        for family in self.cycles:
            stretches = [
                (stable, list(run)) for stable, run in groupby(family.cycles, lambda cycle: cycle.stable)
            ]
            parts: list[Any] = [
                part
                for stable, run in stretches[:5]
                for part in (
                    ", then ",
                    "stable" if stable else "not stable",
                    " as far as ",
                    rounded(run[-1].value, 5),
                )
            ]
            period: list[Any] = (
                [", where the period is ", rounded(family.cycles[-1].period, 5), ". There "] if parts else []
            )
            blocks.append(
                Paragraph(
                    [
                        "The cycles from ",
                        rounded(family.origin.value, 7),
                        " are " if parts else " were not found: ",
                        *parts[1:],
                        *period,
                        f"{family.end}.",
                    ]
                )
            )
        return blocks if rows else []

    def _stable_blocks(self) -> list[Block]:
        model, found = self._columns.model, []
        for branch in self.branches:
            for part, verdict, feasible in branch._stretches():
                if verdict == "stable" and (feasible or not self._is_population):
                    present = [
                        model._notation(x)
                        for x, column in zip(model.states, branch.states[part].T, strict=True)
                        if column.any()
                    ]
                    found.append((branch.values[part].min(), branch.values[part].max(), present))
        rows: list[list[Phrase]] = [
            [
                cell(low, 7),
                cell(high, 7),
                ["all"] if len(present) == len(model.states) > 3 else listed(present) or ["none"],
            ]
            for low, high, present in sorted(found, key=lambda entry: entry[:2])
        ]
        table = Table([["From"], ["To"], ["States that are not zero"]], rows[:_MAX_ROWS])
        return [
            Heading(2, [f"Stable {self._noun}"]),
            table if rows else Paragraph(["None is stable in this range."]),
        ]
