"""A claim's equations and inequalities, read into their sides."""

from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import Any

import sympy as sp

from symfish.checking.scope import Formula, Scope
from symfish.errors import InputError
from symfish.readers.statements import split_sides
from symfish.readers.structures import Snippet
from symfish.readers.tokens import Token, statements


def _chains(scope: Scope, value: Snippet) -> Iterator[tuple[list[list[Token]], list[Token], bool]]:
    """Each statement's sides and relations, and whether it is LaTeX."""
    tokens, latex = scope.tokens(value)
    for statement in statements(tokens):
        yield *split_sides(statement), latex


def inequalities(scope: Scope, values: Iterable[Any]) -> list[tuple[sp.Expr, sp.Expr]]:
    """Pairs of the greater and the lesser side. A bare formula must be positive, and a, b > 0 is two."""
    pairs: list[tuple[sp.Expr, sp.Expr]] = []
    waiting: list[sp.Expr] = []
    for value in values:
        if isinstance(value, sp.Gt | sp.Ge | sp.Lt | sp.Le):
            pairs.append((scope.read(value.gts).expr, scope.read(value.lts).expr))
        elif not isinstance(value, Snippet):
            pairs.append((scope.read(value).expr, sp.S.Zero))
        for sides, relations, latex in _chains(scope, value) if isinstance(value, Snippet) else ():
            exprs = [scope.formula(side, value.place, latex).expr for side in sides]
            waiting += exprs[:1]
            for k, relation in enumerate(relations):
                if relation.text == "=":
                    raise InputError(
                        "A condition is an inequality. For an equation, use `identity`.", relation.place
                    )
                pairs += [
                    (e, exprs[k + 1])[:: 1 if ">" in relation.text else -1]
                    for e in (exprs[k : k + 1] if k else waiting)
                ]
                waiting = []
        pairs, waiting = pairs + [(expr, sp.S.Zero) for expr in waiting], []
    return pairs


def equations(scope: Scope, value: Any) -> list[tuple[Formula, Formula]]:
    """Neighbouring sides of each a = b = c."""
    if isinstance(value, sp.Eq):
        return [(scope.read(value.lhs), scope.read(value.rhs))]
    if (
        isinstance(value, list)
        and len(value) == 2
        and not any("=" in getattr(part, "text", "") or isinstance(part, sp.Eq) for part in value)
    ):
        return [(scope.read(value[0]), scope.read(value[1]))]
    if isinstance(value, list) and value:
        return [pair for part in value for pair in equations(scope, part)]
    if not isinstance(value, Snippet):
        raise InputError("An equation is a text with = in it, a sympy.Eq, or a pair of formulas.")
    pairs: list[tuple[Formula, Formula]] = []
    for sides, relations, latex in _chains(scope, value):
        if {relation.text for relation in relations} != {"="}:
            raise InputError("This must be an equation, with = between its sides.", value.place)
        formulas = [
            scope.formula(side, value.place, latex) if side or not pairs else pairs[-1][1] for side in sides
        ]
        pairs += pairwise(formulas)
    if not pairs:
        raise InputError("An equation is missing here.", value.place)
    return pairs
