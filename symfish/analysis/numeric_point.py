"""An equilibrium at a model's values."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import sympy as sp

from symfish.analysis.equilibrium import Meanings, StateMapping
from symfish.model.model import Model
from symfish.notation.boxes import LESS, row
from symfish.notation.document import Block, Inline, Paragraph, Phrase, Table, listed
from symfish.notation.expressions import Notation
from symfish.notation.numbers import conjugate_pair, rounded
from symfish.notation.typeset import Typeset


@dataclass(frozen=True)
class CriticalDelay:
    """A delay at which a pair of roots ±iω crosses the imaginary axis, as numbers or as formulas.

    Attributes:
        delay: which delay is varied, with any others held fixed.
        value: the least such delay for this frequency.
        frequency: ω.
        direction: 1 if the roots cross to the right as the delay grows, and -1 if they cross back.
        spacing: the same crossing recurs each time that the delay grows by this.
    """

    delay: sp.Expr
    value: Any
    frequency: Any
    direction: Any
    spacing: Any


@dataclass(frozen=True, eq=False, repr=False)
class NumericEquilibrium(Typeset, StateMapping):
    """An isolated equilibrium. It maps each state to its value.

    Attributes:
        state: the values: as SymPy fractions if all are rational, and otherwise to the digits asked for.
        feasible: whether no state is negative.
        verdict: "stable", "unstable" or "marginal"; "undecided" where the rates have no derivative, or
            past the budget.
        eigenvalues: as complex numbers, the rightmost first. With delays, the rightmost few of infinitely many.
        certified: whether the verdict is proved. If not, "marginal" means a real part of zero to 60 digits;
            with delays, whose roots are found in floating point, to 10.
        critical_delays: with delays, each frequency's first crossing, the least first for each delay.
        stable_delays: for each delay, with any others held fixed, the intervals in which the point is stable.
    """

    state: Meanings
    feasible: bool
    verdict: str
    eigenvalues: tuple[complex, ...]
    certified: bool
    _model: Model
    _matrix: Callable[[], sp.ImmutableMatrix | None]
    _digits: int
    critical_delays: tuple[CriticalDelay, ...] = ()
    stable_delays: Mapping[sp.Expr, tuple[tuple[float, float], ...]] = field(default_factory=dict)
    _linear: Any = None

    @cached_property
    def jacobian(self) -> sp.ImmutableMatrix | None:
        """The Jacobian at the point, or None where the rates have no derivative. With delays, by the present state."""
        return self._matrix() if self._linear is None else sp.ImmutableMatrix(self._linear.present.tolist())

    def _table(self) -> Meanings:
        return self.state

    @property
    def _write(self) -> Notation:
        return self._model._notation.at_equilibrium()

    def _figures(self) -> int:
        return self._digits if self._digits > 17 else 7

    def _eigenvalue_phrase(self) -> Phrase:
        shown: list[Inline] = []
        for value in (
            value for value in self.eigenvalues[: 3 if self._model.delays else None] if value.imag >= 0
        ):
            shown += [", ", conjugate_pair(value, 5)]
        return shown[1:]

    def _verdict_text(self) -> str:
        return (
            self.verdict
            if self.certified or self.verdict == "undecided" or self._model.delays
            else f"{self.verdict} (not proved)"
        )

    def _blocks(self) -> list[Block]:
        values = [
            self._write.equation(state, rounded(value, self._figures())) for state, value in self.items()
        ]
        eigenvalues = (
            [
                ", with rightmost roots " if self._model.delays else ", with eigenvalues ",
                *self._eigenvalue_phrase(),
            ]
            if self.eigenvalues
            else []
        )
        feasible = "feasible" if self.feasible else "not feasible"
        return [
            Paragraph(
                [
                    "The point ",
                    *listed(values),
                    f" is {feasible} and {self._verdict_text()}",
                    *eigenvalues,
                    ".",
                ]
            ),
            *self._delay_blocks(["It"]),
        ]

    def _delay_blocks(self, name: Phrase) -> list[Block]:
        blocks: list[Block] = []
        for delay, intervals in self.stable_delays.items():
            own = self._write(delay if delay.is_Symbol else sp.Symbol("tau"))
            where: Phrase = (
                [] if delay.is_Symbol else ["With ", own, " for the delay ", self._write(delay), ": "]
            )
            ranges = [
                row(*[rounded(low, 7), LESS] * (low > 0), own, LESS, rounded(high, 7))
                for low, high in intervals[:6]
            ]
            words: Phrase = [
                " is stable exactly for ",
                *listed(ranges),
                f" and {len(intervals) - 6} more intervals" * (len(intervals) > 6),
            ]
            if intervals in ((), ((0, math.inf),)):
                words = [f" is stable for {'every' if intervals else 'no'} positive ", own]
            blocks.append(Paragraph([*where, *name, *words, "."]))
        rows: list[list[Phrase]] = [
            [
                [self._write(c.delay)],
                [rounded(c.value, 9)],
                [rounded(c.spacing, 7)],
                [rounded(c.frequency, 9)],
                ["to the right" if c.direction > 0 else "back"],
            ]
            for c in self.critical_delays[:12]
        ]
        header = [["Delay"], ["First critical value"], ["Then every"], ["Frequency"], ["The roots cross"]]
        return blocks + [Table(header, rows)] * bool(rows)


def _present(point: NumericEquilibrium, most: int | None) -> Phrase:
    pairs = [(state, value) for state, value in point.items() if value != 0]
    shown: list[Inline] = [point._write.equation(s, rounded(v, point._figures())) for s, v in pairs[:most]]
    return listed(shown + [f"{len(pairs) - len(shown)} more"] * (len(shown) < len(pairs))) or ["none"]


def points_table(
    points: Sequence[NumericEquilibrium], names: Sequence[Phrase] = (), most: int | None = None
) -> Table:
    """`most` limits the states that are shown of each point."""
    write, states = points[0]._write, list(points[0])
    if len(states) > 6 or points[0]._figures() > 12:
        header: list[Phrase] = [["States that are not zero"]]
        rows: list[list[Phrase]] = [[_present(point, most)] for point in points]
    else:
        header = [[write(state)] for state in states]
        rows = [
            [[rounded(value, 6 if len(states) > 4 else 7)] for value in point.values()] for point in points
        ]
    for line, point in zip(rows, points, strict=True):
        line.append([point._verdict_text()])
        line.append(point._eigenvalue_phrase() if len(states) <= 3 else _rightmost(point))
    header += [
        ["Verdict"],
        [
            "Rightmost roots"
            if points[0]._model.delays
            else "Eigenvalues"
            if len(states) <= 3
            else "Rightmost eigenvalue"
        ],
    ]
    if any(names):
        return Table([[], *header], [[name, *row] for name, row in zip(names, rows, strict=True)])
    return Table(header, rows)


def _rightmost(point: NumericEquilibrium) -> Phrase:
    return [conjugate_pair(value, 4) for value in point.eigenvalues[:1]]
