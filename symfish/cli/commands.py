"""Each command, from its parsed arguments to its output."""

import os
import sys
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from symfish.analysis import fitting
from symfish.analysis.fit_result import Fit
from symfish.catalog.index import MODELS
from symfish.checking.check import check_paper
from symfish.checking.claim_file import read_paper
from symfish.checking.template import template
from symfish.cli.arguments import column_list, with_settings
from symfish.errors import InputError, Place
from symfish.readers.loading import load
from symfish.readers.times import time_list
from symfish.report import analysis
from symfish.report.catalogue import rendered_catalogue
from symfish.report.documents import DOCUMENTS
from symfish.report.files import checked_target, write_whole
from symfish.report.formats import formats_of, rendered
from symfish.report.pdf import require_pdflatex
from symfish.report.series import SERIES, Series
from symfish.simulation import simulate as simulation
from symfish.simulation.run import column_formula

REPORTS = (*DOCUMENTS, ".json")


def checked_out(out: str | None, formats: Sequence[str], *inputs: str | Path) -> Path | None:
    """Checked before the work starts, so that none of it is wasted."""
    if out is None:
        return None
    target = checked_target(out, formats)
    if os.path.exists(target) and any(
        os.path.exists(path) and os.path.samefile(path, target) for path in inputs
    ):
        raise InputError(
            "This is an input file, which would be lost. Choose another name.", Place(f"--out {out}")
        )
    if target.suffix.lower() == ".pdf" and ".png" not in formats:
        require_pdflatex()
    return target


def report_target(out: str | None, kind: type, *inputs: str | Path) -> Path | None:
    target = checked_out(out, formats_of(kind), *inputs)
    if target is not None and target.suffix.lower() == ".pdf":
        require_pdflatex()
    return target


def deliver(render: Callable[[str], bytes | str], as_json: bool, target: Path | None) -> None:
    if target is not None:
        write_whole(target, render(target.suffix.lower()))
        print(f"Wrote {target}", file=sys.stderr)
    if as_json or target is None:
        print(render(".json" if as_json else ".txt"), end="", flush=True)


def models(settings: Sequence[str], as_json: bool, out: str | None) -> None:
    if settings:
        raise InputError(
            "The list has no values to set. Use --set with a model, as in `symfish analyze`.", Place("--set")
        )
    deliver(rendered_catalogue, as_json, checked_out(out, REPORTS))


def analyze(
    source: str, settings: Sequence[str], looks: Sequence[str], as_json: bool, out: str | None
) -> None:
    model = with_settings(load(source), settings, looks)
    target = checked_out(out, REPORTS, source)
    result = analysis.analyze(model)
    deliver(lambda suffix: rendered(result, suffix), as_json, target)


def simulate(
    source: str,
    times: str,
    columns: str | None,
    options: dict[str, Any],
    settings: Sequence[str],
    looks: Sequence[str],
    as_json: bool,
    out: str | None,
) -> None:
    model = with_settings(load(source), settings, looks)
    target = checked_out(out, SERIES, source)
    labels = column_list(columns) if columns is not None else None
    for label in labels or ():
        column_formula(model, label, Place(f"--columns {label}"))
    deliver(
        Series.of(
            simulation.simulate(model, time_list(times, Place(f"--times {times}")), **options), labels
        ).rendered,
        as_json,
        target,
    )


def check(
    source: str, settings: Sequence[str], looks: Sequence[str], as_json: bool, out: str | None
) -> tuple[int, list[str]]:
    """The exit status, and the errors of the claims that could not be read."""
    paper = read_paper(source)
    target = checked_out(out, REPORTS, *paper.files)
    result = check_paper(replace(paper, model=with_settings(paper.model, settings, looks)))
    checked_out(out, REPORTS, *(path for claim in paper.claims for path in claim.files))
    deliver(lambda suffix: rendered(result, suffix), as_json, target)
    errors = [claim.error for claim in result if claim.error]
    return 2 if errors else {"holds": 0, "fails": 1, "undecided": 3}[result.verdict], errors


def start_claims(source: str, out: str | None) -> None:
    model, target = load(source), checked_out(out, (".toml",))
    if target is not None and os.path.lexists(target):
        raise InputError(
            "This file exists, and its claims would be lost. Choose another name.", Place(f"--out {out}")
        )
    try:
        reference = (
            source
            if source in MODELS
            else Path(os.path.relpath(source, target.parent if target else ".")).as_posix()
        )
    except ValueError:  # on another drive
        reference = Path(source).resolve().as_posix()
    deliver(lambda suffix: template(model, reference), False, target)


def fit(
    source: str,
    data: str,
    free: str,
    columns: Sequence[str],
    options: dict[str, Any],
    settings: Sequence[str],
    looks: Sequence[str],
    as_json: bool,
    out: str | None,
) -> None:
    model = with_settings(load(source), settings, looks)
    target = report_target(out, Fit, source, data)
    chosen = {
        name.strip(): formula or name for name, _, formula in (column.partition("=") for column in columns)
    }
    result = fitting.fit(model, Path(data), free, columns=chosen, **options)
    deliver(lambda suffix: rendered(result, suffix), as_json, target)
