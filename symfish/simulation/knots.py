"""The times at which a rate jumps, bends or peaks, so that no step can pass over a short pulse."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
import sympy as sp

from symfish.algebra.calculus import derivative
from symfish.errors import InputError
from symfish.simulation.compiled import Compiled, compiled

MAX_KNOTS = 200_000
NEARBY = 1e-13  # relative distance at which a rate is evaluated beside a knot


def _levels(node: sp.Basic, time: sp.Symbol) -> Iterator[tuple[sp.Expr, bool]]:
    """Expressions whose zeros matter to a node; with True, their whole values do."""
    if isinstance(node, sp.floor | sp.ceiling | sp.Mod):
        yield (node.args[0] / node.args[1] if isinstance(node, sp.Mod) else node.args[0]), True
    elif isinstance(node, sp.sin | sp.cos | sp.tan | sp.cot | sp.sec | sp.csc):
        yield 2 * node.args[0] / sp.pi, True
    elif isinstance(node, sp.Min | sp.Max) or node.is_Relational:
        yield from ((a - b, False) for i, a in enumerate(node.args) for b in node.args[:i])
    elif isinstance(node, sp.Heaviside | sp.sign | sp.Abs):
        yield node.args[0], False
    elif isinstance(node, sp.exp | sp.tanh | sp.cosh | sp.sech | sp.erf):
        yield from ((node.args[0] - level, False) for level in (-1, 1))
    elif node.is_Add:
        yield from ((derivative(node, time), False), (node, False))


def crossings(function: Callable[[Any], Any], grid: Any, whole: bool) -> Any:
    """Where a function crosses zero, or any whole number, between neighbours in the grid. By bisection."""
    values = function(grid)
    steps = np.floor(values) if whole else np.where(np.isnan(values), np.nan, (values >= 0) - 1.0)
    counts = np.nan_to_num(np.abs(np.diff(steps)), nan=0, posinf=0)
    if counts.sum() > MAX_KNOTS:
        raise InputError(f"The rates switch or swing more than {MAX_KNOTS} times. Simulate a shorter time.")
    cell = np.repeat(np.arange(len(counts)), counts.astype(int))
    level = np.minimum(steps[cell], steps[cell + 1]) + 1 + np.arange(len(cell)) - np.searchsorted(cell, cell)
    low, high, above = grid[cell], grid[cell + 1], values[cell] >= level
    for _ in range(70 if len(cell) else 0):
        middle = (low + high) / 2
        same = (function(middle) >= level) == above
        low, high = np.where(same, middle, low), np.where(same, high, middle)
    return high


def knot_symbols(rates: Sequence[sp.Expr], time: sp.Symbol, states: Sequence[sp.Symbol]) -> set[sp.Symbol]:
    """The parameters that move a jump or a pulse. A plain wave or decay has none that a step could miss."""

    def inside(node: sp.Basic, is_sharp: bool) -> set[sp.Symbol]:
        if not node.has(time):
            return set()
        is_gentle = (
            node.is_Add
            or node.is_Mul
            or isinstance(node, sp.sin | sp.cos)
            or (node.is_Pow and node.exp in (2, 3, 4))
        )
        is_gentle |= isinstance(node, sp.exp) and not derivative(node.args[0], time).has(time)
        tests = [expr for expr, _ in _levels(node, time)] if is_sharp or not is_gentle else []
        own = {s for expr in tests if expr.has(time) and not expr.has(*states) for s in expr.free_symbols}
        return own.union(*(inside(part, is_sharp or not is_gentle) for part in node.args))

    return set().union(*(inside(rate, False) for rate in rates)) - {time}


@lru_cache(maxsize=64)
def _tests(rates: tuple[sp.Expr, ...], inputs: tuple[sp.Symbol, ...]) -> list[tuple[Compiled, bool]]:
    """The levels that depend on time, which is the first input, and on nothing but the inputs."""
    time = inputs[0]
    nodes = {node: None for rate in rates if rate.has(time) for node in sp.postorder_traversal(rate)}
    tests = {test: None for node in nodes if node.has(time) for test in _levels(node, time)}
    return [
        (compiled([expr], inputs, True), whole)
        for expr, whole in tests
        if time in expr.free_symbols and expr.free_symbols <= set(inputs)
    ]


def knots(
    rates: Sequence[sp.Expr], time: sp.Symbol, values: Mapping[sp.Symbol, float], end: float
) -> list[float]:
    """0, the knots, and `end`. Inner expressions come first, and their knots refine the search for the outer."""
    found, numbers = np.zeros(0), list(map(np.float64, values.values()))
    for function, whole in _tests(tuple(rates), (time, *values)):
        grid = np.concatenate([np.linspace(0, end, 2001), found * (1 - NEARBY), found, found * (1 + NEARBY)])
        with np.errstate(all="ignore"):
            new = crossings(lambda t, f=function, p=numbers: f(t, *p)[0], np.unique(grid), whole)  # type: ignore[misc]
        found = np.union1d(found, new)
    kept = [0.0]
    for knot in found[(found > 1e-18 * end) & (found < end * (1 - 10 * NEARBY))]:
        if knot > kept[-1] * (1 + 10 * NEARBY):
            kept.append(float(knot))
    return [*kept, end]
