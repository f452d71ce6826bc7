"""msy, mey or open_access = { E = '...', catch = '...' }, with any states there, for an `effort` and a `catch`."""

from dataclasses import replace
from typing import Any

import sympy as sp

from symfish.analysis.harvest.harvest import harvest
from symfish.analysis.harvest.result import TITLES
from symfish.checking.claim import Claim
from symfish.checking.comparison import Entry
from symfish.checking.printed_numbers import judged
from symfish.checking.quantity import at_values_only
from symfish.checking.subject import Subject, Undecidable
from symfish.checking.verdict import Finding
from symfish.errors import InputError
from symfish.notation.document import sentence

KEYS = WITH_DELAYS = ("msy", "mey", "open_access")
OPTIONS = ("effort", "catch", "price", "cost")


def judge(key: str, claim: Claim, subject: Subject) -> Finding:
    scope, model, what = subject.scope, subject.scope.delayed, f"the {TITLES[key].lower()}"
    meanings = {
        "effort": "a parameter's name",
        "catch": "its formula",
        "price": "that of a unit of catch",
        "cost": "that of a unit of effort",
    }
    terms: dict[str, Any] = {
        name: scope.full(scope.read(claim.need(name, meaning)).expr)
        for name, meaning in list(meanings.items())[: 2 if key == "msy" else 4]
    }
    if not terms["effort"].is_Symbol:
        raise claim.refuse("effort", "The effort is a parameter that is not in `set`.")
    effort, printed = terms["effort"], {}
    for name, value in claim.table(key).items():
        symbol = sp.Symbol("catch") if name in ("catch", "yield") else model.symbol(str(name).rstrip("^*"))
        if symbol not in (effort, *model.states, sp.Symbol("catch")):
            raise claim.refuse(key, f"Give {effort}, catch, or a state, not {name}.")
        printed[symbol] = scope.read(value)
    if not printed:
        raise claim.refuse(key, f"Give at least one of them, as in {key} = {{ {effort} = '...' }}.")
    try:
        point = getattr(harvest(model, **terms), key)
    except InputError as error:
        raise InputError(error.cause, claim.place) from None
    if point is None:
        raise Undecidable(f"{what} has no short formula, and was not found at the paper's values")
    numbers = {effort: point.effort, sp.Symbol("catch"): point.catch, **point.state}
    trues = {s: point.formulas.get("effort" if s == effort else s.name) for s in printed}
    entries = [Entry(s.name, scope.write(s), formula, trues[s]) for s, formula in printed.items()]
    if point.formulas:
        scope.given += point._closed.point.exists_if
        finding = judged(subject, entries, what)
    else:
        finding = at_values_only(subject, entries, [numbers[s] for s in printed], what)
    read = sentence(
        [f"It was read as {what} with"], [scope.write.equation(s, scope.shown(f)) for s, f in printed.items()]
    )
    return replace(
        finding, read=read, correct=finding.correct and dict(zip(printed, finding.correct, strict=True))
    )
