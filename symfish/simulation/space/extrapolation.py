"""Richardson's extrapolation over three grids, each twice as fine as the one before."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from symfish.simulation.space.grid import Grid


def extrapolated(grids: Sequence[Grid], tables: Sequence[Any], sizes: Any) -> tuple[Any, float]:
    """The best values on the last grid, and an estimate of their largest error against `sizes`.

    The tables run by node first. The estimate is half as large again as fourth order would give; and where the
    differences do not fall as the square of the cell, it is the whole of the last difference.
    """
    coarse, middle, fine = tables[-3:]
    first, second = middle[::2] - coarse, fine[::2] - middle
    before, now = (float(np.abs(change / sizes).max(initial=0)) for change in (first, second))
    if not 3 * now < before < 5.5 * now:
        return fine, now
    error = float(np.abs((4 * second[::2] - first) / sizes).max()) / 3 / 10
    correction = grids[-2].interpolated(second, grids[-1].x) / 3
    between = np.abs(grids[-3].interpolated(second[::2], grids[-2].x) - second) / sizes / 3 / 10
    return fine + correction, max(error, float(between.max()))


def limit(numbers: Sequence[Any]) -> tuple[Any, Any]:
    """The same for one number on each grid, with its absolute error."""
    coarse, middle, fine = numbers[-3:]
    before, now = np.abs(middle - coarse), np.abs(fine - middle)
    is_regular = (3 * now < before) & (before < 5.5 * now)
    error = np.abs(4 * (fine - middle) - (middle - coarse)) / 3 / 10
    return np.where(is_regular, fine + (fine - middle) / 3, fine)[()], np.where(is_regular, error, now)[()]
