"""Sweeps beside heyoka's batch mode and a loop over solve_ivp. Needs `pip install --only-binary :all: heyoka`.

Every parameter varies by up to 20%. The error is the largest relative one in 64 runs, against heyoka at 1e-15.
The peers run at a tolerance of 1e-8; symfish runs at the loosest that errs no more than heyoka.
"""

import os
import sys
import tempfile

import heyoka
import numpy as np
import sympy as sp
from scipy.integrate import solve_ivp
from timing import in_new_process, peak_megabytes, seconds

import symfish as sf

TIMES, RUNS, CHECKED = np.arange(24.0), 65536, 64
# These efforts fall below 1e-14 and recover. Both peers lose them and blow up, unless given their logarithms.
LOGGED = {"tilapia_perch": ("E_T", "E_N")}


def drawn(model, count):
    factors = np.random.default_rng(0).uniform(0.8, 1.2, (count, len(model.parameters))).T
    return {p: float(model.values[p]) * row for p, row in zip(model.parameters, factors, strict=True)}


class Problem:
    """A model as the peers get it."""

    def __init__(self, name):
        self.model = model = sf.load(name)
        logged = [model.symbol(x) for x in LOGGED.get(name, ())]
        powers = {x: sp.exp(x) for x in logged}
        self.rates = [(rate / x if x in logged else rate).xreplace(powers) for x, rate in model.rates.items()]
        self.logged = [model.states.index(x) for x in logged]
        self.start = np.array([float(model.initial[x]) for x in model.states])
        self.start[self.logged] = np.log(self.start[self.logged])

    def states(self, found):
        found[..., self.logged] = np.exp(found[..., self.logged])
        return found

    def by_heyoka(self, tolerance, lanes):
        model = self.model
        variables = heyoka.make_vars(*(f"x{i}" for i in range(len(model.states))))
        parameters = [heyoka.par[i] for i in range(len(model.parameters))]
        function = sp.lambdify([*model.states, *model.parameters], self.rates, [{"exp": heyoka.exp}])
        system = list(zip(variables, function(*variables, *parameters), strict=True))
        start, grid = (np.repeat(column[:, None], lanes, axis=1) for column in (self.start, TIMES))
        integrator = heyoka.taylor_adaptive_batch(system, start, tol=tolerance, fast_math=True)

        def run(table):
            out = np.empty((table.shape[1], len(TIMES), len(model.states)))
            for first in range(0, table.shape[1], lanes):
                integrator.set_time(0.0)
                integrator.state[:], integrator.pars[:] = start, table[:, first : first + lanes]
                out[first : first + lanes] = integrator.propagate_grid(grid)[-1].transpose(2, 0, 1)
            return self.states(out)

        return run

    def by_scipy(self, table):
        model, options = self.model, {"rtol": 1e-8, "atol": 1e-10}
        rates = sp.lambdify([model.time, model.states, *model.parameters], self.rates, "numpy")
        with np.errstate(all="ignore"):
            runs = [
                solve_ivp(rates, (0, 23), self.start, "DOP853", TIMES, args=tuple(p), **options)
                for p in table.T
            ]
        return self.states(np.array([run.y.T for run in runs]))


def first_call(name):
    model, sweep = sf.load(name), sf.sweep
    return seconds(lambda: sweep(model, drawn(model, 1000), TIMES))


def million():
    model, sobol = sf.load("prey_reserve"), sf.sobol
    return seconds(lambda: sobol(model, None, TIMES, samples=65536)), peak_megabytes()


def compare(name):
    problem = Problem(name)
    model = problem.model
    values = drawn(model, RUNS)
    table, few = np.array(list(values.values())), {p: row[:CHECKED] for p, row in values.items()}
    exact = problem.by_heyoka(1e-15, 4)(table[:, :CHECKED])
    scale = np.maximum(np.abs(exact), 1e-3 * np.abs(exact).max(axis=1, keepdims=True))

    def error(found):
        return (np.abs(found - exact) / scale).max()

    runners = [problem.by_heyoka(1e-8, lanes) for lanes in (4, 8, 16)]
    target = error(runners[0](table[:, :CHECKED]))
    for rtol in np.logspace(-4, -12, 49):
        if (ours := error(sf.sweep(model, few, TIMES, rtol=rtol, engine="compiled").values)) <= target:
            break
    # The contestants take turns, so that a slow spell of the machine falls on all alike.
    jobs = [lambda n=n: sf.sweep(model, values, TIMES, rtol=rtol, threads=n) for n in (1, 2)]
    jobs += [lambda run=run: run(table[:, :8192]) for run in runners]
    one, two, *peers = np.min([[seconds(job) for job in jobs] for _ in range(7)], axis=0)
    one, two, peer = one / RUNS, two / RUNS, min(peers) / 8192
    loop, slack = (
        seconds(lambda: problem.by_scipy(table[:, :CHECKED])) / CHECKED,
        error(problem.by_scipy(table[:, :CHECKED])),
    )
    print(f"{name}: symfish {one * 1e6:.2f} us at rtol {rtol:.1e}, error {ours:.1e}")
    print(f"    two threads: {one / two:.2f} times as fast")
    print(f"    heyoka {peer * 1e6:.1f} us, error {target:.1e}: {peer / one:.1f} times as long")
    print(f"    solve_ivp {loop * 1e6:.0f} us, error {slack:.1e}: {loop / one:.0f} times as long")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as os.environ["SYMFISH_CACHE"]:
        for name in sys.argv[1:] or ("prey_reserve", "marine_reserve", "tilapia_perch"):
            cold, warm = (in_new_process(first_call, name) for _ in range(2))
            compare(name)
            print(f"    first call {cold:.1f} s; in a later process {warm:.1f} s")
        if not sys.argv[1:]:
            print(
                "Sobol, 14 parameters, 1,048,576 runs: {:.1f} s, {:.0f} MB".format(*in_new_process(million))
            )
