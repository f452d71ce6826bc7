"""The bifurcation diagram of a spatial model, in which a profile is shown by its peaks."""

import numpy as np

from symfish.analysis.bifurcation.diagram import Bifurcation, Columns, Diagram, EquilibriumBranch
from symfish.analysis.bifurcation.field import axes_of
from symfish.analysis.fit_result import ByName
from symfish.analysis.frame import require_autonomous
from symfish.analysis.sensitivity.variations import Vary
from symfish.analysis.space.continuation import Tracer
from symfish.analysis.space.search import Search
from symfish.errors import InputError
from symfish.model.assumptions import dynamics
from symfish.model.model import Model
from symfish.simulation.space.grid import Grid
from symfish.simulation.space.medium import Medium


def profile_diagram(model: Model, vary: Vary) -> Diagram:
    require_autonomous(model, "bifurcations", spatial=True)
    ((group, axis),) = axes_of(model, vary, 1).items()
    if not any(expr.has(*group) for expr in dynamics(model)):
        raise InputError(f"Nothing in the model depends on {axis.label.text}, so varying it changes nothing.")
    medium, span = Medium(model, free=dict.fromkeys(group, (axis.low + axis.high) / 2)), axis.high - axis.low
    if Search(medium).is_conservative:
        raise InputError("A total is conserved, so the steady profiles form families and not branches.")
    # A diffusion or a length may be zero at an end of the range, but not negative within it.
    ends = axis.low + 1e-6 * span, axis.high - 1e-6 * span
    for end in ends:
        Grid(medium, 32, dict.fromkeys(group, end))
    tracer = Tracer(medium, group, ends, axis.low + span * np.array([0.03, 0.23, 0.47, 0.73, 0.97]))
    columns, branches = Columns(model, group), []
    for path in tracer.paths:
        peaks = np.array([tracer.family.peaks(point) for point in path.points])
        verdicts = np.array(["marginal", "unstable", "stable"])[np.sign(path.growth).astype(int)]
        values = np.round((path.points[:, -1] - axis.low) / span, 5)
        values = np.where(values == 0, axis.low, np.where(values == 1, axis.high, path.points[:, -1]))
        for c in tracer.crossings:
            values[np.abs(path.points[:, -1] - c.point[-1]) < 1e-9 * span] = c.value
        branches.append(EquilibriumBranch(values, peaks, verdicts, peaks.min(axis=1) >= 0, columns))
    points = [
        Bifurcation(
            c.kind,
            c.value,
            ByName(dict(zip(model.states, c.peaks.tolist(), strict=True))),
            bool(c.peaks.min() >= 0),
            c.frequency or None,
        )
        for c in sorted(tracer.crossings, key=lambda c: c.value)
    ]
    error = max((c.error for c in tracer.crossings), default=0)
    method = f"Each state is shown by its peak. The branches are on {tracer.family.counts.sum()} cells"
    method += (
        f"; the points are extrapolated from finer grids, with errors below about {error:.0e}."
        if points
        else "."
    )
    notes = (method, *tracer.notes)
    is_population = bool(medium.is_population.all())
    return Diagram(
        axis.label.text,
        (axis.low, axis.high),
        tuple(points),
        tuple(branches),
        (),
        notes,
        axis,
        columns,
        {},
        is_population,
    )
