"""The paper's Figure 3 problem beside py-pde's solvers, growth with the grid, and the best profile of effort."""

import tracemalloc
from functools import partial

import numpy as np
import pde
from scipy.interpolate import CubicSpline
from scipy.linalg import solve_banded
from scipy.optimize import minimize
from timing import seconds

import symfish as sf

MODEL, END = sf.load("depensation_diffusion"), 20.0


def peers() -> dict:
    """Each is run once before it is timed. `solve` compiles its Euler loop at every call; a kept stepper does not."""
    grid = pde.CartesianGrid([(0, 1)], 400)
    equation = pde.PDE({"N": "N * (1 - N) * (N / 0.1 - 1) - 0.5 * N + 0.01 * laplace(N)"}, bc={"value": 0})
    start = pde.ScalarField.from_expression(grid, "sin(pi * x)")
    stepper = pde.EulerSolver(equation, backend="numba").make_stepper(start, 2.5e-4)

    def stepped() -> tuple:
        stepper(state := start.copy(), 0.0, END)
        return grid.axes_coords[0], state.data

    def solved(**options: object) -> object:
        return lambda: (grid.axes_coords[0], equation.solve(start, END, tracker=None, **options).data)

    scipy = {"solver": "scipy", "rtol": 1e-3, "atol": 1e-6}
    return {
        "Euler by solve": solved(solver="euler", dt=2.5e-4),
        "Euler by a kept stepper": stepped,
        "BDF": solved(**scipy, method="BDF"),
        "LSODA": solved(**scipy, method="LSODA"),
        "LSODA, told the bands": solved(**scipy, method="LSODA", lband=1, uband=1),
    }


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

    def own_run(**options: object) -> tuple:
        run = sf.simulate(MODEL, [END], **options)
        return run.x, run["N"][0]

    runs = {f"symfish {given}": partial(own_run, **given) for given in ({"cells": 400, "rtol": 1e-2}, {})}
    times = []
    for name, run in (runs | {f"py-pde, {name}": run for name, run in peers().items()}).items():
        x, u = run()
        times.append(seconds(run, 5))
        error = np.abs(u - truth(x)).max()
        print(f"{name}: {times[-1]:.4f} s, {times[-1] / times[0]:.1f} times the first; error {error:.1e}")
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
