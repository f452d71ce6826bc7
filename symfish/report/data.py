"""An analysis as JSON."""

from collections.abc import Iterable
from typing import Any

import sympy as sp

from symfish.algebra.substitution import tree_size
from symfish.algebra.writing import length
from symfish.analysis.delay.stability_result import DelayStability
from symfish.analysis.equilibrium import Equilibrium, needed
from symfish.analysis.global_results import GlobalResults
from symfish.analysis.numeric_point import NumericEquilibrium
from symfish.analysis.stability_result import Stability
from symfish.notation.names import STAR
from symfish.notation.python import python_syntax
from symfish.report.analysis import Analysis
from symfish.report.plain import formula_list, formula_table, number
from symfish.report.space_data import space_data

_MAX_EXPLICIT = 150


def _is_short(exprs: Iterable[sp.Expr]) -> bool:
    return all(tree_size(expr) <= 4 * _MAX_EXPLICIT and length(expr) <= _MAX_EXPLICIT for expr in exprs)


def _equilibrium(point: Equilibrium, found: Stability | DelayStability | None) -> dict[str, Any]:
    """Formulas are in the parameters alone where that is short, and otherwise as they are printed."""
    d = point._derivation
    formula = point.formula if _is_short(point.values()) else d.formula
    relations = point.relations if _is_short(point.relations) else d.relations
    exists_if = point.exists_if if _is_short(point.exists_if) else d.exists_if
    stable_if = found._conditions if found else (sp.S.NegativeOne,)
    used = [*formula.values(), *relations, *exists_if, *(stable_if or ())]
    return {
        "name": point.name,
        "label": point.label,
        "formula": formula_table(formula),
        "relations": formula_list(relations),
        "free": [state.name for state in point.free],
        "abbreviations": formula_table(needed(found._abbreviations if found else d.abbreviations, used)),
        "exists_if": formula_list(exists_if),
        "stable_if": formula_list(stable_if),
        **(_with_delays(found) if isinstance(found, DelayStability) and found._factors else {}),
    }


def _with_delays(found: DelayStability) -> dict[str, Any]:
    polynomial, always = found.frequency_polynomial, found.for_every_delay
    keys = ("delay", "value", "frequency", "direction", "spacing")
    return {
        "variable": found.variable.name,
        "frequency": found.frequency.name,
        "quasipolynomial": python_syntax(found.charpoly),
        "frequency_polynomial": None if polynomial is None else python_syntax(polynomial),
        "critical_delays": [
            {key: python_syntax(getattr(c, key)) for key in keys} for c in found.critical_delays
        ],
        "stable_for_every_delay_if": formula_list(always),
    }


def _point(point: NumericEquilibrium) -> dict[str, Any]:
    return {
        "state": {state.name: number(value) for state, value in point.items()},
        "feasible": point.feasible,
        "verdict": point.verdict,
        "certified": point.certified,
        "eigenvalues": [[number(value.real), number(value.imag)] for value in point.eigenvalues],
        "critical_delays": [
            {
                "delay": python_syntax(c.delay),
                "value": c.value,
                "frequency": c.frequency,
                "direction": c.direction,
                "spacing": c.spacing,
            }
            for c in point.critical_delays
        ],
        "stable_delays": {
            python_syntax(delay): [list(map(number, ends)) for ends in intervals]
            for delay, intervals in point.stable_delays.items()
        },
    }


def _global(found: GlobalResults) -> dict[str, Any]:
    def unstarred(expr: sp.Expr) -> str:
        return python_syntax(
            expr.xreplace({s: sp.Symbol(s.name.removesuffix(STAR)) for s in expr.free_symbols})
        )

    dulac = found.dulac
    return {
        "cooperative": found.cooperative,
        "invariant": found.invariance.holds,
        "bounds": [
            {"total": python_syntax(b.total), "limit": None if b.limit is None else python_syntax(b.limit)}
            for b in found.bounds
        ],
        "dulac": dulac
        and {"multiplier": python_syntax(dulac.multiplier), "holds_if": formula_list(dulac.conditions)},
        "lyapunov": [
            {"equilibrium": p.point.name, "holds_if": list(map(unstarred, p.conditions))}
            for p in found.lyapunov
        ],
    }


def analysis_data(analysis: Analysis) -> dict[str, Any]:
    points = analysis.points
    return {
        "states": [state.name for state in analysis.model.states],
        "jacobian": [formula_list(row) for row in analysis.jacobian.tolist()],
        "delayed_jacobians": {
            python_syntax(delay): [formula_list(row) for row in matrix.tolist()]
            for delay, matrix in analysis.delayed_jacobians.items()
        },
        "first_integrals": formula_list(analysis.first_integrals),
        "equilibria": [
            _equilibrium(*pair) for pair in zip(analysis.equilibria, analysis.stability, strict=True)
        ],
        "points": [_point(point) for point in points or ()],
        "complete": points is not None and points.complete,
        "box": {state.name: list(ends) for state, ends in points.box.items()}
        if points is not None and points.box
        else None,
        "on_level": [_point(point) for point in points.on_level] if points is not None else [],
        "global": analysis.global_results and _global(analysis.global_results),
        **space_data(analysis._space),
    }
