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
from symfish.report.documents import Document
from symfish.report.images import IMAGES, image_bytes
from symfish.report.plain import csv_text, json_text
from symfish.simulation.run import Run, column_formula
from symfish.simulation.space.spatial_run import SpatialRun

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
                warn(f"{label} has no finite value at t = {run.t[np.argwhere(~finite)[0, 0]]:g}.")
        return Series(run, values, looks)

    def rendered(self, suffix: str) -> bytes | str:
        run, model = self.run, self.run.model
        axes = {
            model.time: run.t,
            **({model.space.variable: run.x} if isinstance(run, SpatialRun) and model.space else {}),
        }
        if suffix == ".json":
            columns = {
                label: np.where(np.isfinite(v), v, np.array(None)).tolist()
                for label, v in self.columns.items()
            }
            return json_text(
                {**{key: v.tolist() for key, v in zip("tx", axes.values(), strict=False)}, "columns": columns}
            )
        places = zip(map(str, axes), np.meshgrid(*axes.values(), indexing="ij"), strict=True)
        table = [(label, values.ravel()) for label, values in (*places, *self.columns.items())]
        if suffix == ".csv":
            return csv_text(zip(*([label, *values] for label, values in table), strict=True))
        if suffix == ".txt":
            cells = [[terminal_text(label), *(f"{value:.8g}" for value in values)] for label, values in table]
            widths = [max(map(len, column)) for column in cells]
            return "".join("  ".join(map(str.rjust, row, widths)) + "\n" for row in zip(*cells, strict=True))
        if suffix in IMAGES:
            return image_bytes(self._figure(), suffix)
        if len(table[0][1]) > _MAX_TYPESET_ROWS:
            raise InputError(
                f"A typeset table has {_MAX_TYPESET_ROWS} rows at most. Ask for fewer times, or write .csv."
            )
        rows = [
            [[rounded(float(value), 7)] if np.isfinite(value) else [] for value in row]
            for row in zip(*(values for _, values in table), strict=True)
        ]
        header = [[look] for look in (*map(model._notation, axes), *self.looks.values())]
        return Document(
            model.title or "Simulation", [Table(header, rows)], lambda: [(self._figure(), "The run.")]
        ).rendered(suffix)

    def _figure(self) -> Any:
        from symfish.report.canvas import bare_axes

        return self.drawn(bare_axes())

    def drawn(self, axes: Any) -> Any:
        from symfish.report.space_plots import draw_field
        from symfish.report.time_series import draw_series

        if isinstance(self.run, SpatialRun):
            return draw_field(axes, self.run, self.columns, self.looks)
        return draw_series(axes, self.run.t, self.columns, self.looks)
