"""What is left of conditions that are written in an equilibrium's starred states."""

from collections.abc import Sequence
from typing import Any

import sympy as sp

from symfish.algebra.proofs import Prover
from symfish.algebra.writing import length
from symfish.analysis.equilibrium import Meanings, written_out
from symfish.analysis.premises import NEVER, open_conditions, prover_of
from symfish.analysis.stability_result import Stability
from symfish.model.model import Model


def prover_at(model: Model, point: Any) -> Prover:
    """It knows that the point exists."""
    return prover_of(model, point._derivation.present).given(*point.exists_if)


def open_at(
    local: Stability, prover: Prover, conditions: Sequence[sp.Expr], names: Meanings | None = None
) -> tuple[sp.Expr, ...]:
    """Each is tried with the states starred, which shows signs, and with their formulas, which shows more."""
    kept: list[sp.Expr] = []
    for condition in conditions:
        starred = written_out(condition, {**local._abbreviations, **(names or {})})
        left = [open_conditions(prover, [form]) for form in dict.fromkeys([starred, local._in_full(starred)])]
        if NEVER in left:
            return NEVER
        if () not in left:
            kept.append(min([*left[-1], condition, *left[0]], key=length))
            prover = prover.given(*left[-1])
    return tuple(kept)
