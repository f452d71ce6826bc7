"""Any result as LaTeX, or as a file."""

import os
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import sympy as sp

from symfish.analysis.fit_result import Fit
from symfish.checking.verdict import Check, Verdict
from symfish.errors import InputError
from symfish.model.model import Model
from symfish.notation.boxes import COMMA, joined
from symfish.notation.document import Display
from symfish.notation.expressions import Notation
from symfish.notation.to_latex import display_rows, to_latex
from symfish.notation.typeset import Typeset
from symfish.report.analysis import Analysis
from symfish.report.check_data import check_data, fit_data, verdict_data
from symfish.report.data import analysis_data, json_text
from symfish.report.documents import DOCUMENTS, Document
from symfish.report.files import checked_target, write_whole
from symfish.report.images import IMAGES, image_bytes
from symfish.report.series import SERIES, Series
from symfish.simulation.run import Run

_DATA: dict[type, Callable[[Any], Any]] = {
    Analysis: analysis_data,
    Check: check_data,
    Verdict: verdict_data,
    Fit: fit_data,
}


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


def document_of(result: Typeset) -> Document:
    def figures() -> list[tuple[Any, str]]:
        from symfish.report import plots

        if isinstance(result, Fit):
            return [(plots.draw_fit(plots.bare_axes(), result), "The data, and the fitted run.")]
        return plots.report_figures(result.model, result.points) if isinstance(result, Analysis) else []

    if isinstance(result, Analysis):
        return Document(result.model.title or "Stability analysis", result._blocks(), figures)
    title = getattr(result, "title", "") or type(result).__name__
    return Document(title, result._blocks(), figures if isinstance(result, Fit) else list)


def save(result: Any, path: str | os.PathLike[str]) -> None:
    """Write a result to a file, whole or not at all.

    Args:
        result: a model or any result.
        path: its extension picks the format: .pdf, .html, .tex, .md or .txt, and .json for an analysis, check or fit.
            A run is written as .csv or .json, as a table, or as a plot in .png, .svg or .pdf.
    """
    if isinstance(result, Run):
        target = checked_target(path, SERIES)
        return write_whole(target, Series.of(result).rendered(target.suffix.lower()))
    if not isinstance(result, Typeset):
        raise InputError(f"save takes a result of symfish, not {type(result).__name__}.")
    formats = [*DOCUMENTS, *[".json"] * (type(result) in _DATA), *IMAGES[:2] * isinstance(result, Fit)]
    target = checked_target(path, formats)
    return write_whole(target, rendered(result, target.suffix.lower()))


def rendered(result: Typeset, suffix: str) -> bytes | str:
    if suffix == ".json":
        return json_text(_DATA[type(result)](result))
    document = document_of(result)
    return (
        image_bytes(document.figures()[0][0], suffix) if suffix in IMAGES[:2] else document.rendered(suffix)
    )
