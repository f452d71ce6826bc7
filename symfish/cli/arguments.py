"""The values of --set, --latex and --columns."""

import re
from collections.abc import Sequence
from typing import Any

from symfish.errors import InputError, Place
from symfish.model.model import Model
from symfish.readers.model_text import read_expression
from symfish.readers.times import read_number


def _pair(flag: str, text: str) -> tuple[str, str, Place]:
    name, equals, value = text.partition("=")
    place = Place(f"{flag} {text}")
    if not equals or not name.strip():
        raise InputError(f"Write this as NAME={'TEX' if flag == '--latex' else 'VALUE'}.", place)
    return name.strip(), value.strip(), place


def pairs(flag: str, texts: Sequence[str]) -> dict[Any, str]:
    found = {}
    for name, value, place in (_pair(flag, text) for text in texts):
        if name in found or not value:
            raise InputError("Give each name once, with its formula.", place)
        found[name] = value
    return found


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
                else read_number(value, place)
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


def varied(texts: Sequence[str]) -> dict[str, str | None] | None:
    """Names with no values may be listed between commas; before an equals sign, they move together."""
    found: dict[str, str | None] = {}
    for text in texts:
        names, equals, values = text.partition("=")
        for name in [names] if equals else names.split(","):
            if name.strip() in found or (equals and not values.strip()):
                raise InputError(
                    "Give each name once, with all its values, as in r=0.29,0.31.", Place(f"--vary {text}")
                )
            found[name.strip()] = values.strip() or None
    return found or None
