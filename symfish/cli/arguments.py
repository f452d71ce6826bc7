"""The values of --set, --latex, --times and --columns."""

import re
from collections.abc import Sequence

import numpy as np
import sympy as sp

from symfish.errors import InputError, Place
from symfish.model.model import Model
from symfish.readers.model_text import read_expression, read_free_expression
from symfish.simulation.simulate import MAX_TIMES


def _pair(flag: str, text: str) -> tuple[str, str, Place]:
    name, equals, value = text.partition("=")
    place = Place(f"{flag} {text}")
    if not equals or not name.strip():
        raise InputError(f"Write this as NAME={'TEX' if flag == '--latex' else 'VALUE'}.", place)
    return name.strip(), value.strip(), place


def _number(text: str, place: Place) -> sp.Expr:
    try:
        value = read_free_expression(text, place)
    except InputError as error:
        raise InputError(error.cause, place) from None
    if not value.is_number:
        raise InputError(f'"{text}" is not a number.', place)
    return value


def with_settings(model: Model, settings: Sequence[str], looks: Sequence[str] = ()) -> Model:
    """An empty value takes a parameter's value away, so that it stays a symbol."""
    values = {}
    for text in settings:
        name, value, place = _pair("--set", text)
        start = re.fullmatch(r"(.+?)\s*\(\s*0\s*\)", name)
        try:
            symbol = model.symbol(start[1] if start else name)
            if start and symbol not in model.states:
                raise InputError(f"{symbol} is not a state, so it has no start.")
            if symbol in model.definitions:
                model.with_values({symbol: None})
            is_formula = symbol in model.states and value
            values[symbol] = (
                read_expression(value, model, place)
                if is_formula
                else _number(value, place)
                if value
                else None
            )
        except InputError as error:
            raise InputError(error.cause, place) from None
    model = model.with_values(values)
    for text in looks:
        name, value, place = _pair("--latex", text)
        try:
            model = model.with_latex({name: value})
        except InputError as error:
            raise InputError(error.cause, place) from None
    return model


def time_list(text: str) -> np.ndarray:
    """Each time is computed exactly and rounded once, so that 0:1:0.1 has 0.3 and ends at 1."""
    place = Place(f"--times {text}")
    if ":" not in text:
        return np.array([float(_number(part, place)) for part in text.strip().rstrip(",").split(",")])
    parts = [_number(part, place) for part in text.split(":")]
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


def column_list(text: str) -> list[str]:
    """The formulas between the commas that stand outside all brackets."""
    columns, depth = [""], 0
    for character in text:
        depth += (character in "([{") - (character in ")]}")
        if character == "," and depth <= 0:
            columns.append("")
        else:
            columns[-1] += character
    if not any(map(str.strip, columns)):
        raise InputError('Name at least one column, as in "x,q*E*x".', Place("--columns"))
    return [column.strip() for column in columns if column.strip()]
