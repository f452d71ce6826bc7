"""Time series and phase portraits."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import sympy as sp

from symfish.analysis.bifurcation.diagram import Diagram
from symfish.analysis.bifurcation.stability_map import StabilityMap
from symfish.analysis.fit_result import Fit
from symfish.analysis.frame import require_autonomous
from symfish.analysis.numeric_equilibria import NumericEquilibria, numeric_equilibria
from symfish.analysis.space.search import Search
from symfish.analysis.space.steady_profiles import steady_profiles
from symfish.errors import InputError, SimulationError, SymfishError, SymfishWarning
from symfish.model.assumptions import missing_values
from symfish.model.model import Model, Name
from symfish.report import harvest_plots, sensitivity_plots, space_plots
from symfish.report.analysis import Analysis
from symfish.report.bifurcation_plots import draw_diagram, draw_map
from symfish.report.canvas import COLOURS, bare_axes, shown_axes
from symfish.report.portrait import Limits, default_limits, draw_portrait
from symfish.report.series import Series
from symfish.simulation.run import Run
from symfish.simulation.simulate import simulate
from symfish.simulation.space.medium import Medium


def plot(result: Any, *, columns: Sequence[str | sp.Expr] | None = None, ax: Any = None) -> Any:
    """A run's time series, any other result's own figure, or the phase portrait of a model or its equilibria.

    A spatial run is drawn over place and time, or as profiles if it has at most eight times. A spatial model
    gives its steady profiles. Returns the Matplotlib figure.

    Args:
        result: what to draw.
        columns: for a run or a diagram, the states or formulas to draw; for a portrait, its two states.
        ax: Matplotlib axes to draw in, instead of a new figure.
    """
    if isinstance(result, Diagram):
        return draw_diagram(shown_axes(ax), result, columns)
    if type(result) in _DRAWINGS:
        return _DRAWINGS[type(result)](shown_axes(ax), result)
    if isinstance(result, Run):
        return Series.of(result, columns).drawn(shown_axes(ax))
    model = (
        result.model
        if isinstance(result, Analysis)
        else result._model
        if isinstance(result, NumericEquilibria)
        else result
    )
    if not isinstance(model, Model):
        raise InputError(
            "plot takes a run, a fit, a sensitivity, a model, an analysis or numeric equilibria, "
            f"not {type(result).__name__}."
        )
    if model.space:
        return plot(steady_profiles(model), ax=ax)
    return phase_portrait(model, states=columns, ax=ax)


def draw_fit(axes: Any, fit: Fit) -> Any:
    run = simulate(fit.model, np.linspace(0, fit._times.max(), 501))
    for k, values in enumerate(fit._observed.values()):
        axes.plot(fit._times, values, "o", color=COLOURS[k % len(COLOURS)], markersize=4, clip_on=False)
    return Series.of(run, list(fit._observed)).drawn(axes)


_DRAWINGS: dict[type, Callable[[Any, Any], Any]] = {
    Fit: draw_fit,
    StabilityMap: draw_map,
    **sensitivity_plots.DRAWINGS,
    **space_plots.DRAWINGS,
    **harvest_plots.DRAWINGS,
}


def phase_portrait(
    model: Model,
    *,
    states: Sequence[Name] | None = None,
    limits: Mapping[Name, Limits] | None = None,
    times: Any = None,
    ax: Any = None,
) -> Any:
    """Flow, nullclines, equilibria (filled if stable) and the trajectory from the start. Returns the figure.

    One state gives its rate against itself. More than two give a projection, with no flow or nullclines.
    A delay model has no flow either, and its single state is drawn against its past.

    Args:
        model: an autonomous model with a value for each parameter.
        states: the two states on the axes. The default is the first two.
        limits: the range of either state. The default holds the feasible equilibria and the trajectory.
        times: the trajectory's times, as for `simulate`. The default is long enough to show where it goes.
        ax: Matplotlib axes to draw in, instead of a new figure.
    """
    require_autonomous(model, "phase portrait")
    chosen = list(map(model.symbol, states or model.states[:2]))
    if len({*chosen} & {*model.states}) != len(chosen) or len(chosen) != min(len(model.states), 2):
        raise InputError(f"A portrait needs two different states out of {', '.join(map(str, model.states))}.")
    given = {model.symbol(name): (float(low), float(high)) for name, (low, high) in (limits or {}).items()}
    if not all(state in chosen and -np.inf < low < high < np.inf for state, (low, high) in given.items()):
        raise InputError(
            "limits must give the states on the axes a lower and an upper end, as in {x: (0, 100)}."
        )
    points = numeric_equilibria(model)
    run = _typical_run(model, points) if times is None else simulate(model, times)
    ranges = default_limits(model, chosen, points, run) | given
    return draw_portrait(shown_axes(ax), model, ranges, points, run)


def _typical_run(model: Model, points: NumericEquilibria | None) -> Run | None:
    """A run of several times the slowest decay, or of some periods. None without a start, or at a blow-up."""
    if len(model.initial) < len(model.states) or missing_values(
        model, [*model.rates.values(), *model.initial.values()]
    ):
        return None
    feasible = [
        point
        for point in (*(points or ()), *(points.on_level if points is not None else ()))
        if point.feasible
    ]
    stable = [point for point in feasible if point.verdict == "stable"]
    eigenvalues = np.array(
        [value for point in stable or feasible for value in point.eigenvalues if value] or [1.0]
    )
    end = 6 / np.abs(eigenvalues.real).min() if stable else 60 / np.abs(eigenvalues).min()
    if eigenvalues.imag.any():
        end = min(end, (150 if stable else 60) / np.abs(eigenvalues.imag[eigenvalues.imag != 0]).min())
    try:
        return simulate(model, np.linspace(0, float(f"{2 * end if stable else end:.1g}"), 2001), rtol=1e-6)
    except SimulationError:
        return None


def report_figures(model: Model, points: NumericEquilibria | None) -> list[tuple[Any, str]]:
    figures, run = [], _typical_run(model, points)
    if run is not None:
        figures.append((Series.of(run).drawn(bare_axes()), "The states, from the model's start."))
    if points is not None and (len(model.states) <= 2 or run is not None):
        ranges = default_limits(model, model.states[:2], points, run)
        captions = ("The rate, with the equilibria.", "The phase plane, with nullclines and equilibria.")
        caption = (
            captions[len(model.states) - 1]
            if len(model.states) <= 2 and not model.delays
            else "The run and the feasible equilibria."
            if model.delays
            else "The run and the feasible equilibria, projected on two states."
        )
        figures.append((draw_portrait(bare_axes(), model, ranges, points, run), caption))
    return figures


def field_figures(model: Model) -> list[tuple[Any, str]]:
    """A run of some tens of the reaction's own time. One that cannot be trusted is left out."""
    with suppress(SymfishError, SymfishWarning), warnings.catch_warnings():
        warnings.simplefilter("error", SymfishWarning)
        search = Search(Medium(model))
        end = (30 if len(model.states) == 1 else 150) / (search.pace or 1)
        run = simulate(model, np.linspace(0, float(f"{end:.1g}"), 201), rtol=1e-2)
        return [(Series.of(run).drawn(bare_axes()), "The states, from the model's start.")]
    return []
