"""Single numbers, and lists of times."""

import numpy as np
import sympy as sp

from symfish.errors import InputError, Place
from symfish.readers.model_text import read_free_expression

MAX_TIMES = 10_000_000


def read_number(text: str, place: Place) -> sp.Expr:
    try:
        value = read_free_expression(text, place)
    except InputError as error:
        raise InputError(error.cause, place) from None
    if not value.is_number:
        raise InputError(f'"{text}" is not a number.', place)
    return value


def time_list(text: str, place: Place) -> np.ndarray:
    """Each time is computed exactly and rounded once, so that 0:1:0.1 has 0.3 and ends at 1."""
    if ":" not in text:
        return np.array([float(read_number(part, place)) for part in text.strip().rstrip(",").split(",")])
    parts = [read_number(part, place) for part in text.split(":")]
    if len(parts) != 3:
        raise InputError("Write times as START:STOP:STEP, such as 0:50:1, or as a comma list.", place)
    start, stop, step = parts
    if not (step > 0 and stop >= start):
        raise InputError("STEP must be positive, and STOP no less than START.", place)
    if step > stop - start > 0:
        raise InputError("STEP is longer than the whole range. The order is START:STOP:STEP.", place)
    count = int(sp.floor((stop - start) / step))
    if count >= MAX_TIMES:
        raise InputError(f"These are more than the limit of {MAX_TIMES} times. Take a longer step.", place)
    if start.is_Rational and step.is_Rational:
        times = [(start.p * step.q + k * step.p * start.q) / (start.q * step.q) for k in range(count + 1)]
    else:
        times = [float(start) + k * float(step) for k in range(count + 1)]
    return np.array(times if abs(times[-1] - float(stop)) < 1e-9 * float(step) else [*times, float(stop)])
