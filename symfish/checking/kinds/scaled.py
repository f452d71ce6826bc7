"""scaled = { N = '...' } with scales = { t = '1/r', N = 'K' }: the rates in new units. `define` names the groups."""

from dataclasses import replace

from symfish.analysis.scaling.nondimensionalize import given_scales
from symfish.analysis.scaling.rescaling import rebuilt
from symfish.checking.claim import Claim
from symfish.checking.kinds.rate import against_rates
from symfish.checking.subject import Subject
from symfish.checking.verdict import Finding
from symfish.errors import InputError
from symfish.notation.document import run_on, sentence

KEYS = WITH_DELAYS = WITH_SPACE = ("scaled",)
OPTIONS = ("scales",)


def judge(key: str, claim: Claim, subject: Subject) -> Finding:
    scope = subject.scope
    claim.need("scales", "the unit of each variable, as in scales = { t = '1/r', N = 'K' }")
    printed = {name: scope.full(scope.read(value).expr) for name, value in claim.table("scales").items()}
    try:
        scales = given_scales(scope.delayed, printed)
    except InputError as error:
        raise claim.refuse("scales", error.cause) from None
    finding = against_rates(
        key, claim, subject, rebuilt(scope.delayed, scales, lambda e: e), "the scaled model"
    )
    units = [part for v, unit in scales.items() for part in (", ", scope.write(v), " in ", scope.write(unit))]
    groups = [scope.write.equation(*pair) for pair in scope.as_defined().items()]
    opening = sentence(["The units are: ", *units[1:], ", with" * bool(groups)], groups)
    return replace(finding, read=run_on([*opening, *finding.read]))
