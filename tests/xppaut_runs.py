"""Runs XPPAUT itself, as the reference for .ode files."""

import os
import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

EXAMPLES = Path(shutil.which("xppaut") or "xppaut").resolve().parents[1] / "share/doc/xppaut"


def needs(program):
    return pytest.mark.skipif(not (shutil.which(program) or os.environ.get("CI")), reason=f"needs {program}")


def xppaut_run(text, folder, end, steps=2000, rows=10, method="rungekutta"):
    """Time, the states and the aux columns. The file's own output options are overridden."""
    kept = []
    for line in re.sub(r"\\.*\n", "", text).splitlines():
        if re.fullmatch(r"(?i)\s*d(one)?\s*", line):
            break
        kept += [] if re.match(r"(?i)(set|only) ", line) else [line]
    options = f"@ meth={method},total={end},dt={end / steps},nout={steps // rows},njmp={steps // rows}"
    options += ",tol=1e-10,atol=1e-10,trans=-1e9,bound=1e30,maxstor=1000,output=output.dat"
    return xppaut_output("\n".join([*kept, options, "done", ""]), folder)


def xppaut_output(text, folder):
    (folder / "reference.ode").write_text(text)
    (folder / "output.dat").unlink(missing_ok=True)
    done = subprocess.run(
        ["xppaut", "reference.ode", "-silent"],
        cwd=folder,
        stdin=subprocess.DEVNULL,
        capture_output=True,
        timeout=120,
    )
    assert (folder / "output.dat").exists(), done.stdout.decode(errors="replace")[-500:]
    return np.loadtxt(folder / "output.dat", ndmin=2)
