"""The smallest change of values that reproduces a table: one value, a swapped pair, or two values."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from typing import Any

import numpy as np
import sympy as sp

from symfish.analysis.fit_result import ByName, name_box
from symfish.analysis.least_squares import Misfit, Optimum
from symfish.checking.scope import Scope
from symfish.checking.verdict import Explanation
from symfish.notation.document import Block, Inline, Paragraph, listed
from symfish.notation.numbers import rounded

_MAX_WORK = 5_000_000  # evaluations of one rate
_MAX_PAIRS = 40
_LENIENCE = 1.5  # a solver errs differently at other values, and the misfit that is left is reported
_FACTORS = (0.1, 0.4, 2.5, 10)
_MORE_FACTORS = (0.001, 0.01, 0.2, 0.7, 1.4, 5, 100, 1000)


@dataclass(frozen=True)
class _Trial:
    changes: dict[sp.Symbol, float]
    cost: float
    shares: Any  # each cell's relative difference
    digits: float  # how special the new values are; a swap needs no new digits, but changes two values


class Explainer:
    """The residuals of `misfit` are in units of what each cell allows, so near 1 or less is a fit."""

    def __init__(
        self, misfit: Misfit, exprs: Sequence[sp.Expr], varied: Sequence[sp.Symbol], scale: Any, units: Any
    ) -> None:
        model, cells = misfit.model, ~np.isnan(misfit.observed)
        self.misfit, self.base = misfit, {symbol: float(value) for symbol, value in model.values.items()}
        self.stated, is_run = dict(self.base), model.time in varied
        used = [*exprs, *model.rates.values(), *model.initial.values()] if is_run else exprs
        self.symbols = [p for p in self.base if p not in varied and any(expr.has(p) for expr in used)]
        if is_run:
            self.stated |= {
                state: float(start.xreplace(dict(model.values))) for state, start in model.initial.items()
            }
            self.symbols += model.states
        self.count = int(cells.sum())
        self._shares = (1 / (misfit.weights * scale))[cells]
        self._rounding = float(((units * misfit.weights)[cells] ** 2).sum() / 4)
        self._rejected: list[tuple[float, dict[sp.Symbol, float]]] = []

    @property
    def is_exhausted(self) -> bool:
        return bool(getattr(self.misfit.predict, "work", 0) > _MAX_WORK)

    def _cost(self, changes: dict[sp.Symbol, float]) -> float:
        found = None if self.is_exhausted else self.misfit.at({**self.base, **changes})
        return float(found[0] @ found[0]) if found else np.inf

    def _trial(self, changes: dict[sp.Symbol, float], digits: float) -> _Trial | None:
        found = None if self.is_exhausted else self.misfit.at({**self.base, **changes})
        if found is None or np.abs(found[0]).max() >= _LENIENCE:
            return None
        return _Trial(changes, float(found[0] @ found[0]), np.abs(found[0] * self._shares), digits)

    def _is_as_good(self, cost: float, best: float) -> bool:
        return cost <= 3 * best + self._rounding

    def _refined(self, start: dict[sp.Symbol, float]) -> _Trial | None:
        """The optimum from a start, with its values rounded as far as the fit stays as good."""
        free = list(start)
        best: Optimum | None = (
            None if self.is_exhausted else self.misfit.minimum({**self.base, **start}, free, 1e-5, 6)
        )
        # Most candidates are hopeless, which a few steps show.
        if best is not None and not best.converged and _promise(best) < 20 * self.count:
            best = self.misfit.minimum(best.values, free, 1e-6, 25)
        if best is None:
            return None
        self._rejected.append((best.cost, {symbol: best.values[symbol] for symbol in free}))
        for digits in range(1, 8) if best.cost < self.count * _LENIENCE**2 else ():
            changes = {symbol: float(f"{best.values[symbol]:.{digits - 1}e}") for symbol in free}
            trial = self._trial({s: value for s, value in changes.items() if value != self.stated[s]}, digits)
            if trial and self._is_as_good(trial.cost, best.cost):
                return trial
        return None

    def _singles(self, factors: Sequence[float], first: bool) -> Iterator[_Trial | None]:
        for symbol in self.symbols:
            stated = self.stated[symbol]
            starts = [(stated or 0.1) * factor for factor in factors] + [stated] * first
            yield self._refined({symbol: min(starts, key=lambda value: self._cost({symbol: value}))})
            if stated and first:
                yield from (self._trial({symbol: value}, 1) for value in (0.0, -stated))

    def _swaps(self) -> Iterator[_Trial | None]:
        """Values of like size first, since those are the ones that get mixed up."""
        pairs = [(a, b) for a, b in combinations(self.symbols, 2) if self.stated[a] != self.stated[b]]
        pairs.sort(
            key=lambda pair: abs(
                np.log((abs(self.stated[pair[0]]) + 1e-300) / (abs(self.stated[pair[1]]) + 1e-300))
            )
        )
        return (self._trial({a: self.stated[b], b: self.stated[a]}, 2.5) for a, b in pairs[:300])

    def _pairs(self) -> Iterator[_Trial | None]:
        """In the order of their linearised fits, about the stated values and about each value's own optimum."""
        options: dict[tuple[sp.Symbol, sp.Symbol], tuple[float, dict[sp.Symbol, float]]] = {}
        own = {
            symbol: changes
            for _, changes in sorted(self._rejected, key=lambda pair: -pair[0])
            for symbol in changes
        }
        for centre in [{}, *sorted(own.values(), key=self._cost)[:10]]:
            found = None if self.is_exhausted else self.misfit.at({**self.stated, **centre}, self.symbols)
            for (i, a), (j, b) in combinations(enumerate(self.symbols), 2) if found else ():
                if found and centre.keys() <= {a, b}:
                    step = np.linalg.lstsq(found[1][:, [i, j]], found[0], rcond=1e-8)[0]
                    rest = found[0] - found[1][:, [i, j]] @ step
                    start = {a: self.stated[a], b: self.stated[b], **centre}
                    options[a, b] = min(
                        options.get((a, b), (np.inf, {})), (float(rest @ rest), start), key=lambda o: o[0]
                    )
        successes = 0
        for rank, (_, start) in enumerate(
            sorted(options.values(), key=lambda option: option[0])[:_MAX_PAIRS]
        ):
            if successes and rank >= 10:
                return
            trial = self._refined(start)
            successes += trial is not None
            yield trial

    def search(self) -> Explanation | None:
        """A change must leave two values or more that it was not fitted to, or it would prove nothing."""
        found: list[_Trial] = []
        if self.count >= 3:
            found = list(filter(None, self._singles(_FACTORS, True)))
            found += filter(None, self._swaps())
            found = found or list(filter(None, self._singles(_MORE_FACTORS, False)))
        if not found and self.count >= 5:
            found = list(filter(None, self._pairs()))
        if not found:
            return None
        least = min(trial.cost for trial in found)
        found.sort(key=lambda trial: (not self._is_as_good(trial.cost, least), trial.digits, trial.cost))
        unique = [
            t
            for k, t in enumerate(found)
            if all(t.changes.keys() != other.changes.keys() for other in found[:k])
        ]
        best, *rivals = (
            Explanation(
                ByName(trial.changes), float(np.sqrt(np.mean(trial.shares**2))), float(trial.shares.max())
            )
            for trial in unique
        )
        return replace(best, rivals=tuple(rivals))


def _promise(optimum: Optimum) -> float:
    """The cost that one more full step would leave, if the model were linear."""
    rest = (
        optimum.residuals
        - optimum.jacobian @ np.linalg.lstsq(optimum.jacobian, optimum.residuals, rcond=None)[0]
    )
    return float(min(rest @ rest, 1e300)) if rest @ rest > 0.3 * optimum.cost else 0.0


def explanation_blocks(scope: Scope, explainer: Explainer, explanation: Explanation | None) -> list[Block]:
    def changes(found: Explanation) -> list[Inline]:
        return listed(
            scope.write.equation(name_box(scope.model, s), rounded(v, 8)) for s, v in found.changes.items()
        )

    cut = (
        " The search ran out of its budget before it had tried everything." if explainer.is_exhausted else ""
    )
    if explanation is None and explainer.count < 3:
        return [Paragraph(["The table has too few values to tell which change would explain it."])]
    if explanation is None:
        tried = (
            "one value, two values or a swapped pair"
            if explainer.count >= 5
            else "one value or a swapped pair"
        )
        return [Paragraph([f"No change of {tried} was found that reproduces it.{cut}"])]
    stated = [explainer.stated[symbol] for symbol in explanation.changes]
    swap = (
        ", that is, with the two swapped"
        if stated[1:] and stated[::-1] == list(explanation.changes.values())
        else ""
    )
    left = f", to {100 * explanation.misfit:.2g}% in the mean and {100 * explanation.largest:.2g}% at worst."
    phrase: list[Inline] = ["It is reproduced with ", *changes(explanation)]
    phrase += [" in place of ", *listed(rounded(value, 8) for value in stated), swap, left]
    for k, rival in enumerate(explanation.rivals[:6]):
        phrase += [
            "; or with " if k else " It is also reproduced with ",
            *changes(rival),
            f" (to {100 * rival.misfit:.2g}%)",
        ]
    return [Paragraph([*phrase, "." if explanation.rivals else " No rival of that size was found.", cut])]
