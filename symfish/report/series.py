"""Columns of a run, in every format."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy as sp

from symfish.errors import InputError, warn
from symfish.notation.boxes import Box
from symfish.notation.document import Table
from symfish.notation.escaping import terminal_text
from symfish.notation.numbers import rounded
from symfish.report.data import csv_text, json_text, number
from symfish.report.documents import Document
from symfish.report.images import IMAGES, image_bytes
from symfish.simulation.run import Run, column_formula

SERIES = (".csv", ".json", ".txt", ".md", ".tex", ".html", *IMAGES)
_MAX_TYPESET_ROWS = 5000


@dataclass(frozen=True)
class Series:
    run: Run
    columns: dict[str, Any]
    looks: dict[str, Box]

    @staticmethod
    def of(run: Run, columns: Sequence[str | sp.Expr] | None = None) -> "Series":
        """Each column is labelled as it was given. The default is the states."""
        model, values, looks = run.model, {}, {}
        for column in [columns] if isinstance(columns, str | sp.Expr) else columns or model.states:
            label, formula = str(column), column_formula(model, column)
            named = [symbol for symbol, meaning in model.definitions.items() if symbol.name == label]
            values[label], looks[label] = run[column], model._notation(named[0] if named else formula)
            if not (finite := np.isfinite(values[label])).all():
                warn(f"{label} has no finite value at t = {run.t[np.argmin(finite)]:g}.")
        return Series(run, values, looks)

    def rendered(self, suffix: str) -> bytes | str:
        table = [("t", self.run.t), *self.columns.items()]
        if suffix == ".json":
            columns = {label: list(map(number, values)) for label, values in self.columns.items()}
            return json_text({"t": self.run.t.tolist(), "columns": columns})
        if suffix == ".csv":
            return csv_text(zip(*([label, *values] for label, values in table), strict=True))
        if suffix == ".txt":
            cells = [[terminal_text(label), *(f"{value:.8g}" for value in values)] for label, values in table]
            widths = [max(map(len, column)) for column in cells]
            return "".join("  ".join(map(str.rjust, row, widths)) + "\n" for row in zip(*cells, strict=True))
        if suffix in IMAGES:
            return image_bytes(self._figure(), suffix)
        if len(self.run.t) > _MAX_TYPESET_ROWS:
            raise InputError(
                f"A typeset table has {_MAX_TYPESET_ROWS} rows at most. Ask for fewer times, or write .csv."
            )
        model = self.run.model
        rows = [
            [[rounded(float(value), 7)] if np.isfinite(value) else [] for value in row]
            for row in zip(*(values for _, values in table), strict=True)
        ]
        header = [[look] for look in (model._notation(model.time), *self.looks.values())]
        return Document(
            model.title or "Simulation", [Table(header, rows)], lambda: [(self._figure(), "The run.")]
        ).rendered(suffix)

    def _figure(self) -> Any:
        from symfish.report.canvas import bare_axes
        from symfish.report.time_series import draw_series

        return draw_series(bare_axes(), self.run.t, self.columns, self.looks)
