"""Batches on threads or an executor, in order, with progress; and how much memory there is."""

import os
import sys
from collections import deque
from collections.abc import Generator, Iterable
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

import numpy as np

from symfish.errors import InputError
from symfish.simulation.batch import Batch, Inputs, Job

_WINDOW = 256  # batches in flight on an executor, whose size is not known


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def batches(
    job: Job, parts: Iterable[tuple[Inputs, Any]], threads: int, executor: Any
) -> Generator[Batch, None, None]:
    """Closing the iterator, as Ctrl-C does, cancels what waits and halts what runs on threads."""
    halt, pending = np.zeros(1, np.int64), deque[Any]()
    with ExitStack() as stack:
        if executor is None:
            pool, window, more = stack.enter_context(ThreadPoolExecutor(threads)), 2 * threads + 1, [halt]
        else:
            # Dask's own futures differ from the standard ones, so its client is asked for a standard executor.
            pool, window, more = (
                executor.get_executor(pure=False) if hasattr(executor, "get_executor") else executor,
                _WINDOW,
                [],
            )
        try:
            for part in parts:
                pending.append(pool.submit(job, *part, *more))
                if len(pending) >= window:
                    yield _result(pending)
            while pending:
                yield _result(pending)
        finally:
            halt[0] = 1
            for future in pending:
                future.cancel()


def _result(pending: deque[Any]) -> Batch:
    while True:
        if wait([pending[0]], 0.25).done:  # a wait with no limit cannot be interrupted on Windows
            batch: Batch = pending.popleft().result()
            return batch


def progress_bar(total: int, wanted: bool | None) -> Any:
    """Unasked, it shows after two seconds, and in a terminal or a notebook only."""
    from tqdm import tqdm

    shown = wanted if wanted is not None else sys.stderr.isatty() or "ipykernel" in sys.modules
    return tqdm(
        total=total, unit=" runs", unit_scale=True, delay=0 if wanted else 2, leave=False, disable=not shown
    )


def memory() -> float:
    """The machine's memory in bytes, or the container's limit if that is less."""
    if sys.platform == "win32":
        import ctypes

        kilobytes = ctypes.c_ulonglong(0)
        ctypes.windll.kernel32.GetPhysicallyInstalledSystemMemory(ctypes.byref(kilobytes))
        return kilobytes.value * 1024 or float("inf")
    limits = [os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")]
    for name in ("memory.max", "memory/memory.limit_in_bytes"):
        with suppress(OSError, ValueError):
            limits.append(int(Path("/sys/fs/cgroup", name).read_text()))
    return min(limits)


def require_memory(numbers: float, advice: str) -> None:
    if 8 * numbers > 0.8 * memory():
        raise InputError(
            f"This needs {8 * numbers / 1e9:.3g} GB, and the machine has {memory() / 1e9:.3g} GB. {advice}"
        )
