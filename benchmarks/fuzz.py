"""Fuzzes the readers under caps on time and memory, and lists what gives anything but a result or a clear error.

On Linux, from the repository's root: python benchmarks/fuzz.py CASES [FIRST_SEED] [READER or METHOD ...]
"""

import resource
import signal
import sys
import tempfile
import traceback
from collections import Counter
from functools import partial
from pathlib import Path
from random import Random

import symfish as sf

sys.path[0] = str(Path(__file__).parents[1] / "tests")
from fuzzing import SEEDS, damaged, extreme, padded, read  # noqa: E402

SECONDS, BYTES = 5, 2 * 10**9
# With the share of CASES that each takes.
METHODS = {"damaged": (damaged, 1), "extreme": (extreme, 0.5), "padded": (partial(padded, size=50_000), 0.05)}


class Overdue(BaseException):
    pass


def stop(*_: object) -> None:
    raise Overdue


signal.signal(signal.SIGVTALRM, stop)
resource.setrlimit(resource.RLIMIT_AS, (BYTES, BYTES))
cases, first, chosen = int(sys.argv[1]), int(sys.argv[2]) if sys.argv[2:] else 0, set(sys.argv[3:])
counts: Counter[str] = Counter()
with tempfile.TemporaryDirectory() as folder:
    for kind in sorted(chosen & SEEDS.keys() or SEEDS):
        for method in sorted(chosen & METHODS.keys() or METHODS):
            make, share = METHODS[method]
            for seed in range(first, first + int(cases * share)):
                text = make(kind, Random(seed))
                signal.setitimer(signal.ITIMER_VIRTUAL, SECONDS)
                try:
                    read(kind, text, Path(folder))
                    counts["read"] += 1
                except sf.InputError as error:
                    counts["refused"] += 1
                    if error.__cause__ and method != "extreme":
                        print(f"{kind} {method} {seed}: refused for a false reason: {error.__cause__!r}")
                except (Exception, Overdue) as error:
                    signal.setitimer(signal.ITIMER_VIRTUAL, 0)
                    frames = [
                        f for f in traceback.extract_tb(error.__traceback__) if "symfish/" in f.filename
                    ]
                    where = " < ".join(f"{Path(f.filename).name}:{f.lineno}" for f in frames[:-4:-1])
                    counts[fault := f"{type(error).__name__} at {where}"] += 1
                    if counts[fault] < 3:
                        middle = text[len(text) // 2 :][:40] if method == "padded" else text[-130:]
                        print(f"{kind} {method} {seed}: {fault}: {middle!r}", flush=True)
                signal.setitimer(signal.ITIMER_VIRTUAL, 0)
print(
    counts["read"],
    "read,",
    counts["refused"],
    "refused,",
    counts.total() - counts["read"] - counts["refused"],
    "faults",
)
