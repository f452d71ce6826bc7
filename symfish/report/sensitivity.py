"""Sensitivity results as JSON."""

import math
from typing import Any

from symfish.analysis.sensitivity.change import Change
from symfish.analysis.sensitivity.elasticities import Elasticities
from symfish.analysis.sensitivity.indices import Indices
from symfish.analysis.sensitivity.local import LocalSensitivity
from symfish.analysis.sensitivity.norms import Norms
from symfish.notation.python import python_syntax
from symfish.report.plain import number


def _by_column(columns: Any, values: Any) -> dict[str, list[float | None]]:
    return {label: list(map(number, column)) for label, column in zip(columns, values.T, strict=True)}


def change_data(found: Change) -> dict[str, Any]:
    rows = [
        {
            "parameter": name,
            "value": value,
            "columns": _by_column(found.columns, found.values[k]),
            "percent": _by_column(found.columns, found.percent[k]),
            "extremes": {
                label: {
                    kind.replace(" ", "_"): {"t": t, "percent": size} for kind, (t, size) in table.items()
                }
                for label, table in found.extremes[k].items()
            },
        }
        for k, (name, value) in enumerate(found.cases)
    ]
    return {
        "t": found.t.tolist(),
        "baseline": _by_column(found.columns, found.baseline),
        "rows": rows,
        "failures": found.failures,
    }


def norms_data(found: Norms) -> dict[str, Any]:
    rows = [
        {
            "parameter": name,
            "value": value,
            "norms": {f"{p:g}": number(v) for p, v in zip(found.p, row, strict=True)},
        }
        for (name, value), row in zip(found.cases, found.values, strict=True)
    ]
    selected = {
        name: {f"{p:g}": value for p, value in table.items()} for name, table in found.selected.items()
    }
    return {
        "rows": rows,
        "ranking": found.ranking,
        "selected": selected,
        "rootless": found.rootless,
        "failures": found.failures,
    }


def local_data(found: LocalSensitivity) -> dict[str, Any]:
    rows = [
        {
            "parameter": name,
            "derivatives": _by_column(found.columns, found.derivatives[..., k]),
            "elasticities": _by_column(found.columns, found.elasticities[..., k]),
        }
        for k, name in enumerate(found.parameters)
    ]
    return {"t": found.t.tolist(), "baseline": _by_column(found.columns, found.values), "rows": rows}


def indices_data(found: Indices) -> dict[str, Any]:
    rows = [
        {
            "parameter": name,
            "column": label,
            "range": found.ranges[k],
            **{kind: number(table[j, k]) for kind, table in found.indices.items()},
            "intervals": {kind: list(map(number, table[j, k])) for kind, table in found.intervals.items()},
        }
        for j, label in enumerate(found.columns)
        for k, name in enumerate(found.parameters)
    ]
    return {
        "rows": rows,
        "runs": found.runs,
        "failed": found.failed,
        "seed": found.seed,
        "level": found.level,
    }


def elasticities_data(found: Elasticities) -> dict[str, Any]:
    rows = [
        {
            "parameter": p.name,
            "column": label,
            "formula": python_syntax(formula),
            "value": number(found.values[label].get(p, math.nan)),
        }
        for label, table in found.formulas.items()
        for p, formula in table.items()
    ]
    return {"rows": rows}
