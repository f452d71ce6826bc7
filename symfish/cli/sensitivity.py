"""The sensitivity command: which method takes which options."""

import inspect
from collections.abc import Callable, Sequence
from typing import Any

from symfish.analysis.equilibria import equilibria
from symfish.analysis.sensitivity.change import percent_change
from symfish.analysis.sensitivity.elasticities import Elasticities, elasticities
from symfish.analysis.sensitivity.local import local_sensitivity
from symfish.analysis.sensitivity.norms import Norms, norms
from symfish.analysis.sensitivity.sampled import prcc, sobol
from symfish.cli.arguments import column_list, varied, with_settings
from symfish.cli.commands import deliver, report_target
from symfish.errors import InputError, Place, suggestion, warn
from symfish.model.model import Model
from symfish.notation.names import name_key
from symfish.readers.loading import load
from symfish.readers.times import time_list
from symfish.report.formats import rendered
from symfish.simulation.run import formula_of


def _elasticities(
    model: Model, vary: dict[str, Any] | None, columns: list[str] | None = None, at: str | None = None
) -> Elasticities:
    if any((vary or {}).values()):
        raise InputError(
            "An elasticity is taken at the model's own values, so give names only.", Place("--vary")
        )
    names = list(vary) if vary else None
    if at is None and columns and not any(formula_of(model, c).has(*model.states) for c in columns):
        return elasticities(model, columns, vary=names)
    points = equilibria(model)
    chosen = [
        p
        for p in points
        if (name_key(p.name) == name_key(at) if at else p.label == "coexistence" and p.exists_if != (-1,))
    ]
    if len(chosen) != 1:
        raise InputError(
            f"Name one of the equilibria that `symfish analyze` lists: {', '.join(p.name for p in points)}.",
            Place("--at"),
        )
    return elasticities(model, chosen[0], columns=columns, vary=names)


_METHODS: dict[str, Callable[..., Any]] = {
    "change": percent_change,
    "norms": norms,
    "local": local_sensitivity,
    "elasticities": _elasticities,
    "sobol": sobol,
    "prcc": prcc,
}


def run(
    source: str,
    method: str,
    vary: Sequence[str],
    options: dict[str, Any],
    settings: Sequence[str],
    looks: Sequence[str],
    as_json: bool,
    out: str | None,
) -> None:
    if method not in _METHODS:
        raise InputError(
            f"The methods are {', '.join(_METHODS)}.{suggestion(method, _METHODS)}",
            Place(f"--method {method}"),
        )
    taken = inspect.signature(_METHODS[method]).parameters
    for name in options.keys() - taken.keys():
        warn(f"The method {method} has no use for this.", Place(f"--{name}"))
        del options[name]
    if "times" in taken and "times" not in options:
        raise InputError(f"The method {method} needs times, such as --times 0:50:1.")
    model, target = with_settings(load(source), settings, looks), report_target(out, Norms, source)
    readers: dict[str, Callable[[str], Any]] = {
        "times": lambda text: time_list(text, Place(f"--times {text}")),
        "columns": column_list,
        "p": lambda text: text.split(","),
    }
    options |= {name: read(options[name]) for name, read in readers.items() if name in options}
    for label in options.get("columns", ()):
        formula_of(model, label, Place(f"--columns {label}"))
    result = _METHODS[method](model, varied(vary), **options)
    for failure in getattr(result, "failures", ()) if as_json or target else ():
        warn(failure)
    deliver(lambda suffix: rendered(result, suffix), as_json, target)
