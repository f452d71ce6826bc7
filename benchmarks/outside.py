"""Time and memory of `symfish analyze` on other people's models: the public SBML files and XPPAUT's examples.

python benchmarks/outside.py FOLDER [NAME ...]    # the reports are left in FOLDER
"""

import statistics
import sys
import warnings
from pathlib import Path

from timing import analysed

import symfish as sf

sys.path[0] = str(Path(__file__).parents[1] / "tests")
from sbml_files import BIOMODELS, CASES  # noqa: E402
from xppaut_runs import EXAMPLES  # noqa: E402

warnings.simplefilter("ignore", sf.SymfishWarning)
(folder := Path(sys.argv[1])).mkdir(exist_ok=True)
groups = {"BioModels": BIOMODELS, "XPPAUT": sorted(EXAMPLES.rglob("*.ode")), "SBML test suite": CASES}
for group, paths in groups.items():
    rows = []
    for path in (path for path in paths if not sys.argv[2:] or path.stem in sys.argv[2:]):
        try:
            states = len(sf.load(path).states)
        except sf.InputError:
            continue
        try:
            seconds, megabytes, found = analysed(path, folder / f"{path.parent.name}-{path.stem}.tex")
        except RuntimeError as error:
            print(f"FAILED {path}: {error}", flush=True)
            continue
        rows.append((seconds, megabytes, found["complete"]))
        print(
            f"{path.stem}: {states} states, {seconds:.1f} s, {megabytes:.0f} MB, complete: {rows[-1][2]}",
            flush=True,
        )
    if rows:
        times, sizes, complete = zip(*rows, strict=True)
        print(
            f"{group}: {len(rows)} models, median {statistics.median(times):.1f} s, at most {max(times):.0f} s "
            f"and {max(sizes):.0f} MB; {sum(complete)} with a complete list of points"
        )
