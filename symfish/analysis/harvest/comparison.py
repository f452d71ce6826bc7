"""What each of several strategies leads to, and how that is put into words."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from symfish.analysis.harvest.fishery import Fishery
from symfish.notation.document import Block, Bullets, Paragraph, Phrase, Table
from symfish.notation.numbers import rounded
from symfish.notation.tabular import Label, Rows, Tabular, cell


@dataclass(frozen=True, eq=False)
class Outcome:
    """One strategy's run, and its measures.

    Attributes:
        t: the times.
        effort: at each time.
        catch: the rate of catch at each time.
        stock: at each time.
        total_catch: over the run.
        profit: over the run, discounted if there is a discount; None with no price.
        lowest_stock: the least at any time.
        risk: the share of the sampled runs in which the stock falls below the limit; None if nothing is uncertain.
        risk_interval: its 95% interval, by Wilson's formula.
    """

    t: Any = field(repr=False)
    effort: Any = field(repr=False)
    catch: Any = field(repr=False)
    stock: Any = field(repr=False)
    total_catch: float
    profit: float | None
    lowest_stock: float
    risk: float | None
    risk_interval: tuple[float, float] | None
    _drawn: Any = field(repr=False)  # times, stock and catch; with seasons, as means over a year


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Tabular):
    """Strategies on one model. `plot` draws their stock and catch, and `kobe_plot` their Kobe diagram.

    Attributes:
        outcomes: an `Outcome` under each strategy's name.
        limit: the stock below which it counts as collapsed.
        msy: the `effort`, `catch` and `stock` at the maximum sustainable yield; empty if there is none.
        notes: any remarks.
    """

    outcomes: Mapping[str, Outcome]
    limit: float
    msy: Mapping[str, float]
    notes: tuple[str, ...]
    _fishery: Fishery

    def _measures(self) -> dict[str, str]:
        first = next(iter(self.outcomes.values()))
        profit = "Profit" if self._fishery.discount is None else "Present value"
        names = {
            "total_catch": "Total catch",
            "profit": profit,
            "lowest_stock": "Lowest stock",
            "risk": "Risk of collapse",
        }
        return {key: title for key, title in names.items() if getattr(first, key) is not None}

    def _rows(self) -> Rows:
        keys = list(self._measures())
        rows = [
            [Label(name), *(getattr(outcome, key) for key in keys)] for name, outcome in self.outcomes.items()
        ]
        return [list(map(Label, ("strategy", *keys))), *rows]

    def _blocks(self) -> list[Block]:
        def shown(outcome: Outcome, key: str) -> Phrase:
            if key != "risk" or outcome.risk is None or outcome.risk_interval is None:
                return cell(getattr(outcome, key), 5)
            low, high = outcome.risk_interval
            return [f"{outcome.risk:.0%} ({low:.0%} to {high:.0%})"]

        write, first = self._fishery.model._notation, next(iter(self.outcomes.values()))
        rows: list[list[Phrase]] = [
            [[name], *(shown(outcome, key) for key in self._measures())]
            for name, outcome in self.outcomes.items()
        ]
        words: list[Any] = [
            "From the model's start until t = ",
            rounded(float(first.t[-1])),
            ". The stock is ",
            write(self._fishery.stock),
            ".",
        ]
        words += [" It has collapsed if it ever falls below ", rounded(self.limit, 4), "."] * (
            first.risk is not None
        )
        table = Table([["Strategy"], *([title] for title in self._measures().values())], rows)
        return [Paragraph(words), table, *[Bullets([[note] for note in self.notes])] * bool(self.notes)]
