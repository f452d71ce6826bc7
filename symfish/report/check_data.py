"""Verdicts and fits as JSON."""

from typing import Any

import sympy as sp

from symfish.analysis.fit_result import Fit, name_of
from symfish.checking.verdict import Check, Explanation, Verdict
from symfish.model.model import Model
from symfish.notation.python import python_syntax
from symfish.report.plain import number


def _plain(value: Any, numeric: bool) -> Any:
    """Formulas become EXPR strings. What was computed at the paper's values stays a number."""
    if isinstance(value, dict):
        return {str(key): _plain(part, numeric) for key, part in value.items()}
    if isinstance(value, list):
        return [_plain(part, numeric) for part in value]
    if isinstance(value, sp.Basic) and numeric and value.is_number:
        return number(value) if value.is_real else [number(part) for part in value.as_real_imag()]
    return python_syntax(value) if isinstance(value, sp.Basic) else None if value is None else number(value)


def _explanation(model: Model, found: Explanation) -> dict[str, Any]:
    changes = {name_of(model, symbol): value for symbol, value in found.changes.items()}
    return {
        "changes": changes,
        "misfit": found.misfit,
        "largest": found.largest,
        "rivals": [_explanation(model, rival) for rival in found.rivals],
    }


def verdict_data(verdict: Verdict) -> dict[str, Any]:
    witness, model = verdict.witness, verdict._model
    return {
        "label": verdict.label,
        "kind": verdict.kind,
        "verdict": verdict.verdict,
        "reason": verdict.reason,
        "witness": None
        if witness is None
        else {symbol.name: number(value) for symbol, value in witness.items()},
        "correct": _plain(verdict.correct, verdict._is_numeric),
        "abbreviations": _plain(dict(verdict.abbreviations), False),
        "wrong": list(verdict.wrong),
        "repair": verdict.repair,
        "edits": [
            {"entry": e.entry, "kind": e.kind, "old": python_syntax(e.old), "new": python_syntax(e.new)}
            for e in verdict.edits
        ],
        "follows_from": verdict.follows_from,
        "explanation": _explanation(model, verdict.explanation) if verdict.explanation and model else None,
        "error": verdict.error,
    }


def check_data(check: Check) -> dict[str, Any]:
    return {"title": check.title, "claims": list(map(verdict_data, check))}


def fit_data(fit: Fit) -> dict[str, Any]:
    return {
        "estimates": {name_of(fit.model, symbol): value for symbol, value in fit.estimates.items()},
        "intervals": {
            name_of(fit.model, symbol): list(map(number, ends)) for symbol, ends in fit.intervals.items()
        },
        "level": fit.level,
        "residual": fit.residual,
        "confounded": [[name_of(fit.model, symbol) for symbol in group] for group in fit.confounded],
        "notes": list(fit.notes),
    }
