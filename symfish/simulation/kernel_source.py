"""The source of a sweep's kernel: DOP853 on many runs at once, each with its own step.

All numbers live in one flat array, in rows of LANES, and every loop over a row has constant bounds, so that LLVM
turns it into SIMD. A lane whose run ends takes the next. Steps land on the output times and the knots. No lane
reads another, so a run's result does not depend on which runs are beside it.
"""

from collections.abc import Sequence

import sympy as sp
from scipy.integrate import DOP853

from symfish.simulation.straight_code import Code

LANES = 64
DONE, BLOW_UP, UNDEFINED, HANDED_OVER = range(4)
_MAX_STEPS = 200_000  # an explicit run that would take more is left to a stiff method

_SOURCE = """\
import math

import numpy as np
from numba import njit

OPTIONS = dict(nogil=True, error_model="numpy", fastmath={{"contract", "nsz"}})


@njit(**OPTIONS)
def rates(w, node):
    for j in range({lanes}):
{rates}


@njit(**OPTIONS)
def step(w, tolerances):
{stages}
    for i in range({size}):
        rtol, atol, floor = tolerances[0], tolerances[1 + i], tolerances[{size} + 1 + i]
        for j in range({lanes}):
            k = np.uint64(i * {lanes} + j)
            old = w[np.uint64({x}) + k]
            change = {change}
            w[np.uint64({y}) + k] = old + change
            weight = 1.0 / ((floor if old == 0.0 else atol) + rtol * max(abs(old), abs(old + change)))
            w[np.uint64({high}) + k] = (({fifth}) * weight) ** 2
            w[np.uint64({low}) + k] = ((change - ({third})) * weight) ** 2
    for i in range(1, {size}):
        for j in range({lanes}):
            w[{high} + j] += w[np.uint64({high} + i * {lanes} + j)]
            w[{low} + j] += w[np.uint64({low} + i * {lanes} + j)]
    for j in range({lanes}):
        high = w[{high} + j]
        square = high * high / (high + 0.01 * w[{low} + j] + 1e-300)
        square = square if square < 1e100 else 1e100
        w[{high} + j] = square
        factor = min(max(0.85 / math.sqrt(math.sqrt(math.sqrt(math.sqrt(square)))), 0.2), 6.0)
        is_good, h = square <= 1.0, w[{h} + j]
        t = (w[{stop} + j] if w[{lands} + j] == 1.0 else w[{t} + j] + h) if is_good else w[{t} + j]
        w[{t} + j] = t
        w[{lands} + j] = w[{lands} + j] if is_good else 0.0
        w[{wanted} + j] = max(h * factor, w[{wanted} + j]) if factor == 6.0 else h * factor
        w[{count} + j] += 1.0
    for i in range({size}):
        for j in range({lanes}):
            k = np.uint64(i * {lanes} + j)
            new, old = w[np.uint64({y}) + k], w[np.uint64({x}) + k]
            w[np.uint64({x}) + k] = new if w[{high} + j] <= 1.0 else old


@njit("void(f8[:, ::1], f8[::1], i8[::1], f8[::1], f8[:, :, ::1], i1[::1], f8[::1], i8[::1])", cache=CACHE, **OPTIONS)
def integrate(inputs, stops, slots, tolerances, values, status, reached, halt):
    w = np.zeros({total})
    runs, places = np.full({lanes}, -1), np.zeros({lanes}, np.int64)
    waiting, active, end = 0, 1, stops[-1]
    while active and not halt[0]:
        active = 0
        for j in range({lanes}):
            run, t = runs[j], w[{t} + j]
            if run >= 0 and w[{lands} + j] == 1.0:
                slot = slots[places[j]]
                if slot >= 0:
                    for i in range({size}):
                        values[run, slot, i] = w[{x} + i * {lanes} + j]
                places[j] += 1
                if places[j] == len(stops):
                    status[run], run = {done}, -1
                else:
                    w[{start} + j], w[{stop} + j] = t * (1 + 1e-13), stops[places[j]]
            elif run >= 0 and (w[{wanted} + j] <= 1e-14 * t + 1e-290 or w[{count} + j] > 2000.0):
                spare = w[{count} + j] - 2.0 * places[j]
                if w[{wanted} + j] <= 1e-14 * t + 1e-290 or (spare > 2000.0 and spare * end > {most} * t):
                    largest, scale = 0.0, 1e-300
                    for i in range({size}):
                        largest, scale = max(largest, abs(w[{x} + i * {lanes} + j])), max(scale, abs(inputs[run, i]))
                    has_grown = w[{wanted} + j] <= 1e-14 * t and largest > 1e8 * max(scale, 1.0)
                    status[run] = {blow_up} if has_grown else {handed_over}
                    for i in range({size}):
                        if t == 0.0 and not math.isfinite(w[{k} + i * {lanes} + j]):
                            status[run] = {undefined}
                    reached[run], run = t, -1
            if run < 0 and waiting < len(inputs):
                run, waiting, places[j] = waiting, waiting + 1, 0
                for i in range({inputs}):
                    w[{x} + i * {lanes} + j] = inputs[run, i]
                w[{t} + j], w[{count} + j], w[{wanted} + j] = 0.0, 0.0, 0.05 * stops[0]
                w[{start} + j], w[{stop} + j] = 1e-20 * stops[0], stops[0]
            runs[j] = run
            active += run >= 0
        for j in range({lanes}):
            # What is left to the next stop is cut into equal steps.
            left = w[{stop} + j] - w[{t} + j]
            pieces = max(np.ceil(left / w[{wanted} + j] - 0.05), 1.0)
            w[{h} + j], w[{lands} + j] = left / pieces, pieces
        step(w, tolerances)
"""


def kernel_source(
    rates: Sequence[sp.Expr], states: Sequence[sp.Symbol], time: sp.Symbol, constants: Sequence[sp.Symbol]
) -> str:
    """A row of the kernel's `inputs` has the starts, and then the constants."""
    size, rows, total = len(states), {}, 0
    heights = {"x": size + len(constants), "y": size, "k": 12 * size, "high": size, "low": size}
    for name, height in (
        heights | dict.fromkeys(("t", "h", "wanted", "start", "stop", "lands", "count"), 1)
    ).items():
        rows[name], total = total, total + height * LANES

    def cell(name: str, row: int = 0) -> str:
        return f"w[{rows[name] + row * LANES} + j]"

    def combination(weights: Sequence[float], index: str) -> str:
        terms = ((float(a), rows["k"] + s * size * LANES) for s, a in enumerate(weights) if a)
        return " + ".join(f"{a!r} * w[np.uint64({offset}) + {index}]" for a, offset in terms)

    names = {
        **{x: f"y{i}" for i, x in enumerate(states)},
        **{c: f"c{i}" for i, c in enumerate(constants)},
        time: "t",
    }
    code = Code(names)
    results = [code.of(rate) for rate in rates]
    lines = [f"y{i} = {cell('y', i)}" for i in range(size)] + [
        f"c{i} = {cell('x', size + i)}" for i in range(len(constants))
    ]
    lines += [
        f"h = {cell('h')}",
        f"t = min(max({cell('t')} + node * h, {cell('start')}), {cell('stop')} * (1 - 1e-13))",
    ]
    lines += [
        *code.lines,
        *(f"{cell('k', 11 * size + i)} = h * {result}" for i, result in enumerate(results)),
    ]
    stages = []  # `rates` always writes the last slope, because LLVM needs constant offsets; each stage moves it
    for s, node in enumerate(DOP853.C):
        value = " + ".join(
            filter(None, [f"w[{rows['x']} + j]", combination(DOP853.A[s, :s], "np.uint64(j)")])
        )
        stages.append(f"for j in range({size * LANES}):")
        stages += [f"    {cell('k', (s - 1) * size)} = {cell('k', 11 * size)}"] if s else []
        stages += [f"    {cell('y')} = {value}", f"rates(w, {float(node)!r})"]
    return _SOURCE.format(
        rates="\n".join(" " * 8 + line for line in lines),
        stages="\n".join(" " * 4 + line for line in stages),
        change=combination(DOP853.B, "k"),
        fifth=combination(DOP853.E5[:12], "k"),
        third=combination(DOP853.B - DOP853.E3[:12], "k"),
        lanes=LANES,
        size=size,
        inputs=size + len(constants),
        total=total,
        most=float(_MAX_STEPS),
        done=DONE,
        blow_up=BLOW_UP,
        undefined=UNDEFINED,
        handed_over=HANDED_OVER,
        **rows,
    )
