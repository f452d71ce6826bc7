"""The result of a fit, and what its Jacobian says of the estimates."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy as sp
from scipy.special import stdtrit

from symfish.algebra.matrices import diagonal_blocks
from symfish.analysis.equilibrium import StateMapping
from symfish.model.model import Model
from symfish.notation.boxes import Box, Fence, digits, row
from symfish.notation.document import Block, Bullets, Paragraph, Phrase, Table, counted
from symfish.notation.numbers import rounded
from symfish.notation.tabular import data_frame
from symfish.notation.typeset import Typeset

_SINGULAR = 1e-6
_CORRELATED = 0.999


class ByName(StateMapping):
    """A dictionary whose keys are found by symbol or by name."""

    def __init__(self, table: Mapping[sp.Symbol, Any]) -> None:
        self._entries = dict(table)

    def _table(self) -> Mapping[sp.Symbol, Any]:
        return self._entries

    def __repr__(self) -> str:
        return repr(self._entries)


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Typeset):
    """A least-squares fit. A state's symbol stands for its start.

    Attributes:
        estimates: the best values found.
        intervals: (low, high) for each, from the linearised covariance; infinite if the data do not fix it.
        model: the model with the estimates as its values.
        residual: the root mean square of the weighted residuals.
        confounded: the groups of free values that the data cannot tell apart.
        notes: every doubt about the fit, in words.
        level: the confidence level of the intervals.
    """

    estimates: Mapping[sp.Symbol, float]
    intervals: Mapping[sp.Symbol, tuple[float, float]]
    model: Model
    residual: float
    confounded: tuple[tuple[sp.Symbol, ...], ...]
    notes: tuple[str, ...]
    level: float
    _times: Any
    _observed: dict[sp.Expr, Any]
    _starts: tuple[int, int]

    def to_pandas(self) -> Any:
        """A pandas DataFrame with each name, its estimate, and the low and high ends of its interval."""
        rows = [(name_of(self.model, s), self.estimates[s], *ends) for s, ends in self.intervals.items()]
        return data_frame(zip(("name", "estimate", "low", "high"), zip(*rows, strict=True), strict=True))

    def _blocks(self) -> list[Block]:
        rows: list[list[Phrase]] = []
        for symbol, (low, high) in self.intervals.items():
            interval: Phrase = (
                [rounded(low, 5), " to ", rounded(high, 5)] if np.isfinite(low) else ["not determined"]
            )
            rows.append([[name_box(self.model, symbol)], [rounded(self.estimates[symbol])], interval])
        count = sum(int((~np.isnan(column)).sum()) for column in self._observed.values())
        opening = f"Least squares on {counted(count, 'value')} leaves a root mean square residual of "
        closing = f". {self._starts[0]} of {counted(self._starts[1], 'start')} reached this minimum."
        table = Table([["Name"], ["Estimate"], [f"{100 * self.level:g}% interval"]], rows)
        doubts: list[Block] = [Bullets([[text] for text in self.notes])] if self.notes else []
        return [Paragraph([opening, rounded(self.residual, 4), closing]), table, *doubts]


def name_box(model: Model, symbol: sp.Symbol) -> Box:
    box = model._notation(symbol)
    return row(box, Fence(digits("0"))) if symbol in model.states else box


def name_of(model: Model, symbol: sp.Symbol) -> str:
    return f"{symbol}(0)" if symbol in model.states else symbol.name


def uncertainty(
    jacobian: Any, residuals: Any, estimates: Sequence[float], level: float
) -> tuple[Any, list[list[int]]]:
    """Half-widths by Student's t, and the groups that have a null direction or a near-perfect correlation."""
    count, size = jacobian.shape
    norms = np.linalg.norm(jacobian, axis=0)
    effects = norms * np.where(np.array(estimates) != 0, np.abs(estimates), 1.0)
    # A column that is only the integrator's noise must not be scaled up into a direction of its own.
    live = effects > 1e-9 * effects.max()
    scaled = np.divide(jacobian, norms, out=np.zeros_like(jacobian), where=live)
    _, singular, directions = np.linalg.svd(
        np.vstack([scaled, np.zeros((max(size - count, 0), size))]), full_matrices=False
    )
    kept = singular > _SINGULAR * singular[0]
    null = directions[~kept].T @ directions[~kept]
    covariance = (directions[kept].T / singular[kept] ** 2) @ directions[kept]
    freedom, spread = count - int(kept.sum()), np.sqrt(np.diag(covariance))
    loose = np.diag(null) > 1e-6
    with np.errstate(all="ignore"):
        widths = stdtrit(freedom, (1 + level) / 2) * np.sqrt(residuals @ residuals / freedom) * spread / norms
        linked = (np.abs(null) > 1e-6) | (
            np.abs(covariance) > _CORRELATED * np.outer(spread, spread)
        ) & ~loose & ~loose[:, None]
    groups = [group for group in diagonal_blocks(linked.tolist()) if len(group) > 1 or loose[group[0]]]
    return np.where(loose | (freedom < 1), np.inf, widths), groups
