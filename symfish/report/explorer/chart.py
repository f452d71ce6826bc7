"""A small chart against time, written straight as SVG. Matplotlib would take the whole time of an update."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

_WIDTH, _HEIGHT, _LEFT, _RIGHT, _TOP, _BOTTOM = 320, 170, 48, 308, 8, 148
_MOST_POINTS = 1200


def _ticks(low: float, high: float) -> list[float]:
    """Three to six round numbers, of which the first and last enclose the range."""
    unit = 10.0 ** math.floor(math.log10((high - low) / 5))
    step = next(k * unit for k in (1, 2, 5, 10, 20) if 5 * k * unit >= (high - low) * (1 - 1e-9))
    return [k * step for k in range(math.floor(low / step + 1e-9), math.ceil(high / step - 1e-9) + 1)]


def _tick_text(value: float, ticks: Sequence[float]) -> str:
    size = max(map(abs, ticks))
    text = (
        f"{value:.9g}"
        if 1e-3 <= size < 1e6 or not value
        else np.format_float_scientific(value, 5, trim="-", exp_digits=1)
    )
    return text.replace("e+", "e").replace("-", "−")


def _thinned(values: Any) -> Any:
    """The places of the least and greatest value in each of some stretches, so that no peak is lost."""
    if len(values) <= _MOST_POINTS:
        return np.arange(len(values))
    parts, known = np.array_split(np.arange(len(values)), _MOST_POINTS // 2), np.nan_to_num(values)
    return np.unique(
        [0, len(values) - 1, *(p[pick(known[p])] for p in parts for pick in (np.argmin, np.argmax))]
    )


def chart(
    span: tuple[float, float],
    times: Any,
    curves: Sequence[tuple[Any, str]],
    levels: Sequence[tuple[float, str]],
    is_cut: bool,
) -> str:
    """Each curve has its colour, and each level of an equilibrium its verdict. The axis always includes 0.

    If the run was cut short, a curve may leave the chart, so that a blow-up does not flatten all before it.
    """
    seen = np.concatenate([[0.0], *(values for values, _ in curves)])
    seen = seen[np.isfinite(seen)]
    most = 4 * min(np.quantile(np.abs(seen), 0.7), 1e299) if is_cut else 0
    seen = np.clip(seen, -(most or 1e300), most or 1e300)
    near = [v for v, verdict in levels if verdict == "stable" and abs(v) <= 3 * np.abs(seen).max()]
    low, high = min([seen.min(), *near]), max([seen.max(), *near])
    low = 0.0 if -low < 1e-6 * high else low
    ticks = _ticks(low, high if high - low > 1e-290 else low + 1)
    first, last = span if span[1] > span[0] else (0.0, span[1] or 1.0)

    def across(t: Any) -> Any:
        return _LEFT + (t - first) / (last - first) * (_RIGHT - _LEFT)

    def up(value: Any) -> Any:
        return _BOTTOM - (value - ticks[0]) / (ticks[-1] - ticks[0]) * (_BOTTOM - _TOP)

    def rule(value: float, kind: str) -> str:
        return f'<path class="{kind}" d="M{_LEFT} {up(value):.1f}H{_RIGHT}"/>'

    parts = [
        rule(tick, "sf-grid" if tick else "sf-axis")
        + f'<text x="{_LEFT - 6}" y="{up(tick) + 3.5:.1f}" text-anchor="end">{_tick_text(tick, ticks)}</text>'
        for tick in ticks
    ]
    marks = [t for t in _ticks(first, last) if first <= t <= last + 1e-9 * (last - first)]
    parts += [
        f'<path class="sf-axis" d="M{across(t):.1f} {_BOTTOM}v4"/>'
        f'<text x="{across(t):.1f}" y="{_BOTTOM + 16}" text-anchor="middle">{_tick_text(t, marks)}</text>'
        for t in marks
    ]
    inside = [(value, verdict) for value, verdict in levels if ticks[0] <= value <= ticks[-1]]
    # A stable level is drawn last, over any other at the same height.
    inside.sort(key=lambda level: level[1] == "stable")
    parts += [rule(value, f"sf-level sf-{verdict}") for value, verdict in inside]
    for values, colour in curves:
        kept = _thinned(values)
        x, y = across(times[kept]), up(np.clip(values[kept], ticks[0], ticks[-1]))
        is_out = (np.abs(values[kept]) > (most or math.inf)) & ((y <= _TOP) | (y >= _BOTTOM))
        y[1:][is_out[1:] & is_out[:-1]] = math.nan
        moves = np.where(np.append(True, np.isnan(y))[:-1], "M", "L")
        path = "".join(
            f"{move}{a:.1f} {b:.1f}"
            for move, a, b in zip(moves, x.tolist(), y.tolist(), strict=True)
            if not math.isnan(b)
        )
        parts.append(f'<path class="sf-curve" stroke="{colour}" d="{path}"/>')
    return f'<svg viewBox="0 0 {_WIDTH} {_HEIGHT}" role="img" aria-label="A chart against time">{"".join(parts)}</svg>'
