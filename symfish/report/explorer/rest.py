"""A model along its constant solutions, as numeric functions of the states and of all the parameters."""

from collections.abc import Sequence
from dataclasses import dataclass
from types import MappingProxyType
from typing import Any

import numpy as np
import sympy as sp

from symfish.algebra.calculus import corners
from symfish.algebra.substitution import substitute
from symfish.analysis.bifurcation.field import Function
from symfish.analysis.delay.slopes import in_lowest_terms, slopes_at_rest
from symfish.analysis.first_integrals import conserved_totals
from symfish.model.delays import at_rest
from symfish.model.model import Model
from symfish.report.explorer.rounding import Sizes
from symfish.simulation.flow import growth_rate

NOISE = 1e-14  # of the terms that cancel: what is less cannot be told from zero


class Rest:
    """A row of inputs has the `states`, the parameters and the starts.

    `states` lacks one for each of the conserved `totals`, which the starts fix.
    """

    def __init__(self, model: Model, parameters: Sequence[sp.Symbol]) -> None:
        totals = {} if model.delays else conserved_totals(model)
        totals = totals if len(totals) < len(model.states) else {}
        starts = {x: sp.Dummy() for x in model.states}
        others = {
            x: (total.xreplace(starts) - total.xreplace({x: 0})) / total.coeff(x)
            for x, total in totals.items()
        }
        kept = {x: substitute(rate, others) for x, rate in model.rates.items() if x not in others}
        own = model._changed(states=tuple(kept), rates=MappingProxyType(kept))
        self.states, self.totals, self.delay_count = own.states, list(totals.values()), len(model.delays)
        self.places = [model.states.index(x) for x in kept]
        inputs, rates = [*kept, *parameters, *starts.values()], list(map(at_rest, kept.values()))
        self.is_factor = np.array(
            [growth_rate(rate, x) is not None for x, rate in zip(kept, rates, strict=True)]
        )
        matrices = [[entry for row in matrix for entry in row] for matrix in slopes_at_rest(own, {})]
        entries = [entry for matrix in matrices for entry in matrix]
        bends = [at_rest(corner) for corner in corners(list(kept.values())) if corner.has(*kept)]
        whole = [others.get(x, x) for x in model.states]
        self.rates, self.rate_sizes = Function(rates, inputs), Sizes(rates, inputs)
        self.slopes, self.slope_sizes = Function(entries, inputs), Sizes(entries, inputs)
        self.system = Function([*rates, *(sp.Add(*parts) for parts in zip(*matrices, strict=True))], inputs)
        self.tidy_slopes = Function(
            [
                in_lowest_terms(e) if any(not p.exp.is_number for p in e.atoms(sp.Pow)) else sp.nan
                for e in entries
            ],
            inputs,
        )
        self.corners, self.corner_sizes = Function(bends, inputs), Sizes(bends, inputs)
        self.whole, self.whole_sizes = Function(whole, inputs), Sizes(whole, inputs)
        self.delays = Function(model.delays, inputs)
        for function in vars(self).values():
            if isinstance(function, Function):
                function(np.ones((1, len(inputs))))  # it is compiled when it is first called


@dataclass(frozen=True)
class ValuedRest:
    """The same at some values. Each method takes a row of states for each point."""

    rest: Rest
    parameters: Any
    start: Any

    def _rows(self, x: Any) -> Any:
        rows = np.empty((len(x), x.shape[1] + len(self.parameters) + len(self.start)), order="F")
        rows[:, : x.shape[1]], rows[:, x.shape[1] :] = x, np.append(self.parameters, self.start)
        return rows

    def _squares(self, entries: Any) -> Any:
        return entries.reshape(len(entries), 1 + self.rest.delay_count, *[len(self.rest.states)] * 2)

    def rates(self, x: Any) -> Any:
        return self.rest.rates(self._rows(x))

    def noise(self, x: Any) -> Any:
        """The rates that cannot be told from zero."""
        return NOISE * self.rest.rate_sizes(self._rows(x))

    def system(self, x: Any) -> tuple[Any, Any]:
        """The rates and their Jacobian."""
        found, size = self.rest.system(self._rows(x)), x.shape[1]
        return found[:, :size], found[:, size:].reshape(-1, size, size)

    def slopes(self, x: Any) -> Any:
        """By the present state, and then by each delayed one. Only in lowest terms is x x**(n - 1) defined at 0."""
        found = self.rest.slopes(rows := self._rows(x))
        if np.isnan(found).any():
            found = np.where(np.isnan(found), self.rest.tidy_slopes(rows), found)
        return self._squares(found)

    def slope_sizes(self, x: Any) -> Any:
        return self._squares(self.rest.slope_sizes(self._rows(x)))

    def on_corner(self, x: Any) -> Any:
        rows = self._rows(x)
        return (np.abs(self.rest.corners(rows)) <= 100 * NOISE * self.rest.corner_sizes(rows)).any(axis=1)

    def whole(self, x: Any) -> Any:
        """With the states that the totals fix."""
        found = self.rest.whole(rows := self._rows(x))
        return np.where(np.abs(found) <= 100 * NOISE * self.rest.whole_sizes(rows), 0.0, found)

    def delays(self) -> Any:
        return self.rest.delays(self._rows(np.ones((1, len(self.rest.states)))))[0]
