"""What the claims share that hold when a derivative along solutions has a certain value."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import sympy as sp

from symfish.checking.edits import Search
from symfish.checking.samples import Space, floats
from symfish.checking.scope import Scope
from symfish.checking.verdict import Edit

STEP = 1e-30


def repair_along(
    scope: Scope,
    expr: sp.Expr,
    others: Sequence[sp.Expr],
    velocity: Mapping[sp.Symbol, sp.Expr],
    wanted: Callable[[Any, dict[sp.Symbol, Any]], Any],
    confirm: Callable[[sp.Expr], bool],
    entry: str,
) -> tuple[sp.Expr, list[Edit]] | None:
    """Edits after which the derivative of `expr` along `velocity` is `wanted(its value, the point)`.

    The derivative is taken by a complex step, so that the search needs only values.
    """
    full = [scope.full(e) for e in (expr, *others, *velocity.values())]
    arrays = Space(scope, [*full, *velocity]).draws(60, True)
    defined = np.flatnonzero(np.isfinite(floats(full, arrays)).all(axis=0))[:1]
    point = {symbol: array[defined] for symbol, array in arrays.items()}
    if not len(defined):
        return None
    speeds = dict(zip(velocity, floats(full[-len(velocity) :], point), strict=True))
    moved = {symbol: value + 1j * STEP * speeds.get(symbol, 0) for symbol, value in point.items()}
    inside = set().union(*(e.free_symbols for e in (expr, *full)))
    symbols = list(
        sp.ordered(
            inside | {s for s, meaning in scope.abbreviations().items() if meaning.free_symbols <= inside}
        )
    )
    values = dict(zip(symbols, floats([scope.full(symbol) for symbol in symbols], moved), strict=True))
    scale = sum(np.abs(floats([full[0]], {**point, s: moved[s]})[0].imag) for s in velocity) / STEP

    def accept(value: Any) -> Any:
        target = wanted(value.real, point)
        return (np.abs(value.imag / STEP - target) <= 1e-10 * (scale + np.abs(target)))[..., 0]

    search = Search(expr, values, accept)
    return search.repair(1, confirm, entry, scope.write) or search.repair(2, confirm, entry, scope.write)
