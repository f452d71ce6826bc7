"""Yield curves, approach paths, strategies, Kobe diagrams, reserves and zones."""

from collections.abc import Callable
from typing import Any

import numpy as np

from symfish.analysis.harvest.approach import Approach
from symfish.analysis.harvest.comparison import Comparison, Outcome
from symfish.analysis.harvest.reserves import Reserves
from symfish.analysis.harvest.result import SHORT, Harvest
from symfish.analysis.harvest.zoning_result import Zoning
from symfish.errors import InputError
from symfish.model.space import space_of
from symfish.report.canvas import COLOURS, caption, finished, label, line_style, panels, shown_axes

_MARKERS = {"msy": "o", "mey": "s", "discounted": "^", "open_access": "D", "collapse": "X"}


def draw_yield(axes: Any, found: Harvest) -> Any:
    curve, fishery = found.curve, found._fishery
    if curve is None or not curve.effort.size:
        raise InputError("There is no yield curve: a value is missing, or no equilibrium has a catch.")
    points = [point for point in found._points() if point.effort is not None]
    reach = max((point.effort or 0 for point in points if point.bound != "search"), default=0)
    right = min(np.nanmax(curve.effort), 3 * reach or np.inf)
    names = ["catch", *["profit"] * any(point.profit is not None for point in points), "stock"]
    for panel, name in zip(parts := panels(axes, len(names)), names, strict=True):
        heights = getattr(curve, name)
        for stable, style in (
            (True, {"color": COLOURS[0]}),
            (False, {"color": "0.55", "linestyle": "--", "linewidth": 1}),
        ):
            if (chosen := curve.stable == stable).any():
                panel.plot(
                    curve.effort,
                    np.where(chosen, heights, np.nan),
                    label="stable" if stable else "unstable",
                    **style,
                )
        for k, point in enumerate(points, 1):
            values = {**point.state, fishery.effort: point.effort}
            height = (
                float(fishery.valued(fishery.stock).xreplace(values))
                if name == "stock"
                else getattr(point, name)
            )
            panel.plot(
                point.effort,
                height,
                _MARKERS[point._key],
                color=COLOURS[k],
                label=SHORT[point._key],
                clip_on=False,
                zorder=4,
            )
        shown = heights[(curve.effort <= right) & (curve.stable | (not curve.stable.any()))]
        top = 1.15 * max(np.nanmax(shown), 0) or None
        low = max(min(np.nanmin(shown), 0), -0.5 * top) if top else None
        panel.set(xlim=(0, 1.03 * right), ylim=(low, top), ylabel=name)
        panel.axhline(0, color="0.8", linewidth=0.8, zorder=0)
    parts[-1].set_xlabel(f"effort {label(fishery.model._notation(fishery.effort))}")
    return finished(*parts)


def draw_approach(axes: Any, path: Approach) -> Any:
    model, (upper, lower) = path._fishery.model, panels(axes, 2)
    for k, u in enumerate(model.states[:7]):
        upper.plot(path.t, path.values[:, k], label=label(model._notation(u)), **line_style(k))
    lower.step(path.t, path.effort, where="post", color="black", linewidth=1.4, clip_on=False)
    lower.set(
        xlabel="$t$", ylabel=f"effort {label(model._notation(path._fishery.effort))}", xlim=path.t[[0, -1]]
    )
    upper.set(xlim=path.t[[0, -1]], ylabel="state")
    return finished(upper, lower)


def _name(name: str, outcome: Outcome) -> str:
    return caption([name, ",\nmean of each period" * bool(outcome._drawn[0][0])])


def _style(k: int) -> dict[str, Any]:
    """Strategies often coincide, so each later one is thinner."""
    return {**line_style(k), "linewidth": max(2.8 - 0.55 * k, 1.1)}


def draw_comparison(axes: Any, found: Comparison) -> Any:
    upper, lower = panels(axes, 2)
    for k, (name, outcome) in enumerate(found.outcomes.items()):
        t, stock, catch = outcome._drawn
        upper.plot(t, stock, label=_name(name, outcome), **_style(k))
        lower.plot(t, catch, **_style(k))
    upper.axhline(found.limit, color="0.5", linestyle=":", label="limit")
    upper.set(ylabel="stock", xmargin=0, ylim=(0, None))
    lower.set(ylabel="catch", xlabel="$t$", xmargin=0, ylim=(0, None))
    return finished(upper, lower)


def kobe_plot(comparison: Comparison, *, ax: Any = None) -> Any:
    """Each strategy's path, as stock and fishing mortality against their values at the maximum sustainable yield.

    Mortality is the catch over the stock. A square marks the start and a dot the end. Returns the figure.

    Args:
        comparison: from `compare_strategies`.
        ax: Matplotlib axes to draw in, instead of a new figure.
    """
    if not isinstance(comparison, Comparison) or not comparison.msy:
        raise InputError(
            "A Kobe diagram needs a comparison of strategies, on a model with a maximum sustainable yield."
        )
    axes, msy, right, top = shown_axes(ax), comparison.msy, 2.0, 2.0
    for k, (name, outcome) in enumerate(comparison.outcomes.items()):
        _, stock, catch = outcome._drawn
        with np.errstate(all="ignore"):
            x, y = stock / msy["stock"], catch / stock * msy["stock"] / msy["catch"]
        axes.plot(x, y, label=_name(name, outcome), **_style(k))
        for place, marker in ((0, "s"), (-1, "o")):
            axes.plot(
                x[place],
                y[place],
                marker,
                color=COLOURS[k % len(COLOURS)],
                markeredgecolor="black",
                clip_on=False,
                zorder=4,
            )
        right, top = max(right, 1.1 * np.nanmax(x)), max(top, min(1.1 * np.nanmax(y, initial=0), 12))
    quadrants = {(0, 1): "#F4B6AE", (1, 1): "#FAD7A0", (0, 0): "#FBF3B0", (1, 0): "#BFE3C0"}
    for (i, j), colour in quadrants.items():
        axes.fill_between(
            [(0, 1), (1, right)][i], *[(0, 1), (1, top)][j], color=colour, linewidth=0, zorder=0
        )
    axes.set(xlim=(0, right), ylim=(0, top), xlabel=r"$B/B_\mathrm{MSY}$", ylabel=r"$F/F_\mathrm{MSY}$")
    return finished(axes)


def draw_reserves(axes: Any, found: Reserves) -> Any:
    if not found._curve.size:
        raise InputError("No equilibrium is stable, so there is nothing to draw.")
    for k, (panel, name) in enumerate(zip(parts := panels(axes, 2), ("catch", "stock"), strict=True), 1):
        panel.plot(found._curve[:, 0], found._curve[:, k], **line_style(0))
        if found.best:
            panel.plot(
                found.best.value,
                getattr(found.best, name),
                "o",
                color=COLOURS[1],
                label="best",
                clip_on=False,
            )
        panel.set(ylabel=name, xlim=(found._axis.low, found._axis.high))
        panel.set_ylim(0, 1.1 * np.nanmax(found._curve[:, k]) or 1)
    if found.floor:
        parts[1].axhline(found.floor, color="0.5", linestyle=":")
        parts[0].plot([], [], ":", color="0.5", label="floor")
    parts[1].set_xlabel(caption(found._axis.label.phrase()))
    return finished(*parts)


def draw_zoning(axes: Any, found: Zoning) -> Any:
    if found.uniform is None or found.optimal is None:
        raise InputError("There is no best profile to draw.")
    model, write = found._fishery.model, found._fishery.model._notation
    parts = panels(axes, 1 + min(len(model.states), 3))
    for k, (name, one) in enumerate((("best profile", found.optimal), ("best uniform", found.uniform))):
        style = {**line_style(k), "linestyle": ("-", "--")[k]}
        for panel, heights in zip(
            parts, (np.broadcast_to(one.effort, one.x.shape), *one.values), strict=False
        ):
            panel.plot(one.x, heights, label=name, clip_on=False, **style)
    for panel, symbol in zip(parts, (found._fishery.effort, *model.states), strict=False):
        for k, zone in enumerate(found.no_take):
            panel.axvspan(*zone, color=COLOURS[2], alpha=0.15, linewidth=0, label=None if k else "no take")
        panel.set(ylabel=label(write(symbol)), xlim=found.optimal.x[[0, -1]], ylim=(0, None))
    parts[-1].set_xlabel(label(write(space_of(model, "zones").variable)))
    return finished(*parts)


DRAWINGS: dict[type, Callable[[Any, Any], Any]] = {
    Harvest: draw_yield,
    Approach: draw_approach,
    Comparison: draw_comparison,
    Reserves: draw_reserves,
    Zoning: draw_zoning,
}
