"""One run of prey_reserve, beside hand-written solve_ivp with its best method and tolerance for that error."""

import numpy as np
from scipy.integrate import solve_ivp
from timing import seconds

from symfish import load, simulate

TIMES = np.arange(24.0)


def rates(t: float, state: np.ndarray) -> list[float]:
    n1, n2, p = state
    return [
        3 * n1 * (1 - n1 / 110) + 0.4 * n2 - 0.5 * n1 - 0.3 * n1 * p - 0.02 * n1,
        1.5 * n2 * (1 - n2 / 100) - 0.4 * n2 + 0.5 * n1 - 0.2 * n2 * p,
        p * (-0.6 - 0.05 * p + 0.03 * n1 + 0.02 * n2),
    ]


def by_hand(method: str, rtol: float) -> np.ndarray:
    return solve_ivp(rates, (0, 23), [50, 50, 45], method, TIMES, rtol=rtol, atol=rtol / 100).y.T


if __name__ == "__main__":
    model, exact = load("prey_reserve"), by_hand("Radau", 1e-13)
    first = seconds(lambda: simulate(model, TIMES))
    later = seconds(lambda: simulate(model.with_values(E=2), TIMES), 20)
    error = np.abs(simulate(model, TIMES).values / exact - 1).max()
    print(
        f"symfish: error {error:.1e}; first run, with compiling, {first * 1e3:.1f} ms; later runs {later * 1e3:.1f} ms"
    )
    for method in ("RK45", "DOP853", "LSODA"):
        rtol = next(
            r for r in np.logspace(-7, -13, 25) if np.abs(by_hand(method, r) / exact - 1).max() <= error
        )
        peer = seconds(lambda method=method, rtol=rtol: by_hand(method, rtol), 20)
        ratios = f"{peer / first:.2f} times the first run, {peer / later:.2f} times a later one"
        print(f"{method} at rtol {rtol:.1e}: {peer * 1e3:.1f} ms, {ratios}")
