"""Time and memory of `symfish analyze` at 6 and at 60 states. Each run is a new process, with its imports.

python benchmarks/scale.py [FAMILY ...]
"""

import random
import sys
import tempfile
from pathlib import Path

from timing import analysed

SIZES = (6, 60)


def stages(n, value):
    """A stage-structured stock with Beverton-Holt recruitment."""
    eggs = f"{value('f', 20, 30)} x{n}"
    yield f"x1' = {eggs}/(1 + x{n}/{value('K', 50, 100)}) - ({value('g1', 1, 2)} + {value('m1', 0.01, 0.03)}) x1"
    for i in range(2, n + 1):
        yield f"x{i}' = g{i - 1} x{i - 1} - ({value(f'g{i}', 1, 2)} + {value(f'm{i}', 0.01, 0.03)}) x{i}"


def patches(n, value):
    """Logistic patches in a row, with dispersal, and harvest in every other one."""
    for i in range(1, n + 1):
        moves = " + ".join(f"x{j} - x{i}" for j in (i - 1, i + 1) if 1 <= j <= n)
        growth = f"{value(f'r{i}', 0.5, 1)} x{i} (1 - x{i}/{value(f'K{i}', 50, 100)})"
        yield f"x{i}' = {growth} + {value('D', 0.1, 0.2)} ({moves})" + f" - {value('E', 0.1, 0.3)} x{i}" * (
            i % 2
        )


def competition(n, value):
    """Lotka-Volterra competition of each species with its two neighbours on a ring."""
    for i in range(1, n + 1):
        left, right = (i - 2) % n + 1, i % n + 1
        rivals = f"{value(f'a{i}', 0.1, 0.4)} x{left} - {value(f'b{i}', 0.1, 0.4)} x{right}"
        yield f"x{i}' = {value(f'r{i}', 0.5, 1)} x{i} (1 - x{i} - {rivals})"


def food_chain(n, value):
    """Holling's type II at every link."""
    eaten = {i: f"{value(f'a{i}', 1, 2)} x{i} x{i + 1}/({value(f'h{i}', 1, 2)} + x{i})" for i in range(1, n)}
    for i in range(1, n + 1):
        gain = (
            f"{value(f'e{i}', 0.5, 0.9)} {eaten[i - 1]} - {value(f'd{i}', 0.05, 0.1)} x{i}"
            if i > 1
            else f"x1 (1 - x1/{value('K', 2, 3)})"
        )
        yield f"x{i}' = {gain}" + (f" - {eaten[i]}" if i < n else "")


def epidemic(n, value):
    """SIR with births in n/3 towns, each of which infects the next."""
    mu, gamma, towns = value("mu", 0.01, 0.02), value("gamma", 0.1, 0.2), n // 3
    for i in range(1, towns + 1):
        force = f"{value(f'beta{i}', 0.3, 0.6)} S{i} (I{i} + {value('c', 0.05, 0.1)} I{i % towns + 1})"
        yield f"S{i}' = {mu} (1 - S{i}) - {force}"
        yield f"I{i}' = {force} - ({gamma} + {mu}) I{i}"
        yield f"R{i}' = {gamma} I{i} - {mu} R{i}"


def ricker(n, value):
    """Patches on a ring with Ricker recruitment, which is not rational."""
    for i in range(1, n + 1):
        recruits = f"{value(f'r{i}', 2, 3)} x{i} exp(-{value(f'b{i}', 0.1, 0.2)} x{i})"
        yield f"x{i}' = {recruits} - x{i} + {value('D', 0.1, 0.2)} (x{i % n + 1} - x{i})"


FAMILIES = {
    family.__name__: family for family in (stages, patches, competition, food_chain, epidemic, ricker)
}


def model_text(family, n):
    """With a symbol and a seeded value for every parameter."""
    values, draw = {}, random.Random(0)

    def value(name, low, high):
        values.setdefault(name, f"{draw.uniform(low, high):.3g}")
        return name

    rates = list(family(n, value))
    return "\n".join([*rates, *(f"{name} = {number}" for name, number in values.items())]) + "\n"


def measured(text):
    with tempfile.TemporaryDirectory() as folder:
        (model := Path(folder, "model.txt")).write_text(text)
        return analysed(model, Path(folder, "report.tex"))


if __name__ == "__main__":
    print(
        "| model | states | seconds | MB | kinds with stability conditions | points | complete |\n"
        + "|---" * 7
        + "|"
    )
    for name in sys.argv[1:] or FAMILIES:
        for n in SIZES:
            seconds, megabytes, found = measured(model_text(FAMILIES[name], n))
            decided = sum(point["stable_if"] is not None for point in found["equilibria"])
            cells = (
                name,
                n,
                f"{seconds:.1f}",
                f"{megabytes:.0f}",
                f"{decided} of {len(found['equilibria'])}",
            )
            cells += (len(found["points"]), "yes" if found["complete"] else "no")
            print("| " + " | ".join(map(str, cells)) + " |", flush=True)
