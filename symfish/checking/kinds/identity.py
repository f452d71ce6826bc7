"""identity = 'a = b', for all values or `at` an equilibrium. The right side is taken as the one to repair."""

from dataclasses import replace

from symfish.checking.claim import Claim
from symfish.checking.comparison import Entry, compare
from symfish.checking.relations import equations
from symfish.checking.subject import Subject
from symfish.checking.verdict import Finding
from symfish.notation.document import sentence

KEYS = WITH_DELAYS = ("identity",)
OPTIONS = ("at",)
NEW_NAMES = "positive"


def judge(key: str, claim: Claim, subject: Subject) -> Finding:
    scope = subject.scope
    pairs = equations(scope, claim.fields[key])
    entries = [
        Entry(f"step {k}" if pairs[1:] else "", scope.write(left.expr), right, scope.full(left.expr))
        for k, (left, right) in enumerate(pairs, 1)
    ]
    finding = compare(subject, entries, "its left side")
    read = sentence(
        ["It was read as"], [scope.write.equation(left.expr, right.expr) for left, right in pairs]
    )
    return replace(
        finding, read=read, correct=finding.correct if pairs[1:] else finding.correct and finding.correct[0]
    )
