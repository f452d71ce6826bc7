"""Equilibria and stability, beside sympy.solve and NumPy. Imports are not timed; caches are cold."""

import random
from itertools import product

import numpy as np
import sympy as sp
from timing import in_new_process, peak_megabytes, seconds

import symfish as sf
from symfish import analyze, numeric_equilibria

PEER_LIMIT = 60


def numeric(name: str) -> float:
    model = sf.load(name)
    return seconds(lambda: numeric_equilibria(model))


def symbolic(name: str) -> tuple[float, float]:
    model = sf.load(name)
    model = model.with_values(dict.fromkeys(model.values))
    return seconds(lambda: analyze(model)), peak_megabytes()


def sympy_solve(name: str, with_values: bool) -> float:
    model = sf.load(name)
    rates = [rate.xreplace(dict(model.values) if with_values else {}) for rate in model.rates.values()]
    return seconds(lambda: sp.solve(rates, model.states))


def community(size: int) -> tuple[float, float, int]:
    """The peer is written for this one kind of model, in floats, and proves nothing."""
    draw, states = random.Random(1), sp.symbols(f"x1:{size + 1}")
    growth = np.array([draw.randrange(50, 150) / 100 for _ in states])
    matrix = np.array([[1 if u == v else draw.randrange(1, 40) / 100 for v in states] for u in states])
    model = sf.Model({x: x * (r - row @ states) for x, r, row in zip(states, growth, matrix, strict=True)})
    counts = []

    def by_hand() -> None:
        stable = 0
        for present in map(np.array, product((False, True), repeat=size)):
            x = np.zeros(size)
            x[present] = np.linalg.solve(matrix[present][:, present], growth[present])
            stable += np.linalg.eigvals(np.diag(growth - matrix @ x) - x[:, None] * matrix).real.max() < 0
        counts.append((2**size, stable))

    def by_symfish() -> None:
        points = numeric_equilibria(model)
        counts.append((len(points), sum(point.verdict == "stable" for point in points)))

    times = seconds(by_symfish), seconds(by_hand)
    assert counts[0] == counts[1]
    return *times, counts[0][0]


def beside(ours: float, peer: float | None, limit: float) -> str:
    if peer is None:
        return f"sympy.solve has no answer in {limit} s (over {limit / ours:.0f} times as long)"
    return f"sympy.solve {peer:.3g} s ({peer / ours:.3g} times as long)"


if __name__ == "__main__":
    ours = in_new_process(numeric, "prey_reserve")
    peer = in_new_process(sympy_solve, "prey_reserve", True, limit=300)
    print(f"prey_reserve, numeric equilibria: {ours:.3f} s; {beside(ours, peer, 300)}")
    for name in ("depensation", "prey_reserve", "marine_reserve", "tilapia_perch"):
        ours, memory = in_new_process(symbolic, name)
        peer = in_new_process(sympy_solve, name, False, limit=PEER_LIMIT)
        print(
            f"{name}, whole symbolic analysis: {ours:.2f} s, {memory:.0f} MB; {beside(ours, peer, PEER_LIMIT)}"
        )
    ours, peer, count = in_new_process(community, 10)
    print(
        f"10 species, {count} equilibria with verdicts: {ours:.1f} s; NumPy by hand {peer:.3f} s ({peer / ours:.3f})"
    )
