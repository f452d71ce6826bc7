"""A scene as HTML: what went wrong, the charts, the equilibria, and what the list rests on."""

import math
from collections.abc import Mapping, Sequence
from html import escape

import sympy as sp

from symfish.model.model import Model
from symfish.notation.document import Phrase, listed
from symfish.notation.to_html import phrase_html
from symfish.report.canvas import COLOURS
from symfish.report.explorer.chart import chart
from symfish.report.explorer.scene import Scene
from symfish.report.explorer.verdicts import Point

_MAX_CHARTS, _MAX_ROWS, _MAX_FORMULA_EMS = 9, 40, 16
_COLOURS = {"stock": "#7F7F7F", "catch": "#E69F00"}
_STATE_COLOURS = [colour for colour in COLOURS if colour not in ("#000000", *_COLOURS.values())]


def _number(value: float, figures: int = 5) -> str:
    if not math.isfinite(value):
        return "–"
    mantissa, _, power = (
        f"{value + 0.0:.{max(figures, 6) if 1e5 <= abs(value) < 1e6 else figures}g}".partition("e")
    )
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
        self._titles = [
            look + (f" <span>{escape(model.meanings[x])}</span>" if x in model.meanings else "")
            for x, look in zip(model.states, self._states, strict=True)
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
            "The start fixes ",
            *listed(map(write, totals)),
            ". The points have the same, and are judged so. ",
        ]
        self._level = phrase_html(level) if totals else ""

    def html(self, scene: Scene) -> str:
        faults = "".join(f'<p class="sf-fault" role="alert">{escape(text)}</p>' for text in scene.faults)
        notes = "".join(f'<p class="sf-note">{escape(text)}</p>' for text in scene.notes)
        charts = self._charts(scene) if len(scene.run.times) else ""
        return f"{faults}{charts}{self._table(scene) if scene.is_searched else ''}{notes}"

    def _charts(self, scene: Scene) -> str:
        run, figures = scene.run, []
        curves = [(values, _STATE_COLOURS[i % len(_STATE_COLOURS)]) for i, values in enumerate(run.rows.T)]
        shown = self._shown(scene)
        if len(curves) <= _MAX_CHARTS:
            for i, title in enumerate(self._titles):
                levels = [(scene.points[k].state[i], scene.points[k].verdict) for k in shown]
                figures.append((title, run.rows[-1, i], chart(self._span, run.times, [curves[i]], levels)))
        else:
            figures.append(
                (f"<b>All {len(curves)} states</b>", None, chart(self._span, run.times, curves, []))
            )
        for i in range(len(self._names)) if len(curves) > _MAX_CHARTS else self._own:
            levels = [(scene.at_points[k, i], scene.points[k].verdict) for k in shown]
            curve = (scene.columns[:, i], _COLOURS[self._names[i]])
            figures.append((self._captions[i], curve[0][-1], chart(self._span, run.times, [curve], levels)))
        cells = "".join(
            f"<figure><figcaption><div>{title}</div>"
            + ("" if last is None else f"<output>ends at {_number(last, 4)}</output>")
            + f"</figcaption>{svg}</figure>"
            for title, last, svg in figures
        )
        key = "Against time." + bool(shown) * (
            ' Level lines mark the equilibria: <span class="sf-key sf-stable"></span> stable,'
            ' <span class="sf-key sf-unstable"></span> unstable, <span class="sf-key"></span> neither.'
        )
        return f'<div class="sf-charts">{cells}</div><p class="sf-small">{key}</p>'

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
