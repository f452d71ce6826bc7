"""The best efforts in space, and how they are put into words."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from symfish.analysis.harvest.fishery import Fishery
from symfish.model.space import space_of
from symfish.notation.boxes import LESS, row
from symfish.notation.document import Block, Bullets, Paragraph, Phrase, Table, listed
from symfish.notation.numbers import rounded
from symfish.notation.tabular import Label, Rows, Tabular, cell


@dataclass(frozen=True, eq=False)
class EffortProfile:
    """An effort in space, and the stable profile under it.

    Attributes:
        effort: one number if it is uniform; otherwise one for each place.
        catch: its integral over the habitat.
        profit: the same for the profit; None with no price.
        x: the places.
        values: by state and place.
        growth: the real part of the profile's rightmost eigenvalue, which is negative.
        error: an estimate of the grid's error in what was maximised.
    """

    effort: Any = field(repr=False)
    catch: float
    profit: float | None
    x: Any = field(repr=False)
    values: Any = field(repr=False)
    growth: float
    error: float


@dataclass(frozen=True, eq=False, repr=False)
class Zoning(Tabular):
    """Where to fish, for the greatest steady catch or, with a price, profit.

    Attributes:
        uniform: the best effort that is the same everywhere; None if there is no stock.
        optimal: the best profile of effort, which is a local optimum; None if there is no gain from fishing.
        max_effort: the bound on the effort at each place.
        no_take: the intervals in which the best profile has no effort.
        notes: any remarks.
    """

    uniform: EffortProfile | None
    optimal: EffortProfile | None
    max_effort: float | None
    no_take: tuple[tuple[float, float], ...]
    notes: tuple[str, ...]
    _fishery: Fishery

    def _rows(self) -> Rows:
        model, best = self._fishery.model, self.optimal or self.uniform
        names = (space_of(model, "zones").variable, self._fishery.effort, *model.states)
        columns = (best.x, np.broadcast_to(best.effort, best.x.shape), *best.values) if best else ()
        return [[Label.of(model._notation(s)) for s in names], *zip(*columns, strict=True)]

    def _blocks(self) -> list[Block]:
        fishery, uniform, optimal = self._fishery, self.uniform, self.optimal
        write, has_price = fishery.model._notation, fishery.price is not None
        notes: list[Block] = [Bullets([[note] for note in self.notes])] * bool(self.notes)
        if uniform is None or optimal is None:
            return notes
        efforts: list[Phrase] = [
            [rounded(uniform.effort, 7)],
            [rounded(optimal.effort.min(), 4), " to ", rounded(optimal.effort.max(), 4)],
        ]
        rows: list[list[Phrase]] = [
            [
                [name],
                effort,
                cell(p.catch, 7),
                *[cell(p.profit or 0, 7)] * has_price,
                cell(p.error, 1),
                cell(p.growth, 4),
            ]
            for name, effort, p in zip(("uniform", "best profile"), efforts, (uniform, optimal), strict=True)
        ]
        header: list[Phrase] = [
            ["Effort"],
            [write(fishery.effort)],
            ["Catch"],
            *[["Profit"]] * has_price,
            ["Error"],
            ["Growth rate"],
        ]
        gain = (optimal.profit or optimal.catch) / (uniform.profit or uniform.catch or math.nan) - 1
        words: list[Any] = [
            f"Both profiles are stable. The best one, on {len(optimal.x) - 1} cells, has ",
            rounded(100 * max(gain, 0), 3),
            f"% more {'profit' if has_price else 'catch'}. ",
        ]
        x = write(space_of(fishery.model, "zones").variable)
        zones = [row(rounded(low, 3), LESS, x, LESS, rounded(high, 3)) for low, high in self.no_take[:6]]
        share = sum(high - low for low, high in self.no_take) / np.ptp(optimal.x)
        more = [f"{len(self.no_take) - 6} more zones"] * (len(self.no_take) > 6)
        closed = [
            "It leaves ",
            rounded(100 * share, 2),
            "% of the habitat unfished: ",
            *listed([*zones, *more]),
            ".",
        ]
        opening: Phrase = [
            "The effort is ",
            write(fishery.effort),
            " and the catch is the integral of ",
            write(fishery.catch),
            ".",
        ]
        return [
            Paragraph(opening),
            Table(header, rows),
            Paragraph(words + (closed if zones else ["It fishes everywhere."])),
            *notes,
        ]
