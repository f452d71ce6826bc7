"""critical_length = '...', the least habitat; or grows_iff = [...], for a small population in the model's own."""

from symfish.analysis.space.patch import critical_patch
from symfish.checking.claim import Claim
from symfish.checking.kinds.conditions import Question, against_conditions
from symfish.checking.quantity import against_quantity
from symfish.checking.relations import inequalities
from symfish.checking.subject import Subject, Undecidable
from symfish.checking.verdict import Finding

KEYS = WITH_SPACE = ("critical_length", "grows_iff")
OPTIONS = ()


def judge(key: str, claim: Claim, subject: Subject) -> Finding:
    scope = subject.scope
    if key == "critical_length":
        printed, patch = scope.read(claim.fields[key]), critical_patch(scope.delayed)
        scope.given += patch._linear.needs if patch.length is not None else ()
        formula = patch.length if patch.zero_decides else None
        name = scope.namer().one("L_c", "l_c")
        return against_quantity(subject, name, printed, formula, patch.value, "the critical length")
    pairs = inequalities(scope, claim.as_list(claim.fields[key]))
    if (true := critical_patch(scope.delayed._changed(values={})).grows_if) is None:
        raise Undecidable("the model has no habitat, or the exact condition has no closed form")
    question = Question("iff", subject, {subject.cases[0]: list(true)})
    return against_conditions(question, pairs, ("a small population grows", "a small population dies out"))
