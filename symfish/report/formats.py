"""Any result as LaTeX, or as a file."""

import os
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import sympy as sp

from symfish.analysis.bifurcation.condition import Conditions
from symfish.analysis.bifurcation.diagram import Diagram
from symfish.analysis.bifurcation.stability_map import StabilityMap
from symfish.analysis.fit_result import Fit
from symfish.analysis.harvest.approach import Approach
from symfish.analysis.harvest.comparison import Comparison
from symfish.analysis.harvest.reserves import Reserves
from symfish.analysis.harvest.result import Harvest
from symfish.analysis.harvest.zoning_result import Zoning
from symfish.analysis.phase_plane import PhasePlane
from symfish.analysis.scaling.nondimensionalize import Scaling
from symfish.analysis.sensitivity.change import Change
from symfish.analysis.sensitivity.elasticities import Elasticities
from symfish.analysis.sensitivity.indices import Indices
from symfish.analysis.sensitivity.local import LocalSensitivity
from symfish.analysis.sensitivity.norms import Norms
from symfish.analysis.space.patch import CriticalPatch
from symfish.analysis.space.profile import Profile, Profiles
from symfish.analysis.space.turing import Turing
from symfish.analysis.space.wave import Wave, Waves
from symfish.checking.verdict import Check, Verdict
from symfish.errors import InputError
from symfish.model.model import Model
from symfish.notation.boxes import COMMA, joined
from symfish.notation.document import Display
from symfish.notation.expressions import Notation
from symfish.notation.tabular import Tabular
from symfish.notation.to_latex import display_rows, to_latex
from symfish.notation.typeset import Typeset
from symfish.report import bifurcation, harvest_data, sensitivity, space_data
from symfish.report.analysis import Analysis
from symfish.report.check_data import check_data, fit_data, verdict_data
from symfish.report.data import analysis_data
from symfish.report.documents import DOCUMENTS, Document
from symfish.report.files import checked_target, write_whole
from symfish.report.images import IMAGES, image_bytes
from symfish.report.plain import csv_text, json_text
from symfish.report.series import SERIES, Series
from symfish.simulation.run import Run


@dataclass(frozen=True)
class Kind:
    """What a result has beside its text. `caption` is that of its figure, if `plot` draws it as a whole."""

    title: str
    data: Callable[[Any], Any]
    caption: str = ""


KINDS: dict[type, Kind] = {
    Analysis: Kind("Stability analysis", analysis_data),
    Check: Kind("Check", check_data),
    Verdict: Kind("Verdict", verdict_data),
    Fit: Kind("Fit", fit_data, "The data, and the fitted run."),
    Change: Kind("Gain and loss", sensitivity.change_data, "The change against the baseline."),
    Norms: Kind("Cumulative percentage norms", sensitivity.norms_data, "The norms."),
    LocalSensitivity: Kind("Local sensitivity", sensitivity.local_data, "The elasticities along the run."),
    Elasticities: Kind(
        "Elasticities", sensitivity.elasticities_data, "The elasticities at the model's values."
    ),
    Indices: Kind("Global sensitivity", sensitivity.indices_data, "The indices, with their intervals."),
    Diagram: Kind(
        "Bifurcation diagram", bifurcation.diagram_data, "The equilibria, and the extent of the cycles."
    ),
    StabilityMap: Kind("Stability map", bifurcation.map_data, "The regions, and the curves of bifurcations."),
    Conditions: Kind("Conditions for bifurcations", bifurcation.conditions_data),
    Harvest: Kind("Harvest", harvest_data.harvest_data, "The equilibria along the effort."),
    Approach: Kind("Approach path", harvest_data.approach_data, "The best path from the start."),
    Zoning: Kind("Where to fish", harvest_data.zoning_data, "The effort and the stock."),
    Comparison: Kind("Harvest strategies", harvest_data.comparison_data, "The stock and the catch."),
    Reserves: Kind("Reserves", harvest_data.reserves_data, "The stable equilibria."),
    Scaling: Kind("Nondimensionalisation", space_data.scaling_data),
    Profile: Kind("Steady profile", space_data.profile_data, "The profile."),
    Profiles: Kind("Steady profiles", space_data.profiles_data, "The steady profiles."),
    CriticalPatch: Kind("Critical patch size", space_data.patch_data),
    Wave: Kind("Travelling wave", space_data.wave_data, "The front."),
    Waves: Kind("Travelling waves", space_data.waves_data, "The fronts at the model's values."),
    Turing: Kind("Turing instability", space_data.turing_data, "The dispersion relation."),
    PhasePlane: Kind("Phase plane", space_data.plane_data, "The orbits in the phase plane."),
}


def formats_of(kind: type) -> list[str]:
    known = KINDS.get(kind)
    return [
        *DOCUMENTS,
        *[".json"] * bool(known),
        *[".csv"] * issubclass(kind, Tabular),
        *IMAGES[:2] * bool(known and known.caption),
    ]


def latex(result: Any, model: Model | None = None) -> str:
    """LaTeX to paste into a paper. Text needs the packages amsmath, array, booktabs and longtable.

    Args:
        result: a model or any result, which gives sentences with formulas; or a SymPy expression or matrix,
            or a list or dictionary of them, which gives a formula without its dollar signs.
        model: the model whose LaTeX names and order of states a bare formula should use.
    """
    if isinstance(result, Typeset):
        return to_latex(result._blocks())
    write = model._notation if model is not None else Notation()
    try:
        if isinstance(result, Mapping):
            box = joined(COMMA, [write.equation(_formula(k), _formula(v)) for k, v in result.items()])
        elif isinstance(result, Sequence) and not isinstance(result, str):
            if result and all(isinstance(part, Typeset) for part in result):
                return "\n\n".join(map(latex, result))
            box = joined(COMMA, [write(_formula(part)) for part in result])
        else:
            box = write(_formula(result))
    except TypeError:
        raise InputError(
            f"latex takes a result of symfish or a SymPy expression, not {type(result).__name__}."
        ) from None
    rows = display_rows(Display([box], ""))
    return (
        rows[0].strip()
        if len(rows) == 1
        else "\\begin{aligned}\n" + " \\\\\n".join(rows) + "\n\\end{aligned}"
    )


def _formula(value: Any) -> Any:
    if isinstance(value, int | float):
        return sp.Number(value)
    if not isinstance(value, sp.Basic | sp.MatrixBase):
        raise TypeError
    return value


def _figures(result: Any) -> list[tuple[Any, str]]:
    from symfish.report import harvest_plots, plots

    if isinstance(result, Analysis) and result._space:
        own = [figure for part in result._space.parts() for figure in _figures(part)]
        return plots.field_figures(result.model) + own
    if isinstance(result, Analysis):
        return plots.report_figures(result.model, result.points)
    figures = []
    if (kind := KINDS.get(type(result))) and kind.caption:
        with suppress(InputError):  # a result of formulas alone has nothing to draw
            figures.append((plots.plot(result, ax=plots.bare_axes()), kind.caption))
    if isinstance(result, Comparison) and result.msy:
        figures.append((harvest_plots.kobe_plot(result, ax=plots.bare_axes()), "The Kobe diagram."))
    return figures + (_figures(result.approach) if isinstance(result, Harvest) else [])


def document_of(result: Typeset) -> Document:
    kind = KINDS.get(type(result))
    title = getattr(result.model if isinstance(result, Analysis) else result, "title", "")
    return Document(
        title or (kind.title if kind else type(result).__name__), result._blocks(), lambda: _figures(result)
    )


def save(result: Any, path: str | os.PathLike[str]) -> None:
    """Write a result to a file, whole or not at all.

    Args:
        result: a model or any result.
        path: its extension picks the format: .pdf, .html, .tex, .md or .txt. An analysis, check, fit, bifurcation or
            sensitivity also has .json; a table of numbers has .csv; and a result with a plot has .png and .svg.
            A run is written as .csv or .json, as a table, or as a plot in .png, .svg or .pdf.
    """
    if isinstance(result, Run):
        target = checked_target(path, SERIES)
        return write_whole(target, Series.of(result).rendered(target.suffix.lower()))
    if not isinstance(result, Typeset):
        raise InputError(f"save takes a result of symfish, not {type(result).__name__}.")
    target = checked_target(path, formats_of(type(result)))
    return write_whole(target, rendered(result, target.suffix.lower()))


def rendered(result: Typeset, suffix: str) -> bytes | str:
    if suffix == ".json":
        return json_text(KINDS[type(result)].data(result))
    if suffix == ".csv" and isinstance(result, Tabular):
        return csv_text(result._rows())
    if suffix in IMAGES[:2]:
        from symfish.report import plots

        return image_bytes(plots.plot(result, ax=plots.bare_axes()), suffix)
    return document_of(result).rendered(suffix)
