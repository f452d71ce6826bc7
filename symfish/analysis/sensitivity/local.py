"""Derivatives of a run by its parameters and starts."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from symfish.analysis.sensitivity.variations import Columns, Vary, label_of, outputs, own_value, requested
from symfish.errors import InputError, SimulationError
from symfish.model.assumptions import require_values
from symfish.model.model import Model
from symfish.notation.document import Block, Paragraph
from symfish.notation.numbers import rounded
from symfish.notation.tabular import Label, Rows, Tabular, table_blocks
from symfish.simulation.sensitivities import Predictor
from symfish.simulation.simulate import check_options, checked_times, simulate


@dataclass(frozen=True, eq=False, repr=False)
class LocalSensitivity(Tabular):
    """Trajectory sensitivities.

    Attributes:
        t: the times.
        columns: the labels of the columns.
        parameters: the names of the parameters and starts.
        values: the run, by time and column.
        derivatives: dx/dp, by time, column and parameter.
        elasticities: (p/x) dx/dp, likewise; NaN where the column is zero.
    """

    t: Any
    columns: tuple[str, ...]
    parameters: tuple[str, ...]
    values: Any
    derivatives: Any
    elasticities: Any
    _labels: list[Label]
    _names: list[Label]

    def _rows(self) -> Rows:
        return [
            [Label(name) for name in ("parameter", "column", "t", "derivative", "elasticity")],
            *(
                [name, label, t, self.derivatives[i, j, k], self.elasticities[i, j, k]]
                for k, name in enumerate(self._names)
                for j, label in enumerate(self._labels)
                for i, t in enumerate(self.t)
            ),
        ]

    def _blocks(self) -> list[Block]:
        blocks, last = list[Block](), int(np.argmax(self.t))
        header = [
            Label(name)
            for name in ("Parameter", "Last derivative", "Last elasticity", "Largest elasticity", "At time")
        ]
        for j, label in enumerate(self._labels):
            sizes = np.nan_to_num(np.abs(self.elasticities[:, j]))
            peaks = sizes.argmax(axis=0)
            rows = [
                [
                    self._names[k],
                    self.derivatives[last, j, k],
                    self.elasticities[last, j, k],
                    self.elasticities[peaks[k], j, k],
                    self.t[peaks[k]],
                ]
                for k in np.argsort(-sizes.max(axis=0), kind="stable")
            ]
            opening = [
                "The sensitivity of ",
                *label.phrase(),
                " up to time ",
                rounded(float(self.t[last])),
                ", from the most influential parameter down.",
            ]
            blocks += [Paragraph(opening), *table_blocks([header, *rows], 5)]
        return blocks


def local_sensitivity(
    model: Model, vary: Vary, times: Any, *, columns: Columns = None, rtol: float = 1e-8
) -> LocalSensitivity:
    """dx/dp along the run, from the variational equations s' = J s + df/dp with exact derivatives.

    Where a rate jumps at a state or at a varied parameter, central differences take their place.

    Args:
        model: a model with all its values and starts.
        vary: the names of parameters and starts, or None for all parameters. For a name such as "r1+r2", the
            derivative is for equal changes in both, and the elasticity for equal percentages.
        times: the times to report, as for `simulate`.
        columns: the formulas to differentiate; by default the states.
        rtol: the relative tolerance.
    """
    check_options("auto", rtol, None, None)
    (labels, exprs), t = outputs(model, columns), checked_times(times)
    groups = requested(model, vary, exprs)
    if any(values is not None for values in groups.values()):
        raise InputError("A local sensitivity is taken at the model's own values, so vary takes names only.")
    require_values(model, exprs)
    simulate(model, t, rtol=rtol)  # for its account of what is missing, or of a breakdown
    own = {
        s: own_value(model, s)
        for s in sorted({s for group in groups for s in group}, key=lambda s: s in model.states)
    }
    free, numbers = list(own), {p: float(value) for p, value in model.values.items()}
    predict = Predictor(model, exprs, t, max(rtol / 100, 1e-13))
    # The starts go apart, since one that is a formula must still follow its parameters.
    parts = [[s for s in free if (s in model.states) == is_start] for is_start in (False, True)]
    found: list[Any] = [predict(numbers | {s: own[s] for s in part}, part) for part in parts if part]
    if None in found:
        raise SimulationError(
            "The rates have no finite derivative somewhere on this run, so it has no local sensitivity."
        )
    values, slopes = found[0][0], np.concatenate([part for _, part in found], axis=-1)
    members = np.array([[s in group for group in groups] for s in free])
    elasticities = (slopes * list(own.values())) @ members / np.where(values == 0, np.nan, values)[..., None]
    names = [label_of(model, group) for group in groups]
    return LocalSensitivity(
        t,
        tuple(c.text for c in labels),
        tuple(n.text for n in names),
        values,
        slopes @ members,
        elasticities + 0.0,
        labels,
        names,
    )
