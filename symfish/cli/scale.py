"""The scale command."""

from collections.abc import Sequence

from symfish.analysis.scaling.nondimensionalize import Scaling, nondimensionalize
from symfish.cli.arguments import pairs, with_settings
from symfish.cli.commands import deliver, report_target
from symfish.readers.loading import load
from symfish.report.formats import rendered


def run(
    source: str,
    scales: Sequence[str],
    groups: Sequence[str],
    settings: Sequence[str],
    looks: Sequence[str],
    as_json: bool,
    out: str | None,
) -> None:
    model, target = with_settings(load(source), settings, looks), report_target(out, Scaling, source)
    result = nondimensionalize(model, pairs("--scale", scales), pairs("--group", groups))
    deliver(lambda suffix: rendered(result, suffix), as_json, target)
