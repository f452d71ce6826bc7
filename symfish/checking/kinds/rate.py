"""rate = { x = '...' }: a model's equations as a paper prints them again, or rearranges them."""

from dataclasses import replace

import sympy as sp

from symfish.algebra.delayed import delayed_values
from symfish.checking.claim import Claim
from symfish.checking.comparison import Entry, compare
from symfish.checking.spatial_rates import whole_rate, without_partials
from symfish.checking.subject import Subject
from symfish.checking.verdict import Finding
from symfish.model.model import Model
from symfish.notation.document import sentence

KEYS = WITH_DELAYS = WITH_SPACE = ("rate",)
OPTIONS = ()


def judge(key: str, claim: Claim, subject: Subject) -> Finding:
    return against_rates(key, claim, subject, subject.scope.delayed, "the model")


def against_rates(key: str, claim: Claim, subject: Subject, model: Model, what: str) -> Finding:
    scope = subject.scope
    scope.reads_delays = True

    def plain(expr: sp.Expr) -> sp.Expr:
        """With a symbol of its own for each delayed value and derivative."""
        expr = without_partials(scope, expr)
        for node in delayed_values([expr]):
            past = scope.full(node)
            expr = expr.xreplace(
                {node: past if past.is_Symbol else scope.new.setdefault(str(past), sp.Symbol(str(past)))}
            )
        return expr

    printed = {scope.state(name, claim.place): scope.read(value) for name, value in claim.table(key).items()}
    if not printed:
        raise claim.refuse(key, "Give the rate of at least one state, as in " + key + " = { x = 'r x' }.")
    entries = [
        Entry(
            f"the rate of {x}",
            scope.write.rate_of(x),
            replace(f, expr=plain(f.expr)),
            plain(whole_rate(model, x)),
        )
        for x, f in printed.items()
    ]
    finding = compare(subject, entries, what)
    read = sentence(
        ["It was read as"], [scope.write.equation(scope.write.rate_of(x), f.expr) for x, f in printed.items()]
    )
    return replace(
        finding, read=read, correct=finding.correct and dict(zip(printed, finding.correct, strict=True))
    )
