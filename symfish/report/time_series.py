"""Columns against time."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from symfish.notation.boxes import Box
from symfish.report.canvas import finished, label, line_style

_MAX_LEGEND = 16


def draw_series(axes: Any, times: Any, columns: Mapping[str, Any], looks: Mapping[str, Box]) -> Any:
    """The scale is logarithmic if the columns are positive and one would otherwise lie flat on the axis."""
    order = np.argsort(times)
    for i, (name, values) in enumerate(columns.items()):
        legend = label(looks[name]) if 1 < len(columns) <= _MAX_LEGEND else None
        axes.plot(times[order], values[order], label=legend, **line_style(i))
    everything = np.array(list(columns.values()))
    if (everything > 0).all() and everything.max() > 1000 * everything.max(axis=1).min():
        axes.set_yscale("log")
    axes.set_xlabel("$t$")
    axes.set_ylabel(label(next(iter(looks.values()))) if len(columns) == 1 else "")
    axes.margins(x=0)
    return finished(axes)
