"""Percentage gain and loss over time, against the run at the model's own values."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from symfish.analysis.sensitivity.variations import (
    Columns,
    Variation,
    Vary,
    compared_runs,
    outputs,
    variations,
)
from symfish.model.model import Model
from symfish.notation.document import Block, Bullets, Heading, Inline, Paragraph, Phrase
from symfish.notation.numbers import rounded
from symfish.notation.tabular import TIME, Label, Rows, Tabular, table_blocks

EXTREMES = ("largest gain", "least gain", "largest loss", "least loss")


@dataclass(frozen=True, eq=False, repr=False)
class Change(Tabular):
    """Varied runs against the baseline. A case is one value of one parameter.

    Attributes:
        t: the times.
        columns: the labels of the columns.
        cases: each case's parameter and value.
        baseline: the run at the model's own values, by time and column.
        values: the varied runs, by case, time and column.
        percent: 100 (varied - baseline)/|baseline|, likewise; NaN where the baseline is zero or the run failed.
        extremes: by case and then by column's label, the "largest gain", "least gain", "largest loss" and
            "least loss" after t = 0, each as (time, percentage); those that do not occur are left out.
        failures: why any run failed.
    """

    t: Any
    columns: tuple[str, ...]
    cases: tuple[tuple[str, float], ...]
    baseline: Any
    values: Any
    percent: Any
    extremes: tuple[Mapping[str, Mapping[str, tuple[float, float]]], ...]
    failures: tuple[str, ...]
    _labels: list[Label]
    _cases: list[tuple[Variation, float]]

    def _rows(self) -> Rows:
        return [
            [Label(name) for name in ("parameter", "value", "column", "t", "baseline", "varied", "percent")],
            *(
                [v.label, value, label, t, self.baseline[i, j], self.values[k, i, j], self.percent[k, i, j]]
                for k, (v, value) in enumerate(self._cases)
                for j, label in enumerate(self._labels)
                for i, t in enumerate(self.t)
            ),
        ]

    def _case(self, k: int) -> Phrase:
        v, value = self._cases[k]
        return [*v.label.phrase(), " at ", rounded(value), "%" * v.is_percentage]

    def _blocks(self) -> list[Block]:
        blocks: list[Block] = [Paragraph([text]) for text in self.failures]
        for k in range(len(self.cases)):
            header, columns = [TIME], [self.t]
            for j, label in enumerate(self._labels):
                if len(self._labels) <= 2:
                    header += [label, Label("", [*label.phrase(), ", varied"])]
                    columns += [self.baseline[:, j], self.values[k, :, j]]
                header.append(Label("", [*label.phrase(), ", change (%)"]))
                columns.append(self.percent[k, :, j].round(2))
            found = [_in_words(label, self.extremes[k][label.text]) for label in self._labels]
            blocks += [
                Heading(2, ["With ", *self._case(k)]),
                Bullets(found),
                *table_blocks([header, *zip(*columns, strict=True)]),
            ]
        return blocks


def _in_words(label: Label, extremes: Mapping[str, tuple[float, float]]) -> Phrase:
    parts: list[Inline] = []
    for name, (time, size) in extremes.items():
        parts += ["; " if parts else "", f"{name} ", rounded(size, 4), "% at time ", rounded(time)]
    return [*label.phrase(), ": ", *(parts or ["no change"]), "."]


def _extremes(times: Any, percent: Any, noise: float) -> dict[str, tuple[float, float]]:
    found = {}
    for name in EXTREMES:
        sizes = percent if name.endswith("gain") else -percent
        if len(among := np.flatnonzero((sizes > noise) & (times > 0))):
            k = among[(np.argmax if name.startswith("largest") else np.argmin)(sizes[among])]
            found[name] = (float(times[k]), float(sizes[k]))
    return found


def percent_change(
    model: Model, vary: Vary, times: Any, *, columns: Columns = None, rtol: float = 1e-8
) -> Change:
    """The gain or loss, 100 (varied - baseline)/|baseline|, at each time and for each varied value.

    Args:
        model: a model whose own values are the baseline.
        vary: for each parameter or start, its values: numbers, or text such as "90%,110%" or "0.1:0.5:0.1".
            A key such as "r1+r2" moves several together. Names alone are varied by a tenth either way, and None
            is all parameters.
        times: the times to compare, as for `simulate`.
        columns: the formulas to compare; by default the states.
        rtol: the runs' relative tolerance. A change below ten times this is neither a gain nor a loss.
    """
    labels, exprs = outputs(model, columns)
    varied = variations(model, vary, exprs)
    t, baseline, runs, failures = compared_runs(model, varied, times, exprs, rtol)
    values, cases = np.concatenate(runs), [(v, float(value)) for v in varied for value in v.shown]
    percent = 100 * (values - baseline) / np.where(baseline == 0, np.nan, np.abs(baseline))
    extremes = tuple(
        {label.text: _extremes(t, run[:, j], 1000 * rtol) for j, label in enumerate(labels)}
        for run in percent
    )
    names = tuple((v.label.text, value) for v, value in cases)
    return Change(
        t,
        tuple(label.text for label in labels),
        names,
        baseline,
        values,
        percent,
        extremes,
        tuple(failures),
        labels,
        cases,
    )
