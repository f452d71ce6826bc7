"""The result of a global sensitivity analysis."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from symfish.errors import InputError
from symfish.notation.document import Block, Paragraph
from symfish.notation.tabular import Label, Rows, Tabular, cell, table_blocks

TITLES = {"first": "First order", "total": "Total", "prcc": "PRCC"}


@dataclass(frozen=True, eq=False, repr=False)
class Indices(Tabular):
    """Global sensitivity indices. `result["total"]` is one kind, by column and parameter.

    Attributes:
        columns: the labels of the columns.
        parameters: the names of the parameters and starts.
        ranges: each one's (low, high).
        indices: "first" and "total", or "prcc", each by column and parameter; NaN for a column that does not vary.
        intervals: likewise, with (low, high) in a last axis.
        runs: how many runs were made.
        failed: how many of them failed or gave no number, and were left out.
        seed: the seed of the sample.
        level: the confidence level of the intervals.
    """

    columns: tuple[str, ...]
    parameters: tuple[str, ...]
    ranges: tuple[tuple[float, float], ...]
    indices: Mapping[str, Any]
    intervals: Mapping[str, Any]
    runs: int
    failed: int
    seed: int
    level: float
    _labels: list[Label]
    _names: list[Label]
    _measure: str

    def __getitem__(self, kind: str) -> Any:
        if kind not in self.indices:
            raise InputError(f'These indices are {" and ".join(self.indices)}; there is no "{kind}".')
        return self.indices[kind]

    def _rows(self) -> Rows:
        header = [
            "parameter",
            "column",
            *(kind + end for kind in self.indices for end in ("", " low", " high")),
        ]
        return [
            list(map(Label, header)),
            *(
                [
                    name,
                    label,
                    *(v for kind in self.indices for v in (self[kind][j, k], *self.intervals[kind][j, k])),
                ]
                for j, label in enumerate(self._labels)
                for k, name in enumerate(self._names)
            ),
        ]

    def _order(self, j: int) -> Any:
        return np.argsort(-np.abs([*self.indices.values()][-1][j]), kind="stable")

    def _blocks(self) -> list[Block]:
        method = "Partial rank correlations" if "prcc" in self.indices else "Sobol indices"
        outcome = (
            f"{self.failed} failed and are left out, which may bias the result"
            if self.failed
            else "None failed"
        )
        blocks: list[Block] = [
            Paragraph(
                [f"{method} from {self.runs} runs with seed {self.seed}, uniform on the ranges. {outcome}."]
            )
        ]
        header = [
            "Parameter",
            "Range",
            *(t for kind in self.indices for t in (TITLES[kind], f"{100 * self.level:g}% interval")),
        ]
        for j, label in enumerate(self._labels):
            if np.isnan([table[j] for table in self.indices.values()]).all():
                blocks.append(
                    Paragraph(
                        [
                            f"The {self._measure} of ",
                            *label.phrase(),
                            " does not vary, or has too few values.",
                        ]
                    )
                )
                continue
            rows = []
            for k in self._order(j):
                pairs = [
                    (self[kind][j, k].round(3), _span(self.intervals[kind][j, k].round(3)))
                    for kind in self.indices
                ]
                rows.append(
                    [self._names[k], _span(self.ranges[k]), *(part for pair in pairs for part in pair)]
                )
            blocks += [
                Paragraph([f"For the {self._measure} of ", *label.phrase(), ":"]),
                *table_blocks([list(map(Label, header)), *rows]),
            ]
        return blocks


def _span(ends: Sequence[float]) -> Label:
    return Label("", [*cell(ends[0], 4), " to ", *cell(ends[1], 4)])
