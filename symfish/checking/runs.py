"""Accurate runs, for the claims about a time series."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import sympy as sp

from symfish.algebra.substitution import substitute
from symfish.checking.claim import Claim
from symfish.checking.scope import Scope
from symfish.checking.subject import Subject, Undecidable
from symfish.errors import SimulationError
from symfish.model.assumptions import require_values
from symfish.model.model import Model
from symfish.notation.names import name_key
from symfish.readers.structures import Snippet
from symfish.readers.times import time_list
from symfish.simulation.compiled import on_arrays
from symfish.simulation.simulate import simulate

SOLVER_TOLERANCE = sp.Rational(
    5, 1000
)  # what ODE45 errs by, at its default tolerances, on the catalogue's papers
Baseline = Mapping[sp.Symbol, sp.Expr]


def read_baseline(claim: Claim, scope: Scope) -> Baseline:
    """Names for formulas along the run at the paper's own values, before `set`."""
    baseline = {}
    for name, formula in claim.table("baseline").items():
        if scope.knows(str(name)) and name_key(name) not in scope.special:
            raise claim.refuse(
                "baseline", f"{name} already has a meaning. Choose another name for the baseline."
            )
        baseline[sp.Symbol(str(name))] = unabbreviated(scope, scope.read(formula).expr)
    scope.special |= {name_key(symbol): symbol for symbol in baseline}
    return baseline


def read_times(claim: Claim, scope: Scope) -> Any:
    given = claim.need("times", "START:STOP:STEP, or a list")
    if isinstance(given, Snippet):
        return time_list(given.text, given.place)
    return np.array([float(scope.number(item)) for item in claim.items("times")])


def unabbreviated(scope: Scope, expr: sp.Expr) -> sp.Expr:
    """In the model's own symbols, with the parameters in `set` still standing."""
    return substitute(substitute(expr, scope.meanings), scope.stars)


def _columns(model: Model, exprs: Sequence[sp.Expr], times: Any, more: Mapping[sp.Symbol, Any]) -> Any:
    require_values(model, exprs)
    try:
        run = simulate(model, times, rtol=1e-9)
    except SimulationError as error:
        raise Undecidable(f"the run breaks down. {str(error).rstrip('.')}") from None
    known = {model.time: run.t, **{state: run[state] for state in model.states}, **more}
    return np.transpose(on_arrays(exprs, {**known, **{p: float(value) for p, value in model.values.items()}}))


def baseline_arrays(scope: Scope, baseline: Baseline, times: Any) -> dict[sp.Symbol, Any]:
    return (
        dict(zip(baseline, _columns(scope.base, list(baseline.values()), times, {}).T, strict=True))
        if baseline
        else {}
    )


def series(subject: Subject, exprs: Sequence[sp.Expr], times: Any, baseline: Baseline) -> Any:
    """By time and formula."""
    scope = subject.scope
    model = scope.valued.with_values(subject.changes)
    return _columns(
        model, [unabbreviated(scope, e) for e in exprs], times, baseline_arrays(scope, baseline, times)
    )
