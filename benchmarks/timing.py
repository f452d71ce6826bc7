"""What the benchmarks share."""

import json
import multiprocessing
import os
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any


def seconds(work: Callable[[], Any], repeats: int = 1) -> float:
    """The least wall time of some runs."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def peak_megabytes() -> float:
    if sys.platform == "win32":
        return float("nan")
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def in_new_process(work: Callable[..., Any], *arguments: Any, limit: float = 600) -> Any:
    """The result with every cache cold, or None if there is none within the limit."""
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        try:
            return pool.apply_async(work, arguments).get(limit)
        except multiprocessing.TimeoutError:
            return None


def analysed(model: Path, report: Path, limit: float = 240) -> tuple[float, float, Any]:
    """Seconds, peak megabytes and the JSON of one `symfish analyze` that also writes a report. Needs Unix."""
    command = [sys.executable, "-m", "symfish", "analyze", model, "--json", "--out", report]
    with tempfile.TemporaryFile() as out, tempfile.TemporaryFile() as errors:
        start = time.perf_counter()
        process = subprocess.Popen(command, stdout=out, stderr=errors)
        (watch := threading.Timer(limit, process.kill)).start()
        _, status, usage = os.wait4(process.pid, 0)
        seconds, process.returncode = time.perf_counter() - start, os.waitstatus_to_exitcode(status)
        watch.cancel()
        out.seek(0), errors.seek(0)
        if process.returncode:
            raise RuntimeError(
                f"Status {process.returncode} after {seconds:.0f} s. {errors.read().decode()[-600:]}"
            )
        return seconds, usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10), json.load(out)
