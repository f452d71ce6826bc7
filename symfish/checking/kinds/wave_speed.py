"""wave_speed = '...', of a front or the least of an invasion; or advances_iff = [...], for a bistable front."""

from collections.abc import Callable, Sequence

from symfish.analysis.space.wave import Wave
from symfish.analysis.space.waves import travelling_waves
from symfish.checking.claim import Claim
from symfish.checking.kinds.conditions import Question, against_conditions
from symfish.checking.quantity import against_quantity
from symfish.checking.relations import inequalities
from symfish.checking.scope import Scope
from symfish.checking.subject import Subject, Undecidable
from symfish.checking.verdict import FAILS, HOLDS, UNDECIDED, Finding

KEYS = WITH_SPACE = ("wave_speed", "advances_iff")
OPTIONS = ()


def closed_forms(scope: Scope) -> list[Wave]:
    """The fronts whose speed is proved, and which the claim's own assumptions allow."""
    waves = travelling_waves(scope.delayed._changed(values={}))
    return [w for w in waves if w.kind != "invasion" and not scope.prover.given(*w.holds_if).is_impossible()]


def _best(scope: Scope, waves: Sequence[Wave], judge_one: Callable[[Wave], Finding]) -> Finding:
    """A claim is about whichever front it fits best, where that front exists."""
    given, found = list(scope.given), []
    for wave in waves:
        scope.given = [*given, *wave.holds_if]
        found.append((judge_one(wave), scope.given))
    finding, scope.given = min(
        found, key=lambda pair: ([HOLDS, UNDECIDED, FAILS].index(pair[0].verdict), not pair[0].edits)
    )
    return finding


def judge(key: str, claim: Claim, subject: Subject) -> Finding:
    scope, waves = subject.scope, closed_forms(subject.scope)
    if key == "advances_iff":
        pairs, words = (
            inequalities(scope, claim.as_list(claim.fields[key])),
            ("the front advances", "the front does not advance"),
        )
        if not (waves := [wave for wave in waves if wave.advances_if is not None]):
            raise Undecidable("the model has no bistable front in closed form")
        return _best(
            scope,
            waves,
            lambda wave: against_conditions(
                Question("iff", subject, {subject.cases[0]: list(wave.advances_if or ())}),
                pairs,
                words,
            ),
        )
    printed, name = scope.read(claim.fields[key]), scope.namer().one("c", "s")
    proved = waves if not printed.unit(printed.expr) else []
    measured = [] if proved else [wave for wave in travelling_waves(scope.delayed) if wave.value is not None]
    if not (waves := proved or measured):
        raise Undecidable("no front is known in closed form, and none was found at the paper's values")
    return _best(
        scope,
        waves,
        lambda wave: against_quantity(
            subject, name, printed, wave.speed if proved else None, wave.value, "the front's speed"
        ),
    )
