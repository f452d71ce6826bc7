"""fold, branch_point or hopf = { parameter = '...' }, with any states there; or critical_delay = '...'."""

from dataclasses import replace

import sympy as sp

from symfish.checking.claim import Claim
from symfish.checking.scope import Formula
from symfish.checking.subject import Subject
from symfish.checking.thresholds import Threshold
from symfish.checking.verdict import Finding
from symfish.errors import InputError
from symfish.notation.document import sentence

KEYS = WITH_DELAYS = ("fold", "branch_point", "hopf", "critical_delay")
OPTIONS = ("at", "frequency")


def _printed(key: str, claim: Claim, subject: Subject) -> dict[sp.Symbol, Formula]:
    scope, model = subject.scope, subject.scope.delayed
    if key == "critical_delay" and not model.delays:
        raise claim.refuse(key, "The model has no delay.")
    if key == "critical_delay" and not isinstance(claim.fields[key], dict):
        (delay, *others) = set().union(*(delay.free_symbols for delay in model.delays)) or [
            scope.namer().one("tau")
        ] * len(model.delays)
        if others:
            raise claim.refuse(key, "Say which delay is meant, as in critical_delay = { tau1 = 2.5 }.")
        return {delay: scope.read(claim.fields[key])}
    try:
        return {
            model.symbol(str(name).rstrip("^*")): scope.read(value)
            for name, value in claim.table(key).items()
        }
    except InputError as error:
        raise InputError(error.cause, error.place or claim.place) from None


def judge(key: str, claim: Claim, subject: Subject) -> Finding:
    scope, printed = subject.scope, _printed(key, claim, subject)
    parameters, frequency = (
        [name for name in printed if name not in scope.model.states],
        scope.namer().one("omega"),
    )
    if (
        len(parameters) != 1
        or parameters[0] in (*scope.pins, *scope.model.definitions)
        or (key == "critical_delay" and len(printed) > 1)
    ):
        raise claim.refuse(key, f"Give one parameter that is not in `set`, as in {key} = {{ b = 2.025 }}.")
    if "frequency" in claim.fields and key in ("fold", "branch_point"):
        raise claim.refuse("frequency", "Only a Hopf point or a critical delay has a frequency.")
    printed |= {frequency: scope.read(claim.fields["frequency"])} if "frequency" in claim.fields else {}
    kind = {"branch_point": "branch", "critical_delay": "hopf"}.get(key, key)
    threshold = Threshold(subject, kind, parameters[0], frequency, printed, key == "critical_delay")
    finding, write = threshold.judged(), scope.write.at_equilibrium()
    read = sentence(
        [f"It was read as a {threshold.what} with"],
        [write.equation(name, scope.shown(formula, write)) for name, formula in printed.items()],
    )
    is_bare = len(printed) == 1 and not isinstance(claim.fields[key], dict)
    return replace(
        finding,
        read=read,
        correct=finding.correct
        and (finding.correct[0] if is_bare else dict(zip(printed, finding.correct, strict=True))),
    )
