"""Numbers, formulas and tables as JSON and CSV have them."""

import csv
import io
import json
import math
from collections.abc import Iterable, Mapping
from typing import Any

import sympy as sp

from symfish.notation.python import python_syntax
from symfish.notation.tabular import Label


def json_text(data: Any) -> str:
    return json.dumps(data, indent=1, allow_nan=False) + "\n"


def number(value: Any) -> float | None:
    """JSON has no NaN or infinity, so those are null."""
    return float(value) if value is not None and math.isfinite(float(value)) else None


def number_table(table: Mapping[sp.Symbol, Any]) -> dict[str, float | None]:
    return {symbol.name: number(value) for symbol, value in table.items()}


def formula(expr: sp.Expr | None) -> str | None:
    return None if expr is None else python_syntax(expr)


def formula_list(exprs: Iterable[sp.Expr] | None) -> list[str] | None:
    return None if exprs is None else list(map(python_syntax, exprs))


def formula_table(table: Mapping[sp.Symbol, sp.Expr]) -> dict[str, str]:
    return {symbol.name: python_syntax(expr) for symbol, expr in table.items()}


def csv_text(rows: Iterable[Iterable[Any]]) -> str:
    """Text that a spreadsheet would run as a formula gets an apostrophe before it."""

    def cell(value: Any) -> Any:
        text = value.text if isinstance(value, Label) else value
        if not isinstance(text, str):
            return number(text)
        return "'" + text if text.startswith(("=", "+", "-", "@", "\t", "\r")) else text

    out = io.StringIO()
    csv.writer(out, lineterminator="\n").writerows(map(cell, row) for row in rows)
    return out.getvalue()
