"""Sensitivity results as figures."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from symfish.analysis.sensitivity.change import Change
from symfish.analysis.sensitivity.elasticities import Elasticities
from symfish.analysis.sensitivity.indices import TITLES, Indices
from symfish.analysis.sensitivity.local import LocalSensitivity
from symfish.analysis.sensitivity.norms import Norms
from symfish.errors import InputError
from symfish.notation.numbers import rounded
from symfish.report.canvas import COLOURS, caption, finished, line_style, panels


def _curves(axes: Any, times: Any, rows: Any, names: Sequence[str], height: str) -> None:
    order = np.argsort(times)
    for k, values in enumerate(rows):
        axes.plot(times[order], values[order], label=names[k] if len(names) <= 21 else None, **line_style(k))
    axes.axhline(0, color="0.6", linewidth=0.6)
    axes.set(xlabel="$t$", ylabel=height)
    axes.margins(x=0)


def _bars(axes: Any, names: Sequence[str], series: dict[str, Any], intervals: Any = None) -> None:
    """The longest bars of the last series come first."""
    order, width = np.argsort(np.nan_to_num(np.abs([*series.values()][-1])), kind="stable"), 0.8 / len(series)
    for k, (name, values) in enumerate(series.items()):
        places = np.arange(len(order)) + 0.4 - (k + 0.5) * width
        errors = None if intervals is None else np.abs(intervals[k].T - values)[:, order]
        axes.barh(
            places,
            values[order],
            width,
            xerr=errors,
            color=COLOURS[k % len(COLOURS)],
            label=name if len(series) > 1 else None,
            error_kw={"linewidth": 0.8},
        )
    axes.set_yticks(range(len(order)), [names[i] for i in order])
    axes.axvline(0, color="0.3", linewidth=0.6)


def draw_change(axes: Any, found: Change) -> Any:
    names = [caption(found._case(k)) for k in range(len(found.cases))]
    for j, panel in enumerate(parts := panels(axes, len(found.columns))):
        _curves(
            panel,
            found.t,
            found.percent[..., j],
            names,
            f"change in {caption(found._labels[j].phrase())} (%)",
        )
    return finished(*parts)


def draw_local(axes: Any, found: LocalSensitivity) -> Any:
    names = [caption(name.phrase()) for name in found._names]
    for j, panel in enumerate(parts := panels(axes, len(found.columns))):
        _curves(
            panel,
            found.t,
            found.elasticities[:, j].T,
            names,
            f"elasticity of {caption(found._labels[j].phrase())}",
        )
    return finished(*parts)


def draw_norms(axes: Any, found: Norms) -> Any:
    names = [caption(v.label.phrase()) for v in found._varied.values()]
    orders = [caption([rounded(p), "-norm"]) for p in found.p]
    if len(names) > 1:
        _bars(axes, names, {"": np.array([found._means.get(name, np.nan) for name in found._varied])})
        axes.set_xlabel(f"mean cumulative {orders[0]} (%)")
        return finished(axes)
    (varied,) = found._varied.values()
    order = np.argsort(varied.shown)
    for k, name in enumerate(orders):
        axes.plot(
            varied.shown[order],
            found.values[order, k],
            marker="o" * (len(order) < 40),
            markersize=3,
            label=name,
            **line_style(k),
        )
    axes.set(xlabel=names[0] + " (%)" * varied.is_percentage, ylabel="cumulative norm (%)", ylim=(0, None))
    return finished(axes)


def draw_indices(axes: Any, found: Indices) -> Any:
    names = [caption(name.phrase()) for name in found._names]
    for j, panel in enumerate(parts := panels(axes, len(found.columns), across=True)):
        _bars(
            panel,
            names,
            {TITLES[kind]: table[j] for kind, table in found.indices.items()},
            [table[j] for table in found.intervals.values()],
        )
        panel.set_xlabel(
            f"{'PRCC' if 'prcc' in found.indices else 'Sobol index'} for {caption(found._labels[j].phrase())}"
        )
    return finished(*parts)


def draw_elasticities(axes: Any, found: Elasticities) -> Any:
    tables = [np.array(list(table.values()), dtype=float) for table in found.values.values()]
    if np.isnan(tables).all():
        raise InputError(
            "These elasticities have no numbers to draw. Give the parameters values, or take one of numeric_equilibria."
        )
    names = [caption([found._model._notation(p)]) for p in found._shown[0]]
    for j, panel in enumerate(parts := panels(axes, len(tables), across=True)):
        _bars(panel, names, {"": tables[j]})
        panel.set_xlabel(f"elasticity of {caption(found._labels[j].phrase())}")
    return finished(*parts)


DRAWINGS: dict[type, Any] = {
    Change: draw_change,
    LocalSensitivity: draw_local,
    Norms: draw_norms,
    Indices: draw_indices,
    Elasticities: draw_elasticities,
}
