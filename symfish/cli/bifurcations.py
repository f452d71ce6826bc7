"""The bifurcations command: formulas for a name, a diagram for one range, and a map for two."""

from collections.abc import Sequence
from typing import Any

from symfish.analysis.bifurcation import bifurcations as diagrams
from symfish.analysis.bifurcation.condition import Conditions
from symfish.analysis.bifurcation.conditions import bifurcation_conditions
from symfish.analysis.bifurcation.diagram import Diagram
from symfish.analysis.bifurcation.stability_map import stability_map
from symfish.cli.arguments import varied, with_settings
from symfish.cli.commands import deliver, report_target
from symfish.errors import InputError, Place
from symfish.readers.loading import load
from symfish.report.formats import rendered


def run(
    source: str,
    vary: Sequence[str],
    cycles: bool,
    resolution: int | None,
    settings: Sequence[str],
    looks: Sequence[str],
    as_json: bool,
    out: str | None,
) -> None:
    model, ranges = with_settings(load(source), settings, looks), varied(vary) or {}
    is_symbolic = list(ranges.values()) == [None]
    if not is_symbolic and (len(ranges) not in (1, 2) or None in ranges.values()):
        raise InputError(
            "Give p for formulas, p=0:1 for a diagram, or two ranges for a map.", Place("--vary")
        )
    target = report_target(out, Conditions if is_symbolic else Diagram, source)
    result: Any
    if is_symbolic:
        result = bifurcation_conditions(model, next(iter(ranges)))
    elif len(ranges) == 1:
        result = diagrams.bifurcations(model, ranges, cycles=cycles)
    else:
        result = stability_map(model, ranges, resolution=resolution)
    deliver(lambda suffix: rendered(result, suffix), as_json, target)
