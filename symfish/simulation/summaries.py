"""What a sweep may keep of each run. They are named functions, so that they can be sent to other processes."""

from typing import Any

import numpy as np


def _final(times: Any, values: Any) -> Any:
    return values[:, np.argmax(times)]


def _mean(times: Any, values: Any) -> Any:
    return np.einsum("rtc->rc", values) / len(times)


def _least(times: Any, values: Any) -> Any:
    return values.min(axis=1)


def _greatest(times: Any, values: Any) -> Any:
    return values.max(axis=1)


SUMMARIES = {"final": _final, "mean": _mean, "min": _least, "max": _greatest}
