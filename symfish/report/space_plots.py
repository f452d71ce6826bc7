"""Runs in space and time, profiles, fronts, dispersion relations and level curves."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps
from scipy.integrate import cumulative_trapezoid

from symfish.algebra.substitution import substitute
from symfish.analysis.numeric_equilibria import numeric_equilibria, valued_rates
from symfish.analysis.phase_plane import PhasePlane
from symfish.analysis.premises import number_at
from symfish.analysis.space.profile import Profile, Profiles
from symfish.analysis.space.turing import Turing
from symfish.analysis.space.wave import Wave, Waves
from symfish.errors import InputError
from symfish.model.space import space_of
from symfish.notation.boxes import Box
from symfish.report.canvas import COLOURS, finished, label, line_style, panels
from symfish.report.portrait import default_limits, draw_portrait
from symfish.simulation.compiled import on_arrays
from symfish.simulation.space.spatial_run import SpatialRun

_MAX_PANELS, _MAX_CURVES, _MAX_PIXELS = 6, 8, 800


def draw_field(axes: Any, run: SpatialRun, columns: Mapping[str, Any], looks: Mapping[str, Box]) -> Any:
    """Each column over place and time; or, at only a few times, as a profile for each."""
    x, names = (
        label(run.model._notation(space_of(run.model, "profiles").variable)),
        list(columns)[:_MAX_PANELS],
    )
    times, order = np.unique(run.t, return_index=True)
    for panel, name in zip(parts := panels(axes, len(names)), names, strict=True):
        table, title = columns[name][order], label(looks[name])
        if len(times) <= _MAX_CURVES:
            for t, row, colour in zip(
                times, table, colormaps["viridis"](np.linspace(0, 0.85, len(times))), strict=True
            ):
                panel.plot(run.x, row, color=colour, linewidth=1.4, label=f"$t$ = {t:g}")
            panel.set(xlabel=x, ylabel=title, xlim=run.x[[0, -1]])
            continue
        down, across = (
            np.unique(np.linspace(0, n - 1, _MAX_PIXELS).round().astype(int)) for n in table.shape
        )
        mesh = panel.pcolormesh(
            times[down], run.x[across], table[down][:, across].T, shading="gouraud", rasterized=True
        )
        panel.figure.colorbar(mesh, ax=panel, label=title)
        panel.set(xlabel="$t$", ylabel=x)
    return finished(*parts)


def draw_profiles(axes: Any, profiles: Sequence[Profile]) -> Any:
    if not profiles:
        raise InputError("No steady profile was found, so there is nothing to draw.")
    model = profiles[0].model
    states, x = model.states[:_MAX_PANELS], label(model._notation(space_of(model, "profiles").variable))
    for panel, u in zip(parts := panels(axes, len(states)), states, strict=True):
        for k, profile in enumerate(profiles[:_MAX_CURVES]):
            style = {**line_style(k), "linestyle": "-" if profile.verdict == "stable" else "--"}
            panel.plot(
                profile.x, profile[u], label=f"{profile._shape()}, {profile.verdict}", clip_on=False, **style
            )
        panel.set(xlabel=x, ylabel=label(model._notation(u)), xlim=profiles[0].x[[0, -1]])
    return finished(*parts)


def draw_waves(axes: Any, waves: Sequence[Wave]) -> Any:
    """The simulated fronts, with dots for a profile in closed form."""
    shown = [(wave, wave._seen) for wave in waves if wave._seen][:4]
    if not shown:
        raise InputError("There is no front at the model's values, so there is nothing to draw.")
    for panel, (wave, seen) in zip(parts := panels(axes, len(shown)), shown, strict=True):
        model, z = wave._model, wave._symbols[1]
        slopes = np.abs(np.diff(seen.shape, axis=0) / (np.abs(seen.shape).max(axis=0) + 1e-300)).max(axis=1)
        reach = 1.2 * np.abs(seen.z[:-1][slopes > 0.02 * slopes.max()]).max()
        inside = np.abs(seen.z) <= reach
        for k, u in enumerate(model.states[:_MAX_CURVES]):
            name = f"{label(model._notation(u))}, simulated"
            panel.plot(seen.z[inside], seen.shape[inside, k], label=name, **line_style(k))
        if wave.profile is not None:
            places = np.linspace(-reach, reach, 25)
            heights = on_arrays([substitute(wave.profile, model.values)], {z: places})[0]
            panel.plot(places, heights, "o", color="black", markersize=3, label="formula")
        panel.set(xlabel=label(model._notation(z)), title=f"{wave.kind}, speed {wave.value:.4g}")
    return finished(*parts)


def draw_dispersion(axes: Any, found: Turing) -> Any:
    found.growth(0)
    numbers: Any = found._numbers
    edges = [edge for band in found.bands or () for edge in band if 0 < edge < np.inf]
    moving = numbers.diffusion.diagonal()
    k = np.linspace(0, 1.4 * max(edges, default=np.sqrt(numbers.pace / moving[moving > 0].min())), 500)
    axes.axhline(0, color="0.6", linewidth=0.8)
    axes.plot(k, found.growth(k), **line_style(0))
    extent = space_of(found.model, "ripples").extent
    if found.modes is not None and extent and (span := number_at(found.model, extent[1] - extent[0])):
        fitting = np.arange(0, min(k[-1] * span / np.pi, 200)) * np.pi / span
        axes.plot(
            fitting, found.growth(fitting), "o", color=COLOURS[1], markersize=4, label="fits the habitat"
        )
    axes.set(xlabel=label(found.model._notation(found.wavenumber)), ylabel="growth rate", xlim=k[[0, -1]])
    return finished(axes)


def draw_levels(axes: Any, plane: PhasePlane) -> Any:
    """The level curves of the first integral, with those through the saddles marked."""
    model, points = plane.model, numeric_equilibria(plane.model)
    (u, v), rates = model.states, valued_rates(plane.model)
    limits = default_limits(model, model.states, points, None)
    if plane.integral is None and rates[u] != v:
        return draw_portrait(axes, model, limits, points, None)
    x = np.linspace(*limits[u], 601)
    places = np.array([[float(p[u]), float(p[v])] for p in points]).reshape(-1, 2)
    if rates[u] == v and not rates[v].has(v):  # kinetic and potential energy
        potential = -cumulative_trapezoid(np.nan_to_num(on_arrays([rates[v]], {u: x})[0]), x, initial=0)
        depth = np.ptp(np.interp(places[:, 0], x, potential)) if len(places) > 1 else np.ptp(potential)
        limits[v] = (-(top := 1.3 * np.sqrt(2 * depth) or 1.0), top)

        def height(a: Any, b: Any) -> Any:
            return b**2 / 2 + np.interp(a, x, potential)

    else:

        def height(a: Any, b: Any) -> Any:
            return on_arrays([substitute(plane.integral, model.values)], {u: a, v: b})[0]

    y = np.linspace(*limits[v], 601)
    table = np.ma.masked_invalid(height(*np.meshgrid(x, y)))
    is_saddle = np.array(
        [min(r.real for r in p.eigenvalues or [0j]) < 0 < p.eigenvalues[0].real for p in points], bool
    )
    own = height(*places.T)
    saddles = np.unique(own[is_saddle & np.isfinite(own)])
    levels = [*np.quantile(table.compressed(), np.linspace(0.02, 0.98, 14))]
    for centre in own[~is_saddle & np.isfinite(own)] if saddles.size else ():
        levels += [*centre + (saddles[np.abs(saddles - centre).argmin()] - centre) * np.array([0.15, 0.5])]
    axes.contour(x, y, table, np.unique(levels), colors=[COLOURS[5]], linewidths=0.8, linestyles="-")
    if saddles.size:
        axes.contour(x, y, table, saddles, colors=[COLOURS[1]], linewidths=1.3, linestyles="-")
        axes.plot([], [], color=COLOURS[1], linewidth=1.3, label="through a saddle")
    is_centre = np.array(
        [p.verdict == "marginal" and any(r.imag for r in p.eigenvalues) for p in points], bool
    )
    for chosen, marker, name in ((is_saddle, "x", "saddle"), (is_centre, "o", "centre")):
        if chosen.any():
            axes.plot(*places[chosen].T, marker, color="black", markersize=5, label=name)
    axes.set(
        xlim=limits[u], ylim=limits[v], xlabel=label(model._notation(u)), ylabel=label(model._notation(v))
    )
    return finished(axes)


DRAWINGS: dict[type, Callable[[Any, Any], Any]] = {
    Profile: lambda axes, profile: draw_profiles(axes, [profile]),
    Profiles: draw_profiles,
    Wave: lambda axes, wave: draw_waves(axes, [wave]),
    Waves: draw_waves,
    Turing: draw_dispersion,
    PhasePlane: draw_levels,
}
