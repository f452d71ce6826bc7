"""A table's columns as formulas of a model."""

import os
import re
from collections.abc import Callable, Mapping
from decimal import Decimal
from pathlib import Path
from typing import Any

import numpy as np
import sympy as sp

from symfish.errors import InputError, Place, warn
from symfish.readers.tables import DataTable, parse_table, read_table

_TIMES = (
    "t",
    "time",
    "times",
    "year",
    "years",
    "month",
    "months",
    "week",
    "weeks",
    "day",
    "days",
    "hour",
    "hours",
)


def as_table(data: Any) -> DataTable:
    """From a path, the text of a table, a data frame, or a dictionary of columns."""
    if isinstance(data, DataTable):
        return data
    if isinstance(data, str) and "\n" in data:
        return parse_table(data, Place("<table>"))
    if isinstance(data, str | os.PathLike):
        return read_table(Path(data))
    if not hasattr(data, "keys"):
        raise InputError("Data are a file's path, a table's text, a data frame or a dictionary of columns.")
    names = list(data.keys())
    try:
        columns = [np.array(data[name], dtype=float).ravel().tolist() for name in names]
        rows = [
            tuple(None if np.isnan(v) else Decimal(repr(v)) for v in row)
            for row in zip(*columns, strict=True)
        ]
    except (TypeError, ValueError):
        raise InputError("The columns of the data must be numbers, and all of one length.") from None
    if not rows or any(np.isinf(column).any() for column in columns):
        raise InputError("The data must have at least one row, and no infinite value.")
    places = tuple(Place(f"row {i}") for i in range(1, len(rows) + 1))
    return DataTable(tuple(map(str, names)), tuple(rows), places, Place("<data>"))


def without_unit(name: str) -> str:
    return re.sub(r"\s+(?:\([^()]*\)|\[[^][]*\])$|\[[^][]*\]$|\(t\)$", "", name).strip("$ ")


def time_column(table: DataTable, is_known: Callable[[str], bool]) -> int:
    """The first column, unless that is a quantity of the model and another is called t, time, year or the like."""
    names = [without_unit(name) for name in table.header]
    timed = [
        i for i, name in enumerate(names) if name.lower() in _TIMES and (name == "t" or not is_known(name))
    ]
    if not timed and is_known(names[0]):
        raise InputError(f"The first column must be the time, but it is {names[0]}.", table.place)
    return timed[0] if timed and (is_known(names[0]) or not names[0]) else 0


def _from_header(name: str, read: Callable[[Any, Place], sp.Expr], place: Place) -> sp.Expr:
    """As it stands; or without a unit in brackets; or, with a warning, in the other case."""
    bare, errors = without_unit(name), []
    for option in dict.fromkeys([name, bare, bare.lower(), bare.upper()]):
        try:
            formula = read(option, place)
        except InputError as error:
            errors.append(error.cause)
            continue
        if option not in (name, bare):
            warn(f'The column "{name}" was read as {option}.', place)
        return formula
    advice = "Rename it, or say which columns to use and what they are."
    raise InputError(f'The column "{name[:40]}" cannot be read. {errors[0]} {advice}', place)


def column_formulas(
    table: DataTable,
    skip: int,
    read: Callable[[Any, Place], sp.Expr],
    columns: Mapping[str, Any] | None = None,
) -> dict[int, sp.Expr]:
    """Each column's formula: from its header, or from `columns`, which then also says which ones to use."""
    unknown = [name for name in columns or () if name not in table.header]
    if unknown:
        raise InputError(
            f'There is no column "{unknown[0]}". The columns are: {", ".join(table.header)}.', table.place
        )
    formulas = {}
    for index, name in enumerate(table.header):
        if (
            index == skip
            or (columns and name not in columns)
            or all(row[index] is None for row in table.rows)
        ):
            continue
        formulas[index] = (
            read(columns[name], table.place) if columns else _from_header(name, read, table.place)
        )
    if not formulas:
        raise InputError("The table has no column of values beside its first.", table.place)
    return formulas


def numbers(table: DataTable, first: int, columns: list[int]) -> tuple[Any, Any]:
    """The first column, and the others by row and column, with NaN for an empty cell."""
    for row, place in zip(table.rows, table.places, strict=True):
        if row[first] is None:
            raise InputError(f"This row has no {table.header[first] or 'time'}.", place)
    cells = np.array([[np.nan if cell is None else float(cell) for cell in row] for row in table.rows])
    return cells[:, first], cells[:, columns]
