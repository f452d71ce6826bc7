"""The source of the delay solver, which runs as it stands for one run and compiled for many.

It is Dormand and Prince's pair of order 5, and the past is its dense output. Steps land on the breakpoints: the
start and the knots, and their images under the delays until they are too smooth to matter. A step that is longer
than a delay reads its own dense output, and is repeated until that settles.
"""

import math
from collections.abc import Sequence

import sympy as sp
from scipy.integrate import RK45

from symfish.simulation.kernel_source import BLOW_UP, DONE, HANDED_OVER, UNDEFINED
from symfish.simulation.straight_code import Code

STUCK, TOO_LONG = 4, 5

_SOURCE = """\
import math

import numpy as np

{header}


@guarded
def rates(t, y, z, c, k, at):
{rates}


@guarded
def history(t, c, lag, z, at):
{history}


@jit
def doubled(old):
    new = zeros(2 * len(old))
    for i in range(len(old)):
        new[i] = old[i]
    return new


@jit
def dense(store, at, i, t):
    u, p = (t - store[at]) / store[at + 1], at + 2 + 5 * i
    return store[p] + u * (store[p + 1] + u * (store[p + 2] + u * (store[p + 3] + u * store[p + 4])))


@jit
def slope(t, y, z, c, k, at, store, newest, cursors):
    for j in range({count}):
        i, delay = {lagged}[j], c[{delays} + j]
        if delay == 0.0:
            z[j] = y[i]
        elif t < delay:
            history(t - delay, c, j, z, j)
        else:
            place = min(int(cursors[j]), newest)
            while place < newest and store[place + {width}] <= t - delay:
                place += {width}
            while place > 0 and store[place] > t - delay:
                place -= {width}
            cursors[j], z[j] = place, dense(store, place, i, t - delay)
    rates(t, y, z, c, k, at)


@jit
def solve(c, times, knots, tolerances, most, out, last, halt):
    x, y, z, k, cursors = zeros({size}), zeros({size}), zeros({count}), zeros(7 * {size}), zeros({count})
    store, waiting, end, rtol = zeros(256 * {width}), zeros(64), times[-1], tolerances[0]
    shortest, longest = math.inf, 0.0
    for j in range({count}):
        delay = c[{delays} + j]
        if not 0.0 <= delay < math.inf:
            return {undefined}, 0.0, 0
        shortest, longest = min(shortest, delay) if delay > 0.0 else shortest, max(longest, delay)
    for i in range({size}):
        x[i] = c[i]
    t, wanted, stop, mark, status = 0.0, 1e-4 * end, 0.0, 0.0, {done}
    row, steps, stiff, here, knot, count = 1, 0, 0, 0, 0, 0
    while t < end and not halt[0]:
        if t >= stop:
            # `knots` and `waiting` hold pairs: a breakpoint's time, and how often it has been passed on.
            now, lowest, j = t * (1 + 1e-12), 99.0, 0
            while j < count:
                if waiting[j] <= now:
                    lowest, count = min(lowest, waiting[j + 1]), count - 2
                    waiting[j], waiting[j + 1] = waiting[count], waiting[count + 1]
                else:
                    j += 2
            is_last = False
            while not is_last:
                when, order, is_last = t, lowest, knot == len(knots) or knots[knot] > now
                if not is_last:
                    when, order, knot = knots[knot], knots[knot + 1], knot + 2
                for j in range({count} if order < {levels} else 0):
                    waiting = doubled(waiting) if count == len(waiting) else waiting
                    waiting[count], waiting[count + 1] = when + c[{delays} + j], order + 1.0
                    count += 2 if waiting[count] > now else 0
            stop = knots[knot] if knot < len(knots) else end
            for j in range(0, count, 2):
                stop = min(stop, waiting[j])
            stop = stop if stop < end * (1 - 1e-12) else end
            store[1] = store[1] if here else 1.0
            slope(t * (1 + 1e-13) + 1e-20 * stop, x, z, c, k, 0, store, max(here - {width}, 0), cursors)
        pieces = max(math.ceil(min((stop - t) / wanted - 0.05, 9.0)), 1)
        h, late = (stop - t) / pieces if pieces < 9 else wanted, stop * (1 - 1e-13)
        if here == len(store):
            half = here // 2
            if store[half] < t - longest:
                for j in range(half):
                    store[j] = store[half + j]
                here = half
            else:
                store = doubled(store)
        store[here], store[here + 1] = t, h
        for i in range({size}):
            p = here + 2 + 5 * i
            store[p], store[p + 1], store[p + 2], store[p + 3], store[p + 4] = x[i], h * k[i], 0.0, 0.0, 0.0
        error, moved, near, apart = 0.0, 0.0, 0.0, 0.0
        for _ in range(12):
{stages}
            error, moved, near, apart = 0.0, 0.0, 0.0, 0.0
            for i in range({size}):
                allowed = tolerances[1 + i + ({size} if x[i] == 0.0 else 0)] + rtol * max(abs(x[i]), abs(y[i]))
                p = here + 2 + 5 * i
                before = store[p + 2] + store[p + 3] + store[p + 4]
{polynomial}
                part = abs(h * ({error})) / allowed
                error = 1e100 if not part + abs(y[i]) < math.inf else max(error, part)
                moved = max(moved, abs(store[p + 2] + store[p + 3] + store[p + 4] - before) / allowed)
                near = max(near, abs(k[6 * {size} + i] - k[5 * {size} + i]) / allowed)
                apart = max(apart, abs({apart}) / allowed)
            if h <= shortest or moved < 0.1 or error >= 1e100:
                break
        error = max(error, 30.0) if h > shortest and moved >= 0.1 else error
        wanted, steps = h * min(max(0.85 * (error + 1e-10) ** -0.2, 0.2), 5.0), steps + 1
        if error <= 1.0:
            t = stop if pieces == 1 else t + h
            while row < len(times) and times[row] <= t:
                for i in range({size}):
                    out[row * {size} + i] = dense(store, here, i, times[row])
                row += 1
            for i in range({size}):
                x[i], k[i] = y[i], k[6 * {size} + i]
            stiff = stiff + 1 if near > 1.5 * apart else max(stiff - 1, 0)
            here += {width}
        if steps % 20000 == 0:
            status, mark = {too_long} if steps + 20000.0 * (end - t) / (t - mark + 1e-290) > most else status, t
        if error > 1.0 and wanted <= 1e-14 * t + 1e-290:
            status = {stuck} if t > 0.0 else {undefined}
        elif stiff > 100 and end - t > 0.05 * most * h:
            status = {handed_over}
        if status != {done}:
            for i in range({size}):
                last[i] = x[i]
                status = {blow_up} if abs(x[i]) > 1e8 * max(abs(c[i]), 1.0) and error > 1.0 else status
            for j in range({count}):
                last[{size} + j] = z[j]
            break
    return status, t, steps


@entry
def integrate(inputs, times, knots, tolerances, most, values, status, reached, last, halt):
    for run in range(len(inputs)):
        status[run], reached[run], last[-1] = solve(inputs[run], times, knots, tolerances, most,
        values[run], last, halt)
"""
_COMPILED = """\
from numba import njit

zeros, jit = np.zeros, njit(nogil=True, error_model="numpy", no_cpython_wrapper=True, no_cfunc_wrapper=True)
guarded = jit
SIGNATURE = "void(f8[:, ::1], f8[::1], f8[::1], f8[::1], f8, f8[:, ::1], i1[::1], f8[::1], f8[::1], i8[::1])"
entry = njit(SIGNATURE, cache=CACHE, nogil=True, error_model="numpy")"""
_PLAIN = """\
jit = entry = lambda function: function


def zeros(count):
    return [0.0] * count


def guarded(function):
    def call(*arguments):
        try:
            function(*arguments)
        except (ArithmeticError, ValueError):
            arguments[-2][arguments[-1]] = math.nan

    return call"""


def levels_for(delays: int) -> int:
    """How often a breakpoint is passed on. With many delays, the step control must find the faintest ones."""
    return max(level for level in range(1, 7) if level == 1 or math.comb(delays + level, level) <= 2000)


def delay_source(
    rates: Sequence[sp.Expr],
    states: Sequence[sp.Symbol],
    time: sp.Symbol,
    constants: Sequence[sp.Symbol],
    lags: dict[sp.Symbol, int],
    pasts: Sequence[sp.Expr],
    levels: int,
) -> tuple[str, str]:
    """Plain, and for numba. A run's inputs are the starts, the constants, and the delay of each of `lags`."""
    size = len(states)
    names = {
        time: "t",
        **{x: f"y[{i}]" for i, x in enumerate(states)},
        **{z: f"z[{j}]" for j, z in enumerate(lags)},
    }
    names |= {c: f"c[{size + i}]" for i, c in enumerate(constants)}

    def indented(lines: Sequence[str], depth: int) -> str:
        return "\n".join("    " * depth + line for line in lines)

    def combination(weights: Sequence[float]) -> str:
        return " + ".join(f"{float(a)!r} * k[{s * size} + i]" for s, a in enumerate(weights) if a)

    code, history, stages = Code(names), [], []
    results = [f"k[at + {i}] = {code.of(rate)}" for i, rate in enumerate(rates)]
    for j, past in enumerate(pasts):
        own = Code(names)
        last = f"z[at] = {own.of(past)}"
        history += [f"if lag == {j}:", indented([*own.lines, last], 2)[4:]]
    for s, (weights, node) in enumerate(zip([*RK45.A[1:], RK45.B], [*RK45.C[1:], 1], strict=True), 1):
        stages += [f"for i in range({size}):", f"    y[i] = x[i] + h * ({combination(weights)})"]
        stages.append(
            f"slope(min(t + {float(node)!r} * h, late), y, z, c, k, {s * size}, store, here, cursors)"
        )
    parts = {
        "rates": indented([*code.lines, *results], 1),
        "history": indented(history, 1),
        "stages": indented(stages, 3),
        "polynomial": indented(
            [f"store[p + {d + 1}] = h * ({combination(RK45.P[:, d])})" for d in (1, 2, 3)], 4
        ),
        "error": combination(RK45.E),
        "apart": combination(RK45.B - [*RK45.A[5], 0]),
    }
    sizes = {
        "size": size,
        "count": len(lags),
        "lagged": tuple(lags.values()),
        "delays": size + len(constants),
        "width": 2 + 5 * size,
        "levels": levels,
    }
    codes = {
        "done": DONE,
        "blow_up": BLOW_UP,
        "undefined": UNDEFINED,
        "handed_over": HANDED_OVER,
        "stuck": STUCK,
        "too_long": TOO_LONG,
    }
    return _SOURCE.format(header=_PLAIN, **parts, **sizes, **codes), _SOURCE.format(
        header=_COMPILED, **parts, **sizes, **codes
    )
