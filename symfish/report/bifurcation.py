"""Bifurcation results as JSON."""

from typing import Any

import numpy as np

from symfish.analysis.bifurcation.condition import Conditions
from symfish.analysis.bifurcation.diagram import Diagram
from symfish.analysis.bifurcation.stability_map import StabilityMap
from symfish.notation.python import python_syntax
from symfish.report.plain import number, number_table


def _by_state(states: Any, values: Any) -> dict[str, list[float | None]]:
    return {str(x): list(map(number, column)) for x, column in zip(states, np.transpose(values), strict=True)}


def diagram_data(found: Diagram) -> dict[str, Any]:
    points = [
        {
            "kind": p.kind,
            "value": p.value,
            "state": number_table(p.state),
            "feasible": p.feasible,
            "frequency": p.frequency,
            "lyapunov": p.lyapunov,
        }
        for p in found.points
    ]
    branches = [
        {
            "values": b.values.tolist(),
            "state": _by_state(found._columns.model.states, b.states),
            "verdicts": b.verdicts.tolist(),
        }
        for b in found.branches
    ]
    families = [
        {
            "origin": family.origin.value,
            "end": family.end,
            "cycles": [
                {
                    "value": c.value,
                    "period": c.period,
                    "low": number_table(c.low),
                    "high": number_table(c.high),
                    "stable": c.stable,
                    "multipliers": [[number(m.real), number(m.imag)] for m in c.multipliers],
                }
                for c in family.cycles
            ],
        }
        for family in found.cycles
    ]
    return {
        "parameter": found.parameter,
        "points": points,
        "branches": branches,
        "cycles": families,
        "notes": found.notes,
    }


def map_data(found: StabilityMap) -> dict[str, Any]:
    regions = [
        {
            "equilibria": [{"present": present, "verdict": verdict} for present, verdict in r.equilibria],
            "share": r.share,
            "example": r.example,
        }
        for r in found.regions
    ]
    curves = [
        {
            "kind": c.kind,
            "values": _by_state(found.parameters, c.values),
            "state": _by_state(found._model.states, c.states),
            "frequencies": None if c.frequencies is None else c.frequencies.tolist(),
        }
        for c in found.curves
    ]
    return {
        "parameters": found.parameters,
        "values": [line.tolist() for line in found.values],
        "grid": found.grid.tolist(),
        "regions": regions,
        "curves": curves,
        "notes": found.notes,
    }


def conditions_data(found: Conditions) -> dict[str, Any]:
    def text(expr: Any) -> str | None:
        return None if expr is None else python_syntax(expr)

    conditions = [
        {
            "kind": c.kind,
            "equilibrium": c.point.name,
            **{
                key: text(getattr(c, key)) for key in ("equation", "frequency", "transversality", "threshold")
            },
            **{key: list(map(text, getattr(c, key))) for key in ("requires", "values")},
        }
        for c in found
    ]
    return {"parameter": found.parameter.name, "conditions": conditions}
