"""Witnesses and numbers in words."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

import sympy as sp
from flint import ctx

from symfish.algebra.balls import Ball, midpoint
from symfish.algebra.substitution import symbols_of
from symfish.analysis.fit_result import name_box
from symfish.checking.samples import BITS, Sample
from symfish.checking.scope import Scope
from symfish.model.describe import value_box
from symfish.notation.boxes import MINUS, NEGATIVE, PLUS, Box, Scripts, digits, row
from symfish.notation.document import Inline, Phrase, listed
from symfish.notation.numbers import rounded
from symfish.notation.symbols import letter

_MAX_POWER = 1000  # of ten; beyond it a number is not worked out digit by digit


def witness_of(scope: Scope, sample: Sample) -> dict[sp.Symbol, Any]:
    return {**sample.values, **scope.pins, **{state: float(ball) for state, ball in sample.roots.items()}}


def values_phrase(scope: Scope, values: Mapping[sp.Symbol, sp.Expr], starts: bool = False) -> list[Inline]:
    return listed(
        scope.write.equation(
            name_box(scope.model, symbol) if starts else symbol, value_box(scope.model, value)
        )
        for symbol, value in values.items()
    )


def at_phrase(scope: Scope, sample: Sample, exprs: Iterable[sp.Expr]) -> Phrase:
    """'At r = 1 and K = 2', with only the values on which the expressions depend."""
    used = symbols_of(exprs)
    used |= set(scope.model.parameters) if sample.roots else set()
    own = {s: v for s, v in scope.model.values.items() if s in used and sample.values.get(s) == v}
    own = own if sample.is_papers or len(own) > 4 else {}
    shown = values_phrase(scope, {s: v for s, v in sample.values.items() if s in used and s not in own})
    roots = listed(
        scope.write.at_equilibrium().equation(s, number_box(ball, 8)) for s, ball in sample.roots.items()
    )
    where: list[Inline] = [", where ", *roots] if roots else []
    if own:
        return [
            "At the paper's values",
            *([" with " if sample.is_papers else ", but with ", *shown] if shown else []),
            *where,
        ]
    return ["At ", *shown, *where] if shown or where else ["Exactly"]


def relative_gap(a: Ball, b: Ball) -> float:
    """0 unless the two are finite and proved to differ."""
    with ctx.workprec(BITS):
        if not (a.is_finite() and b.is_finite()) or (a - b).contains(0):
            return 0.0
        return max(float(abs(a - b).mid() / (abs(a) + abs(b)).mid()), 1e-300)


def figures_for(gap: float) -> int:
    return max(6, 2 - math.floor(math.log10(gap))) if gap else 6


def number_box(ball: Ball, figures: int = 6) -> Box:
    if hasattr(ball, "imag") and not ball.imag.contains(0):
        size = row(number_box(abs(ball.imag), figures), letter("i"))
        return row(number_box(ball.real, figures), PLUS if ball.imag > 0 else MINUS, size)
    if ball.real.contains(0):
        return rounded(0)
    with ctx.workprec(BITS):
        power = abs(ball.real).log_base(10)
    if abs(power) > _MAX_POWER:
        size = Scripts(digits("10"), None, number_box(power, figures + 6))
        return size if ball.real > 0 else row(NEGATIVE, size)
    return rounded(midpoint(ball.real), figures)
