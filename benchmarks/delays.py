"""Delay runs beside jitcdde, which needs `pip install jitcdde` and a C compiler; and diagrams of equilibria.

The run is delayed_reserve to t = 200. The error is the largest one against jitcdde at 1e-11. jitcdde runs at a
tolerance of 1e-8, and symfish at the loosest that errs no more.
"""

import os
import tempfile
import warnings
from contextlib import chdir

import numpy as np
from timing import in_new_process, seconds

import symfish as sf

TIMES, EFFORTS = np.arange(10.0, 201), np.linspace(0.15, 0.25, 2000)


def jitcdde_runner():
    import symengine
    from jitcdde import jitcdde, t, y

    effort = symengine.Symbol("E")
    rates = [
        y(0) * (1 - y(0)) - 0.1 * y(0) + 0.1 * y(1),
        y(1) * (1 - y(1, t - 2.5)) + 0.1 * y(0) - (0.1 + effort) * y(1),
    ]
    solver = jitcdde(rates, control_pars=[effort], delays=[2.5], verbose=False)
    solver.compile_C()

    def run(value, tolerance=1e-8):
        warnings.simplefilter("ignore")
        solver.purge_past()
        solver.constant_past([0.5, 0.5])
        solver.set_parameters(value)
        solver.set_integration_parameters(rtol=tolerance, atol=tolerance, first_step=1e-3, min_step=1e-14)
        solver.step_on_discontinuities()
        return np.array([solver.integrate(time) for time in TIMES])

    return run


def first_answer(rtol):
    import jitcdde  # noqa: F401, since imports are not timed

    model, simulate = sf.load("delayed_reserve"), sf.simulate
    return seconds(lambda: simulate(model, TIMES, rtol=rtol)), seconds(lambda: jitcdde_runner()(0.2))


def diagram(name, parameter, ends):
    model, bifurcations = sf.load(name), sf.bifurcations
    return seconds(lambda: bifurcations(model, {parameter: ends}, cycles=False))


def compare():
    model, run = sf.load("delayed_reserve"), jitcdde_runner()
    exact = run(0.2, 1e-11)
    target = np.abs(run(0.2) - exact).max()
    for rtol in np.logspace(-4, -11, 29):
        if (error := np.abs(sf.simulate(model, TIMES, rtol=rtol).values - exact).max()) <= target:
            break
    ours, theirs = in_new_process(first_answer, rtol)
    print(f"errors: symfish {error:.1e} at rtol {rtol:.1e}, jitcdde {target:.1e}")
    print(f"first answer: symfish {ours:.2f} s, jitcdde {theirs:.1f} s: {theirs / ours:.0f} times as long")
    first, ours = (
        seconds(lambda: sf.sweep(model, {"E": EFFORTS}, TIMES, rtol=rtol, threads=1), n) for n in (1, 3)
    )
    theirs, ours = seconds(lambda: [run(value) for value in EFFORTS[::100]], 3) / 20, ours / len(EFFORTS)
    print(
        f"a run of a sweep: symfish {ours * 1e3:.2f} ms, "
        f"jitcdde {theirs * 1e3:.1f} ms: {theirs / ours:.0f} times as long"
    )
    print(f"the first sweep, with compiling: {first:.1f} s")


if __name__ == "__main__":
    with (
        tempfile.TemporaryDirectory() as os.environ["SYMFISH_CACHE"],
        chdir(os.environ["SYMFISH_CACHE"]),
    ):  # jitcdde builds where it stands
        compare()
    for job in (
        ("prey_reserve", "E", (0, 500)),
        ("marine_reserve", "r", (0.01, 1)),
        ("food_chain", "K", (0.1, 30)),
    ):
        print(f"diagram of {job[0]} along {job[1]}: {in_new_process(diagram, *job):.2f} s")
