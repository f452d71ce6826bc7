"""The harvest command: reference points; with --times, strategies; and with --reserve, a reserve's worth."""

from collections.abc import Mapping, Sequence
from typing import Any

from symfish.analysis.harvest.compare import compare_strategies
from symfish.analysis.harvest.harvest import harvest
from symfish.analysis.harvest.reserves import reserves
from symfish.analysis.harvest.result import Harvest
from symfish.cli.arguments import varied, with_settings
from symfish.cli.commands import deliver, report_target
from symfish.errors import InputError, Place
from symfish.readers.loading import load
from symfish.readers.times import time_list
from symfish.report.formats import rendered

_ECONOMICS = {"price", "cost", "discount"}
_TAKES = {
    "reserve": {"floor"},
    "times": {"strategy", "vary", "samples", "limit", "seed", *_ECONOMICS},
    "effort": {"cells", *_ECONOMICS},
}


def run(
    source: str,
    catch: str,
    given: Mapping[str, Any],
    settings: Sequence[str],
    looks: Sequence[str],
    as_json: bool,
    out: str | None,
) -> None:
    options = {name: value for name, value in given.items() if value is not None}
    job = next((name for name in _TAKES if name in options), None)
    if job is None or (job == "times" and "effort" not in options):
        raise InputError("Name the effort, as in --effort E.", Place("--effort"))
    for name in sorted(options.keys() - _TAKES[job] - {job, "effort", "max_effort", "stock"}):
        owner = next(key for key, names in _TAKES.items() if name in (key, *names))
        cause = f"This does not go with --{job}." if job != "effort" else f"This needs --{owner}."
        raise InputError(cause, Place(f"--{name}"))
    model, target = with_settings(load(source), settings, looks), report_target(out, Harvest, source)
    result: Any
    if job == "reserve":
        result = reserves(model, varied([options.pop("reserve")]), catch, **options)
    elif job == "times":
        times = time_list(options["times"], Place(f"--times {options.pop('times')}"))
        options |= {"vary": varied(options.get("vary", ())), "strategies": options.pop("strategy", None)}
        result = compare_strategies(model, catch=catch, times=times, **options)
    else:
        result = harvest(model, catch=catch, **options)
    deliver(lambda suffix: rendered(result, suffix), as_json, target)
