"""A scene as HTML: what went wrong, the charts, the equilibria, and what the list rests on."""

import math
from collections.abc import Mapping, Sequence
from html import escape
from itertools import cycle
from typing import Any

import sympy as sp

from symfish.model.model import Model
from symfish.notation.document import Phrase, listed
from symfish.notation.to_html import phrase_html
from symfish.report.canvas import COLOURS
from symfish.report.explorer.chart import chart
from symfish.report.explorer.scene import Scene
from symfish.report.explorer.verdicts import Point

_MAX_CHARTS, _MAX_LEVELS, _MAX_ROWS, _MAX_FORMULA_EMS = 9, 6, 40, 16
_COLOURS = {"stock": "#7F7F7F", "catch": "#E69F00"}
_STATE_COLOURS = [colour for colour in COLOURS if colour not in ("#000000", *_COLOURS.values())]


def _number(value: float, figures: int = 5) -> str:
    if not math.isfinite(value):
        return "–"
    is_whole = 10 ** (figures - 1) <= abs(value) < 1e7
    mantissa, _, power = (f"{value:.0f}" if is_whole else f"{value + 0.0:.{figures}g}").partition("e")
    return (mantissa + (f"×10<sup>{int(power)}</sup>" if power else "")).replace("-", "−")


def _root(point: Point) -> str:
    if not point.roots:
        return "–"
    root = point.roots[0]
    return _number(root.real, 3) + (f" ± {_number(abs(root.imag), 3)}<i>i</i>" if root.imag else "")


class Page:
    """The formulas are typeset here, once."""

    def __init__(
        self,
        model: Model,
        formulas: Mapping[str, sp.Expr],
        totals: Sequence[sp.Expr],
        span: tuple[float, float],
    ) -> None:
        write = model._notation
        self._span, self._names, self._has_delays = span, list(formulas), bool(model.delays)
        self._states = [phrase_html([write(x)]) for x in model.states]
        meanings = {
            x: f' <span title="{escape(text)}">{escape(text)}</span>' for x, text in model.meanings.items()
        }
        self._titles = [
            look + meanings.get(x, "") for x, look in zip(model.states, self._states, strict=True)
        ]
        # A stock that is just a state needs no chart or column of its own.
        self._own = [k for k, expr in enumerate(formulas.values()) if expr not in model.states]
        self._captions = []
        for name, expr in formulas.items():
            short = write(expr).width() <= _MAX_FORMULA_EMS
            self._captions.append(f"<b>{name.capitalize()}</b> " + phrase_html([write(expr)] * short))
            if expr in model.states:
                k = model.states.index(expr)
                self._titles[k] = f"<b>{name.capitalize()}</b> {self._titles[k]}"
        level: Phrase = [
            "These are the points with the start's value of the conserved ",
            *listed(map(write, totals)),
            ", judged within that level. ",
        ]
        self._level = phrase_html(level) if totals else ""

    def html(self, scene: Scene) -> str:
        faults = "".join(f'<p class="sf-fault" role="alert">{escape(text)}</p>' for text in scene.faults)
        notes = "".join(f'<p class="sf-note">{escape(text)}</p>' for text in scene.notes)
        charts = self._charts(scene) if len(scene.run.times) else ""
        return f"{faults}{charts}{self._table(scene) if scene.is_searched else ''}{notes}"

    def _charts(self, scene: Scene) -> str:
        run, shown = scene.run, self._shown(scene)
        marked = [k for k in shown if len(shown) <= _MAX_LEVELS or scene.points[k].verdict != "unstable"]

        def figure(title: str, curves: list[tuple[Any, str]], heights: Any = ()) -> str:
            levels = [(heights[k], scene.points[k].verdict) for k in marked] if len(heights) else []
            has_end = len(curves) == 1 and not run.fault
            end = f"<output>ends at {_number(curves[0][0][-1], 4)}</output>" if has_end else ""
            svg = chart(self._span, run.times, curves, levels, bool(run.fault))
            return f"<figure><figcaption><div>{title}</div>{end}</figcaption>{svg}</figure>"

        curves = list(zip(run.rows.T, cycle(_STATE_COLOURS)))
        is_many = len(curves) > _MAX_CHARTS
        figures = [figure(f"<b>All {len(curves)} states</b>", curves)] if is_many else []
        for i, title in enumerate([] if is_many else self._titles):
            figures.append(figure(title, [curves[i]], [point.state[i] for point in scene.points]))
        for i in range(len(self._names)) if is_many else self._own:
            curve = (scene.columns[:, i], _COLOURS[self._names[i]])
            figures.append(figure(self._captions[i], [curve], [row[i] for row in scene.at_points]))
        verdicts = dict.fromkeys(scene.points[k].verdict for k in marked)
        keys = ", ".join(f'<span class="sf-key sf-{verdict}"></span> {verdict}' for verdict in verdicts)
        key = "Against time." + f" Level lines mark equilibria: {keys}." * bool(keys)
        layout = "sf-charts" + " sf-pairs" * (len(figures) == 4)
        return f'<div class="{layout}">{"".join(figures)}</div><p class="sf-small">{key}</p>'

    def _shown(self, scene: Scene) -> list[int]:
        """The feasible points first, and of those the stable ones."""
        points = scene.points
        order = sorted(
            range(len(points)), key=lambda k: (not points[k].feasible, points[k].verdict == "unstable")
        )
        return order[:_MAX_ROWS]

    def _table(self, scene: Scene) -> str:
        header = [
            "Verdict",
            *self._states,
            *(self._names[i].capitalize() for i in self._own),
            "Rightmost root" if self._has_delays else "Rightmost eigenvalue",
        ]
        rows = []
        for k in self._shown(scene):
            point = scene.points[k]
            verdict = f'<span class="sf-verdict sf-{point.verdict}">{point.verdict}</span>'
            cells = [
                verdict + ("" if point.feasible else " not feasible"),
                *map(_number, [*point.state, *scene.at_points[k, self._own]]),
                _root(point),
            ]
            rows.append(f"<tr>{''.join(f'<td>{cell}</td>' for cell in cells)}</tr>")
        table = (
            f'<div class="sf-table"><table><thead><tr>{"".join(f"<th>{cell}</th>" for cell in header)}</tr></thead>'
            f"<tbody>{''.join(rows)}</tbody></table></div>"
            if rows
            else "<p>The search found none.</p>"
        )
        rest = len(scene.points) - len(rows)
        return (
            f"<h4>{'Equilibria' if scene.is_signed else 'Feasible equilibria'}</h4>{table}"
            f'<p class="sf-small">{f"The other {rest} are left out here. " * (rest > 0)}{self._level}'
            "This list and its verdicts come from a floating-point search, and are not proved. "
            "It may miss a point; <code>numeric_equilibria</code> says when its own list is complete.</p>"
        )
