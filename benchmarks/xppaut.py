"""Every example of Debian's xppaut package: does symfish agree with XPPAUT, or refuse it, and why?

Run from the repository's root: python benchmarks/xppaut.py
"""

import re
import sys
import tempfile
import warnings
from collections import Counter
from pathlib import Path

import numpy as np

import symfish as sf

sys.path[0] = str(Path(__file__).parents[1] / "tests")
from xppaut_runs import EXAMPLES, xppaut_run  # noqa: E402

END, STEPS, TOLERANCE = 10, 100_000, 1e-3


def outcome(path: Path, folder: Path) -> tuple[str, float]:
    """With the largest gap between the two runs, as a share of each state's size."""
    try:
        model = sf.load(path)
    except sf.InputError as error:
        return f"refused: {error.cause}", 0
    text = path.read_text(errors="replace")
    end = min([END, *map(float, re.findall(r"(?im)^@.*\btotal=([\d.]+)", text))])
    reference = xppaut_run(text, folder, end, STEPS)
    if len(reference) < 11:  # too stiff for Runge-Kutta steps
        reference = xppaut_run(text, folder, end, 10, method="cvode")
    reference = reference[:, 1 : len(model.states) + 1]
    run = sf.simulate(model, np.linspace(0, end, 11), rtol=1e-10)
    gap = np.max(np.abs(run.values - reference) / np.maximum(np.abs(reference).max(axis=0), 1e-9))
    return "agrees" if gap < TOLERANCE else "DIFFERS", gap


warnings.simplefilter("ignore", sf.SymfishWarning)
counts: Counter[str] = Counter()
with tempfile.TemporaryDirectory() as scratch:
    for path in sorted(EXAMPLES.rglob("*.ode")):
        if len(sys.argv) == 1 or path.stem in sys.argv:
            result, gap = outcome(path, Path(scratch))
            counts[result] += 1
            print(f"{path.relative_to(EXAMPLES)}: {result}" + f" ({gap:.1e})" * bool(gap), flush=True)
for result, count in counts.most_common():
    print(count, result)
