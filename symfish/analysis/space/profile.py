"""Steady profiles, and how they are put into words."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import sympy as sp
from scipy.integrate import simpson

from symfish.model.model import Model
from symfish.model.space import space_of
from symfish.notation.document import Block, Paragraph, Phrase, Table, counted
from symfish.notation.numbers import conjugate_pair, rounded
from symfish.notation.tabular import Count, Label, Rows, Tabular
from symfish.notation.typeset import Listing
from symfish.simulation.space.spatial_run import along_space


@dataclass(frozen=True, eq=False, repr=False)
class Profile(Tabular):
    """A steady state of a spatial model. `profile["N"]` is one state, or any formula, at every place.

    Attributes:
        x: the places, with both ends.
        values: by state and place.
        verdict: "stable", "unstable", or "marginal" if the rightmost eigenvalue cannot be told from zero.
        eigenvalues: the rightmost few.
        error: an estimate of the largest error, as a share of the state's size.
        model: the model.
    """

    x: Any
    values: Any
    verdict: str
    eigenvalues: tuple[complex, ...]
    error: float
    model: Model
    _joints: Sequence[int] = field(default=())

    def __getitem__(self, column: str | sp.Expr) -> Any:
        return along_space(self.model, column, self.x, self.values)

    def total(self, column: str | sp.Expr) -> float:
        """The integral of a state or formula over the habitat, by Simpson's rule between its jumps."""
        total = 0.0
        for first, last in zip([0, *self._joints], [*self._joints, len(self.x) - 1], strict=True):
            x = self.x[first : last + 1].copy()
            x[[0, -1]] += 1e-11 * np.ptp(self.x) * np.array([1, -1])
            heights = along_space(self.model, column, x, self.values[:, first : last + 1])
            total += simpson(heights, x=self.x[first : last + 1])
        return float(total)

    def peak(self, column: str | sp.Expr) -> float:
        """The greatest value of a state or formula."""
        return peak_of(self.x, self[column])

    def _shape(self) -> str:
        u = self.values[np.argmax(np.ptp(self.values, axis=1) / (np.abs(self.values).max(axis=1) + 1e-300))]
        slopes = np.sign(np.diff(u)[np.abs(np.diff(u)) > 1e-9 * np.abs(u).max()])
        if not len(slopes):
            return "uniform" if self.values.any() else "zero"
        peaks = int((np.diff(np.concatenate([[1], slopes, [-1]])) < 0).sum())
        return counted(peaks, "peak") if np.ptp(slopes) else "rising" if slopes[0] > 0 else "falling"

    def _rows(self) -> Rows:
        names = (space_of(self.model, "profiles").variable, *self.model.states)
        return [[Label.of(self.model._notation(s)) for s in names], *zip(self.x, *self.values, strict=True)]

    def _blocks(self) -> list[Block]:
        return [profiles_table([self])]


def peak_of(x: Any, heights: Any) -> float:
    """A parabola through the highest node and its neighbours finds a smooth peak that lies between nodes."""
    k = int(np.argmax(heights))
    if not 1 < k < len(x) - 2:
        return float(heights[k])
    bends = np.diff(heights[k - 2 : k + 3], 2)
    is_smooth = (
        bends[1] < 0
        and np.ptp(bends) < -0.3 * bends[1]
        and np.ptp(np.diff(x[k - 2 : k + 3])) < 1e-9 * np.ptp(x)
    )
    return float(heights[k] - ((heights[k + 1] - heights[k - 1]) ** 2 / (8 * bends[1]) if is_smooth else 0))


def profiles_table(profiles: Sequence[Profile]) -> Table:
    model = profiles[0].model
    measures = (
        {"Peak of ": Profile.peak, "Total of ": Profile.total}
        if len(model.states) == 1
        else {"Peak of ": Profile.peak}
    )
    header: list[Phrase] = [[word, model._notation(u)] for u in model.states[:4] for word in measures]
    rows: list[list[Phrase]] = [
        [
            [p._shape()],
            *(
                [rounded(measure(p, u), 7 if len(model.states) < 3 else 4)]
                for u in model.states[:4]
                for measure in measures.values()
            ),
            [p.verdict],
            [conjugate_pair(p.eigenvalues[0], 4)],
            [rounded(p.error, 1)],
        ]
        for p in profiles
    ]
    return Table([["Shape"], *header, ["Verdict"], ["Growth rate"], ["Error"]], rows)


@dataclass(frozen=True, repr=False)
class Profiles(Tabular, Listing[Profile]):
    """A sequence of steady profiles: the stable ones first, and then the largest first.

    Attributes:
        notes: what may be missing.
        model: the model.
    """

    _profiles: tuple[Profile, ...]
    notes: tuple[str, ...]
    model: Model

    def _items(self) -> Sequence[Profile]:
        return self._profiles

    def _rows(self) -> Rows:
        names = (space_of(self.model, "profiles").variable, *self.model.states)
        rows = [
            [Count(str(k)), Label(p.verdict), *row] for k, p in enumerate(self, 1) for row in p._rows()[1:]
        ]
        return [[Label(name) for name in ("profile", "verdict", *map(str, names))], *rows]

    def _blocks(self) -> list[Block]:
        stable = sum(p.verdict == "stable" for p in self)
        share = f", of which {stable or 'none'} {'are' if stable > 1 else 'is'} stable" * (len(self) > 1)
        words = f"At the model's values a search found {counted(len(self), 'steady profile')}{share}."
        return [Paragraph([" ".join([words, *self.notes])]), *([profiles_table(self)] if self else [])]
