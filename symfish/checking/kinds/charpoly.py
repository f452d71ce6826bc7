"""charpoly = the coefficients of det(λ I - J), highest power first, or one formula in λ. A ? is not claimed."""

from dataclasses import replace

import sympy as sp

from symfish.algebra.polynomials import Ratio, TooLarge, coefficients
from symfish.algebra.ring import Ring, count_atoms
from symfish.algebra.writing import written
from symfish.checking.claim import Claim
from symfish.checking.comparison import Entry
from symfish.checking.printed_numbers import judged
from symfish.checking.relations import equations
from symfish.checking.scope import Formula, Scope, is_left_open
from symfish.checking.subject import Subject
from symfish.checking.verdict import Finding, symbolic
from symfish.notation.document import sentence
from symfish.notation.names import name_key

KEYS = ("charpoly",)
OPTIONS = ("at", "of")
_VARIABLES = ("lambda", "xi", "mu", "s", "z")


def read_polynomial(claim: Claim, key: str, scope: Scope) -> tuple[list[Formula | None], sp.Symbol]:
    items = claim.items(key)
    free = [name for name in _VARIABLES if not scope.knows(name)] or ["Lambda_0"]
    if len(items) != 1:
        return [None if is_left_open(item) else scope.read(item) for item in items], sp.Symbol(free[0])
    scope.special |= {name_key(name): sp.Symbol(name) for name in free}
    try:
        is_equation = getattr(items[0], "text", "").rstrip(" .$\n").replace(" ", "").endswith("=0")
        expr = equations(scope, items[0])[-1][0].expr if is_equation else scope.read(items[0]).expr
    finally:
        scope.special = {key: value for key, value in scope.special.items() if value.name not in free}
    variable = next((sp.Symbol(name) for name in free if expr.has(sp.Symbol(name))), None)
    if variable is None:
        raise claim.refuse(key, f"Give a list of coefficients, or one polynomial in {free[0]}.")
    parts = _as_written(expr, variable) or _multiplied_out(expr, variable)
    if parts is None:
        raise claim.refuse(key, f"This is not a polynomial in {variable} that can be multiplied out.")
    return [Formula(part, scope.decimals(part, items[0])) for part in parts], variable


def _as_written(expr: sp.Expr, variable: sp.Symbol) -> list[sp.Expr] | None:
    parts: dict[int, sp.Expr] = {}
    for term in sp.Add.make_args(expr):
        coefficient, power = term.as_independent(variable, as_Add=False)
        base, degree = power.as_base_exp() if power != 1 else (variable, sp.S.Zero)
        if base != variable or not degree.is_Integer or degree < 0:
            return None
        parts[int(degree)] = parts.get(int(degree), 0) + coefficient
    return [parts.get(k, sp.S.Zero) for k in range(max(parts), -1, -1)]


def _multiplied_out(expr: sp.Expr, variable: sp.Symbol) -> list[sp.Expr] | None:
    ring = Ring([variable, *sp.ordered(expr.free_symbols - {variable})], count_atoms([expr]))
    try:
        value = ring.ratio(expr)
        if value.den.degrees()[0] or 0 in ring.symbols_in(ring.atoms):
            return None
        return [written(ring, Ratio.of(part, value.den)) for part in reversed(coefficients(value.num, 0))]
    except TooLarge:
        return None


def judge(key: str, claim: Claim, subject: Subject) -> Finding:
    (printed, variable), true = read_polynomial(claim, key, subject.scope), list(subject.coefficients())
    degree, write = len(true) - 1, subject.scope.write
    if len(printed) != len(true) or not any(printed):
        raise claim.refuse(
            key, f"The polynomial has degree {degree}, so give {degree + 1} coefficients, from the leading 1."
        )
    what, options = "the characteristic polynomial", [true]
    if degree % 2 and printed[0] and printed[0].expr == -1:
        options.append([-part for part in true])  # det(J - λ I)
    stem = subject.scope.namer().stem("acmbp")
    names = [sp.Symbol(f"{stem}{k}") for k in range(degree + 1)]

    def against(parts: list[sp.Expr], subject: Subject) -> Finding:
        pairs = enumerate(zip(printed, parts, strict=True))
        entries = [Entry(symbolic(write(names[k])), write(names[k]), f, part) for k, (f, part) in pairs if f]
        return judged(subject, entries, what, ("the coefficient", "the coefficients"))

    best = (
        min(options, key=lambda parts: len(against(parts, replace(subject, is_truth=False)).wrong))
        if options[1:]
        else true
    )
    finding = against(best, subject)
    found = iter(finding.correct or ())
    shown = [
        write.equation(name, subject.scope.shown(f))
        for name, f in zip(names, printed, strict=True)
        if f and (name != names[0] or f.expr != 1)
    ]
    general = write.polynomial(
        [sp.S.One if printed[0] and printed[0].expr == 1 else names[0], *names[1:]], variable
    )
    read = [*sentence(["It was read as"], [general], ","), *sentence(["with"], shown)]
    return replace(finding, read=read, correct=finding.correct and [f and next(found) for f in printed])


def as_printed(claim: Claim, subject: Subject, finding: Finding) -> list[Subject]:
    printed = read_polynomial(claim, "charpoly", subject.scope)[0]
    parts = [f.expr if f else part for f, part in zip(printed, subject.coefficients(), strict=True)]
    return [replace(subject, polynomial=[-part for part in parts] if parts[0] == -1 else parts)]
