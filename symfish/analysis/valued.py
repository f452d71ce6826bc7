"""Whether conditions hold at a model's own values."""

from collections.abc import Sequence

import sympy as sp

from symfish.algebra.balls import Ambiguous, ball_sign, enclosure
from symfish.model.model import Model
from symfish.notation.document import Block, Paragraph


def sign_at_values(model: Model, expr: sp.Expr) -> int | None:
    try:
        return ball_sign(enclosure(expr, model.values)) if expr.free_symbols <= model.values.keys() else None
    except Ambiguous:
        return None


def holds_at_values(model: Model, conditions: Sequence[sp.Expr]) -> bool | None:
    signs = {sign_at_values(model, condition) for condition in conditions}
    return False if signs & {0, -1} else None if None in signs else True


def values_blocks(model: Model, conditions: Sequence[sp.Expr]) -> list[Block]:
    holds = holds_at_values(model, conditions)
    return (
        []
        if holds is None
        else [Paragraph([f"At the model's values this {'holds' if holds else 'does not hold'}."])]
    )
