"""An equilibrium at a model's values."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import sympy as sp

from symfish.analysis.equilibrium import Meanings, StateMapping
from symfish.model.model import Model
from symfish.notation.document import Block, Inline, Paragraph, Phrase, Table, listed
from symfish.notation.expressions import Notation
from symfish.notation.numbers import conjugate_pair, rounded
from symfish.notation.typeset import Typeset


@dataclass(frozen=True, eq=False, repr=False)
class NumericEquilibrium(Typeset, StateMapping):
    """An isolated equilibrium. It maps each state to its value.

    Attributes:
        state: the values: as SymPy fractions if all are rational, and otherwise to the digits asked for.
        feasible: whether no state is negative.
        verdict: "stable", "unstable" or "marginal"; "undecided" where the rates have no derivative.
        eigenvalues: as complex numbers, the rightmost first.
        certified: whether the verdict is proved. If not, "marginal" means a real part of zero to 60 digits.
    """

    state: Meanings
    feasible: bool
    verdict: str
    eigenvalues: tuple[complex, ...]
    certified: bool
    _model: Model
    _matrix: Callable[[], sp.ImmutableMatrix | None]
    _digits: int

    @cached_property
    def jacobian(self) -> sp.ImmutableMatrix | None:
        """The Jacobian at the point, or None where the rates have no derivative."""
        return self._matrix()

    def _table(self) -> Meanings:
        return self.state

    @property
    def _write(self) -> Notation:
        return self._model._notation.at_equilibrium()

    def _figures(self) -> int:
        return self._digits if self._digits > 17 else 7

    def _eigenvalue_phrase(self) -> Phrase:
        shown: list[Inline] = []
        for value in (value for value in self.eigenvalues if value.imag >= 0):
            shown += [", ", conjugate_pair(value, 5)]
        return shown[1:]

    def _verdict_text(self) -> str:
        return (
            self.verdict if self.certified or self.verdict == "undecided" else f"{self.verdict} (not proved)"
        )

    def _blocks(self) -> list[Block]:
        values = [
            self._write.equation(state, rounded(value, self._figures())) for state, value in self.items()
        ]
        eigenvalues = [", with eigenvalues ", *self._eigenvalue_phrase()] if self.eigenvalues else []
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
            )
        ]


def points_table(points: Sequence[NumericEquilibrium], names: Sequence[Phrase] = ()) -> Table:
    write, states = points[0]._write, list(points[0])
    if len(states) > 6 or points[0]._figures() > 12:
        header: list[Phrase] = [["States that are not zero"]]
        cells = [
            [
                listed([write.equation(s, rounded(v, p._figures())) for s, v in p.items() if v != 0])
                or ["none"]
            ]
            for p in points
        ]
        rows: list[list[Phrase]] = [list(row) for row in cells]
    else:
        header = [[write(state)] for state in states]
        rows = [
            [[rounded(value, 6 if len(states) > 4 else 7)] for value in point.values()] for point in points
        ]
    for row, point in zip(rows, points, strict=True):
        row.append([point._verdict_text()])
        row.append(point._eigenvalue_phrase() if len(states) <= 3 else _rightmost(point))
    header += [["Verdict"], ["Eigenvalues" if len(states) <= 3 else "Rightmost eigenvalue"]]
    if any(names):
        return Table([[], *header], [[name, *row] for name, row in zip(names, rows, strict=True)])
    return Table(header, rows)


def _rightmost(point: NumericEquilibrium) -> Phrase:
    return [conjugate_pair(value, 4) for value in point.eigenvalues[:1]]
