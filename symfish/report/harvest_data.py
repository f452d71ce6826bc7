"""Harvest results as JSON."""

from typing import Any

import numpy as np

from symfish.analysis.harvest.approach import Approach
from symfish.analysis.harvest.comparison import Comparison
from symfish.analysis.harvest.reserves import Choice, Reserves
from symfish.analysis.harvest.result import TITLES, Harvest, ReferencePoint
from symfish.analysis.harvest.zoning_result import EffortProfile, Zoning
from symfish.model.model import Model
from symfish.report.plain import formula, formula_table, number, number_table


def _numbers(values: Any) -> Any:
    return list(map(number, values)) if np.ndim(values) else number(values)


def _by_state(model: Model, rows: Any) -> dict[str, Any]:
    return {u.name: _numbers(row) for u, row in zip(model.states, rows, strict=True)}


def _point(point: ReferencePoint) -> dict[str, Any]:
    return {
        "effort": point.effort,
        "catch": number(point.catch),
        "state": number_table(point.state),
        "profit": number(point.profit),
        "bound": point.bound or None,
        "margin": point.margin,
        "stable": point.stable,
        "formulas": {name: formula(expr) for name, expr in point.formulas.items()},
    }


def approach_data(path: Approach) -> dict[str, Any]:
    return {
        "t": _numbers(path.t),
        "effort": _numbers(path.effort),
        "state": _by_state(path._fishery.model, path.values.T),
        "present_value": number(path.present_value),
        "arrival": number(path.arrival),
        "notes": path.notes,
    }


def harvest_data(found: Harvest) -> dict[str, Any]:
    fishery, curve, principle = found._fishery, found.curve, found.pontryagin
    terms = {"price": fishery.price, "cost": fishery.cost, "discount": fishery.discount}
    return {
        **{key: (point := getattr(found, key)) and _point(point) for key in TITLES},
        "tax": found.tax,
        "terms": {name: formula(expr) for name, expr in terms.items()},
        "pontryagin": principle
        and {
            "hamiltonian": formula(principle.hamiltonian),
            "costates": formula_table(principle.costates),
            "adjoints": formula_table(principle.adjoints),
            "switching": formula(principle.switching),
            "golden_rule": formula(principle.golden_rule),
        },
        "approach": found.approach and approach_data(found.approach),
        "curve": curve
        and {
            **{name: _numbers(getattr(curve, name)) for name in ("effort", "catch", "profit", "stock")},
            "stable": curve.stable.tolist(),
        },
        "notes": found.notes,
    }


def zoning_data(found: Zoning) -> dict[str, Any]:
    def profile(one: EffortProfile) -> dict[str, Any]:
        numbers = {
            name: _numbers(getattr(one, name))
            for name in ("catch", "effort", "profit", "growth", "error", "x")
        }
        return {**numbers, "state": _by_state(found._fishery.model, one.values)}

    return {
        "uniform": found.uniform and profile(found.uniform),
        "optimal": found.optimal and profile(found.optimal),
        "max_effort": found.max_effort,
        "no_take": found.no_take,
        "notes": found.notes,
    }


def comparison_data(found: Comparison) -> dict[str, Any]:
    return {
        "strategies": [
            {"name": name, **{key: _numbers(value) for key, value in vars(outcome).items() if key[0] != "_"}}
            for name, outcome in found.outcomes.items()
        ],
        "limit": found.limit,
        "msy": dict(found.msy) or None,
        "notes": found.notes,
    }


def reserves_data(found: Reserves) -> dict[str, Any]:
    def choice(one: Choice) -> dict[str, Any]:
        numbers = {name: number(getattr(one, name)) for name in ("value", "catch", "stock", "effort")}
        return {**numbers, "state": number_table(one.state)}

    return {
        "parameter": found.parameter,
        "floor": found.floor,
        "best": found.best and choice(found.best),
        "choices": list(map(choice, found.choices)),
        "notes": found.notes,
    }
