"""rate = { x = '...' }: a model's equations as a paper prints them again, or rearranges them."""

from dataclasses import replace

from symfish.checking.claim import Claim
from symfish.checking.comparison import Entry, compare
from symfish.checking.subject import Subject
from symfish.checking.verdict import Finding
from symfish.notation.document import sentence

KEYS = ("rate",)
OPTIONS = ()


def judge(key: str, claim: Claim, subject: Subject) -> Finding:
    scope = subject.scope
    printed = {scope.state(name, claim.place): scope.read(value) for name, value in claim.table(key).items()}
    if not printed:
        raise claim.refuse(key, "Give the rate of at least one state, as in rate = { x = 'r x' }.")
    entries = [
        Entry(f"the rate of {x}", scope.write.rate_of(x), f, scope.model.rates[x]) for x, f in printed.items()
    ]
    finding = compare(subject, entries, "the model")
    read = sentence(
        ["It was read as"], [scope.write.equation(entry.symbol, entry.printed.expr) for entry in entries]
    )
    return replace(
        finding, read=read, correct=finding.correct and dict(zip(printed, finding.correct, strict=True))
    )
