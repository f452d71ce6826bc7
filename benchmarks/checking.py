"""Whole papers, beside what a referee would do with SymPy: simplify one of their claims."""

import sympy as sp
from timing import in_new_process, seconds

from symfish import check, load

PEER_LIMIT = 60


def paper(name: str) -> tuple[float, int]:
    results = []
    return seconds(lambda: results.append(check(name))), len(results[0])


def by_sympy() -> float:
    """The coexistence point of umar_musa, and the characteristic polynomial there, simplified."""
    model = load("tilapia_perch")
    rates = sp.Matrix([sp.cancel(rate / state) for state, rate in model.rates.items()])

    def derive() -> None:
        point = sp.solve(rates, model.states, dict=True)[0]
        jacobian = sp.Matrix(list(model.rates.values())).jacobian(model.states).subs(point)
        sp.simplify(jacobian.charpoly().as_expr())

    return seconds(derive)


if __name__ == "__main__":
    peer = in_new_process(by_sympy, limit=PEER_LIMIT)
    print("SymPy, one point and its polynomial:", f"{peer:.1f} s" if peer else f"no answer in {PEER_LIMIT} s")
    for name in ("nwachukwu", "olowu", "umar_musa", "dawed_koya"):
        time, count = in_new_process(paper, name)
        share = f"{time / peer:.2f}" if peer else f"under {time / PEER_LIMIT:.2f}"
        print(f"{name}: {count} claims in {time:.1f} s, {share} of that")
