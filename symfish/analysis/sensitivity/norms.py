"""Cumulative percentage p-norms of the change in a run, one parameter at a time."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from symfish.analysis.sensitivity.variations import (
    Columns,
    Variation,
    Vary,
    compared_runs,
    outputs,
    own_value,
    variations,
)
from symfish.errors import InputError, SimulationError, warn
from symfish.model.model import Model
from symfish.notation.document import Block, Inline, Paragraph, listed
from symfish.notation.numbers import rounded
from symfish.notation.tabular import Label, Rows, Tabular, table_blocks

ORDERS = (1, 2, 3, 4, 5, 6, math.inf)


@dataclass(frozen=True, eq=False, repr=False)
class Norms(Tabular):
    """A case is one value of one parameter. `result[2]` is the 2-norm of every case.

    Attributes:
        p: the orders of the norms.
        cases: each case's parameter and value.
        values: the norms, by case and order; NaN where the run failed.
        ranking: the parameters, from the most sensitive down, by the mean over their cases of the first norm.
        selected: for each parameter and order, the value with the least norm, the model's own value aside.
        rootless: whether the root was left out for finite p of 3 or more.
        failures: why any run failed.
    """

    p: tuple[float, ...]
    cases: tuple[tuple[str, float], ...]
    values: Any
    ranking: tuple[str, ...]
    selected: Mapping[str, Mapping[float, float]]
    rootless: bool
    failures: tuple[str, ...]
    _varied: dict[str, Variation]
    _means: dict[str, float]

    def __getitem__(self, p: float | str) -> Any:
        if (order := _order(p)) not in self.p:
            raise InputError(f"The {order:g}-norm was not asked for.")
        return self.values[:, self.p.index(order)]

    def _rows(self) -> Rows:
        header = [
            Label("parameter"),
            Label("value"),
            *(Label(f"{p:g}", [rounded(p), "-norm"]) for p in self.p),
        ]
        cases = zip(self.cases, self.values, strict=True)
        return [header, *([self._varied[name].label, value, *row] for (name, value), row in cases)]

    def _blocks(self) -> list[Block]:
        (header, *rows), varied = self._rows(), self._varied
        shown = [
            [row[0], Label("", [rounded(row[1]), "%" * varied[name].is_percentage]), *row[2:]]
            for row, (name, _) in zip(rows, self.cases, strict=True)
        ]
        table = (
            [header, *shown] if len(varied) > 1 else [[rows[0][0], *header[2:]], *(row[1:] for row in shown)]
        )
        opening = (
            "Each entry is the norm of the change in a column, as a percentage of the column's own norm, "
            "summed over the columns."
        )
        blocks = [
            Paragraph([opening, " From order 3 on, no root is taken." * self.rootless]),
            *table_blocks(table),
        ]
        if len(self.ranking) > 1:
            names = [part for name in self.ranking for part in (", ", *varied[name].label.phrase())][1:]
            blocks.append(
                Paragraph(
                    ["By the mean ", rounded(self.p[0]), "-norm, from the most sensitive down: ", *names, "."]
                )
            )
        for name, chosen in self.selected.items():
            if len(varied[name].shown) > 2 or len(varied) == 1 < len(rows):
                blocks.append(
                    Paragraph(
                        [
                            "Apart from the model's own value, the least norm is with ",
                            *varied[name].label.phrase(),
                            *_choices(chosen, varied[name]),
                            ".",
                        ]
                    )
                )
        return blocks + [Paragraph([text]) for text in self.failures]


def _choices(chosen: Mapping[float, float], varied: Variation) -> list[Inline]:
    parts: list[Inline] = []
    for value in dict.fromkeys(chosen.values()):
        orders = [rounded(p) for p, own in chosen.items() if own == value]
        which = (
            [" for order ", *listed(orders)]
            if len(orders) < len(chosen)
            else [", for every order"] * (len(orders) > 1)
        )
        parts += ["; at " if parts else " at ", rounded(value), "%" * varied.is_percentage, *which]
    return parts


def _order(p: Any) -> float:
    try:
        order = float(p.replace("∞", "inf") if isinstance(p, str) else p)
    except (TypeError, ValueError):
        order = math.nan
    if not order > 0:
        raise InputError(f"The order of a norm is a positive number or inf, not {p}.")
    return order


def _ratios(change: Any, baseline: Any, p: float) -> Any:
    """Of the norms over time, by case and column. Each is scaled by its largest entry, so that no power overflows."""

    def norm(values: Any) -> Any:
        largest = np.abs(values).max(axis=-2)
        scaled = np.abs(values) / np.where(largest > 0, largest, 1)[..., None, :]
        return largest if p == math.inf else largest * (scaled**p).sum(axis=-2) ** (1 / p)

    with np.errstate(all="ignore"):
        return norm(change) / norm(baseline)


def norms(
    model: Model,
    vary: Vary,
    times: Any,
    *,
    p: Sequence[float | str] | float = ORDERS,
    rootless: bool = False,
    columns: Columns = None,
    rtol: float = 1e-8,
) -> Norms:
    """For each value, the sum over the columns of 100 ‖varied - baseline‖/‖baseline‖, in p-norms over the times.

    Args:
        model: a model whose own values are the baseline.
        vary: what to vary, and its values, as for `percent_change`.
        times: the times over which the norms are taken, as for `simulate`.
        p: the orders: positive numbers, or inf.
        rootless: whether to take Σ|x|^p without its root for finite p of 3 or more, as some papers do.
        columns: the formulas to compare; by default the states. One that is zero throughout is left out.
        rtol: the runs' relative tolerance.
    """
    orders = tuple(dict.fromkeys(map(_order, np.atleast_1d(np.array(p, dtype=object))))) or (_order(p),)
    labels, exprs = outputs(model, columns)
    varied = variations(model, vary, exprs)
    _, baseline, runs, failures = compared_runs(model, varied, times, exprs, rtol)
    kept = np.isfinite(baseline).all(axis=0) & baseline.any(axis=0)
    if not kept.any():
        raise SimulationError(
            "At the model's own values every column is zero or undefined, so it has no percentage."
        )
    for j in np.flatnonzero(~kept):
        warn(
            f"At the model's own values {labels[j].text} is zero throughout or undefined, so it is left out."
        )
    tables, means, selected = [], {}, {}
    for v, run in zip(varied, runs, strict=True):
        ratios = [_ratios((run - baseline)[..., kept], baseline[:, kept], q) for q in orders]
        with np.errstate(over="ignore"):
            table = np.transpose(
                [
                    100 * (r ** (q if rootless and 3 <= q < math.inf else 1)).sum(axis=1)
                    for r, q in zip(ratios, orders, strict=True)
                ]
            )
        moved: Any = ~np.isclose(v.values.T, [own_value(model, s) for s in v.symbols], 1e-12, 0).all(axis=1)
        among = np.flatnonzero(moved & ~np.isnan(table[:, 0]))
        tables.append(np.where(moved[:, None], table, 0.0))
        if len(among):
            means[v.label.text] = table[among, 0].mean()
            selected[v.label.text] = dict(
                zip(orders, v.shown[among[table[among].argmin(axis=0)]].tolist(), strict=True)
            )
    cases = tuple((v.label.text, float(value)) for v in varied for value in v.shown)
    ranking = tuple(sorted(means, key=lambda name: -means[name]))
    return Norms(
        orders,
        cases,
        np.concatenate(tables),
        ranking,
        selected,
        rootless,
        tuple(failures),
        {v.label.text: v for v in varied},
        means,
    )
