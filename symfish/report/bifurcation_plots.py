"""Bifurcation diagrams and stability maps."""

from collections.abc import Sequence
from itertools import groupby
from typing import Any

import numpy as np
from matplotlib.colors import to_rgb

from symfish.analysis.bifurcation.diagram import NAMES, Diagram
from symfish.analysis.bifurcation.stability_map import StabilityMap
from symfish.analysis.sensitivity.variations import outputs
from symfish.report.canvas import COLOURS, caption, finished, panels

_LINES = {
    "stable": (COLOURS[0], "-", 1.8),
    "unstable": ("0.45", "--", 1.0),
    "marginal": (COLOURS[4], "-.", 1.2),
    "undecided": ("0.7", ":", 1.0),
}
_MARKERS = {"fold": ("o", "black"), "branch": ("s", "white"), "hopf": ("D", COLOURS[1])}
_CURVES = {"fold": ("black", "-"), "branch": ("black", "--"), "hopf": ("#B00020", "-")}
_FILLS = (COLOURS[0], COLOURS[2], COLOURS[4], COLOURS[3], COLOURS[5], COLOURS[1], "#8C6D31", "#6A51A3")


def _once(axes: Any, name: str) -> str | None:
    return None if name in axes.get_legend_handles_labels()[1] else name


def draw_diagram(axes: Any, found: Diagram, columns: Sequence[Any] | None = None) -> Any:
    labels, exprs = outputs(found._columns.model, columns or found._columns.model.states[:6], spatial=True)
    for panel, label, expr in zip(parts := panels(axes, len(exprs)), labels, exprs, strict=True):
        shown, needed = list[Any](), list[Any]()
        for branch in found.branches:
            heights = branch[expr]
            for part, verdict, feasible in branch._stretches():
                if feasible or not found._is_population:
                    colour, style, width = _LINES[verdict]
                    panel.plot(
                        branch.values[part],
                        heights[part],
                        style,
                        color=colour,
                        linewidth=width,
                        label=_once(panel, verdict),
                        zorder=2 + (verdict == "stable"),
                    )
                    # Sampled evenly, so that a branch that runs off to infinity does not set the scale.
                    order = np.argsort(branch.values[part])
                    even = np.interp(
                        np.linspace(*found.range, 41)[1:-1],
                        branch.values[part][order],
                        heights[part][order],
                        np.nan,
                        np.nan,
                    )
                    (needed if verdict == "stable" else shown).extend(even[~np.isnan(even)])
        for family in found.cycles:
            start = float(found._columns(expr, family.origin.value, list(family.origin.state.values())))
            rows = [
                (family.origin.value, start, start),
                *(
                    (c.value, *np.quantile(found._columns(expr, c.value, c.values), [0, 1]))
                    for c in family.cycles
                ),
            ]
            for stable, run in groupby(enumerate(family.cycles), lambda pair: pair[1].stable):
                places = [k for k, _ in run]
                values, *ends = np.transpose(rows[places[0] : places[-1] + 2])
                for end in ends:
                    panel.plot(
                        values,
                        end,
                        "-" if stable else ":",
                        color=COLOURS[2],
                        linewidth=1.4,
                        label=_once(panel, f"{'stable' if stable else 'unstable'} cycle"),
                    )
                    needed += list(end)
        for point in (point for point in found.points if point.feasible or not found._is_population):
            marker, fill = _MARKERS[point.kind]
            needed.append(float(found._columns(expr, point.value, list(point.state.values()))))
            panel.plot(
                point.value,
                needed[-1],
                marker,
                color="black",
                markerfacecolor=fill,
                markersize=5,
                zorder=5,
                label=_once(panel, NAMES[point.kind]),
            )
        _frame(panel, np.array(needed), np.array(shown))
        panel.set(
            xlim=found.range,
            xlabel=caption(found._axis.label.phrase()),
            ylabel="peak of " * bool(found._columns.model.space) + caption(label.phrase()),
        )
    return finished(*parts)


def _frame(axes: Any, needed: Any, others: Any) -> None:
    """All that is stable or special, and what else lies near it."""
    needed, others = needed[np.isfinite(needed)], others[np.isfinite(others)]
    if len(needed) and (reach := 4 * max(np.ptp(needed), 0.3 * np.abs(needed).max())):
        others = np.clip(others, needed.min() - reach, needed.max() + reach)
    if len(both := np.append(needed, others)) and np.ptp(both):
        axes.set_ylim(both.min() - 0.07 * np.ptp(both), both.max() + 0.1 * np.ptp(both))


def draw_map(axes: Any, found: StabilityMap) -> Any:
    """A hue for each set of stable equilibria, and a shade of it for each number of equilibria."""
    hues, colours = list(dict.fromkeys(region.stable for region in found.regions if region.stable)), []
    for k, region in enumerate(found.regions):
        hue = np.array(to_rgb(_FILLS[hues.index(region.stable) % len(_FILLS)] if region.stable else "0.6"))
        colours.append(
            1
            - (1 - hue)
            * (0.4, 0.7, 0.2, 0.55)[sum(other.stable == region.stable for other in found.regions[:k]) % 4]
        )
        if k < 14:
            axes.fill([], [], color=colours[-1], label=f"{k + 1}: {caption(found._stable(region))} stable")
        if region.share > 0.01:
            axes.text(*region.example, str(k + 1), ha="center", va="center", fontsize=9)
    first, second = found._axes
    axes.imshow(
        np.array(colours)[found.grid.T],
        origin="lower",
        aspect="auto",
        interpolation="nearest",
        extent=(first.low, first.high, second.low, second.high),
    )
    for curve in found.curves:
        colour, style = _CURVES[curve.kind]
        axes.plot(*curve.values.T, style, color=colour, linewidth=1.5, label=_once(axes, NAMES[curve.kind]))
    axes.set(
        xlim=(first.low, first.high),
        ylim=(second.low, second.high),
        xlabel=caption(first.label.phrase()),
        ylabel=caption(second.label.phrase()),
    )
    return finished(axes)
