"""The paper's Figure 3 problem beside py-pde's solvers, growth with the grid, and the best profile of effort."""

import tracemalloc

import numpy as np
import pde
from scipy.interpolate import CubicSpline
from scipy.linalg import solve_banded
from scipy.optimize import minimize
from timing import seconds

import symfish as sf

MODEL, END = sf.load("depensation_diffusion"), 20.0


def peers() -> dict:
    """Each stepper is compiled once, so that only a warm run is timed."""
    grid = pde.CartesianGrid([(0, 1)], 400)
    equation = pde.PDE({"N": "N * (1 - N) * (N / 0.1 - 1) - 0.5 * N + 0.01 * laplace(N)"}, bc={"value": 0})
    start = pde.ScalarField.from_expression(grid, "sin(pi * x)")
    solvers = {
        "Euler": (pde.EulerSolver(equation, backend="numba"), 2.5e-4),
        "adaptive Euler": (pde.EulerSolver(equation, backend="numba", adaptive=True), 1e-4),
        "adaptive Runge-Kutta": (pde.RungeKuttaSolver(equation, backend="numba", adaptive=True), 1e-4),
        **{
            name: (
                pde.ScipySolver(equation, backend="numba", method=name, rtol=1e-5, atol=1e-8, **more),
                1e-4,
            )
            for name, more in (("BDF", {}), ("LSODA", {}))
        },
    }

    def runner(solver: object, step: float) -> object:
        stepper = solver.make_stepper(start, step)

        def run() -> tuple:
            state = start.copy()
            stepper(state, 0.0, END)
            return grid.axes_coords[0], state.data

        return run

    return {name: runner(*pair) for name, pair in solvers.items()}


def by_differences(cells: int) -> float:
    """The best profile's yield, by L-BFGS-B with SciPy's own finite differences."""
    d, last = 0.01 * cells**2, [0.5 * np.sin(np.pi * np.arange(1, cells) / cells)]

    def loss(b: np.ndarray) -> float:
        u, beside = last[0], np.full(cells - 1, d)
        for _ in range(30):
            residual = u * (1 - u - b) + d * np.diff(u, 2, prepend=0, append=0)
            u = u - (step := solve_banded((1, 1), [beside, 1 - 2 * u - b - 2 * d, beside], residual))
            if np.abs(step).max() < 1e-13:
                break
        last[0] = u
        return -b @ u

    found = minimize(loss, np.full(cells - 1, 0.44), bounds=[(0, 1)] * (cells - 1), options={"maxfun": 10**6})
    return -found.fun / cells


if __name__ == "__main__":
    exact = sf.simulate(MODEL, [END], rtol=1e-9)
    truth = CubicSpline(exact.x, exact["N"][0])
    rows = {}
    for name, run in peers().items():
        x, u = run()
        rows[name] = seconds(run, 3), np.abs(u - truth(x)).max()
        print(f"py-pde, {name}: {rows[name][0]:.3f} s, error {rows[name][1]:.1e}")
    best, error = min(rows.values())
    options = [{"cells": n, "rtol": 1e-4} for n in (100, 200, 400, 800)]
    for given in [
        next(
            o
            for o in options
            if np.abs((r := sf.simulate(MODEL, [END], **o))["N"][0] - truth(r.x)).max() <= error
        ),
        {},
    ]:
        run, own = (
            sf.simulate(MODEL, [END], **given),
            seconds(lambda given=given: sf.simulate(MODEL, [END], **given), 7),
        )
        own_error = np.abs(run["N"][0] - truth(run.x)).max()
        print(
            f"symfish {given}: {own:.4f} s, error {own_error:.1e}; py-pde's best: {best / own:.1f} times as long"
        )
    for cells in (1000, 10_000):
        own = seconds(lambda cells=cells: sf.simulate(MODEL, [END], cells=cells), 5)
        tracemalloc.start()
        sf.simulate(MODEL, [END], cells=cells)
        print(f"{cells} cells: {own:.3f} s, {tracemalloc.get_traced_memory()[1] / 1e6:.2f} MB")
        tracemalloc.stop()
    for name, most in (("fisher_kpp", 1), ("depensation_diffusion", 3)):
        found = []
        own = seconds(
            lambda n=name, m=most, f=found: f.append(
                sf.harvest(sf.load(n), "b", "b N", max_effort=m, cells=400)
            ),
            2,
        )
        print(f"the best effort for {name} on 400 cells: {own:.2f} s, yield {found[0].optimal.catch:.6f}")
    yields = []
    peer = seconds(lambda: yields.append(by_differences(400)))
    print(f"for fisher_kpp by finite differences: {peer:.1f} s, yield {yields[0]:.6f}")
