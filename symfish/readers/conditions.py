"""Conditions, and formulas that choose by them."""

from collections.abc import Sequence

import sympy as sp

from symfish.errors import InputError, Place
from symfish.readers.functions import checked, is_light

MAX_COMPARISONS = 40
_MAX_CASES = 3  # formulas with cases inside one comparison, which SymPy multiplies out


def compared(operator: str, left: sp.Expr, right: sp.Expr, place: Place) -> sp.Basic:
    """A comparison, with any cases in its sides brought out, since no printer or solver takes them there."""
    cases = list(sp.ordered(left.atoms(sp.Piecewise) | right.atoms(sp.Piecewise)))
    if len(cases) > _MAX_CASES:
        raise InputError(f"A comparison may hold at most {_MAX_CASES} formulas with cases.", place)
    if not cases:
        try:
            return sp.Rel(left, right, operator, evaluate=is_light(left, right))
        except TypeError:
            raise InputError("This compares numbers that are not real.", place) from None
    options, earlier = [], list[sp.Basic]()
    for value, test in cases[-1].args:
        a, b = (side.xreplace({cases[-1]: value}) for side in (left, right))
        options.append(joined("and", [*earlier, test, compared(operator, a, b, place)], place))
        earlier.append(sp.Not(test))
    return joined("or", options, place)


def _counted(tests: Sequence[sp.Basic], place: Place) -> None:
    if sum(node.is_Relational for test in tests for node in sp.preorder_traversal(test)) > MAX_COMPARISONS:
        raise InputError(f"This condition is beyond the limit of {MAX_COMPARISONS} comparisons.", place)


def joined(word: str, tests: Sequence[sp.Basic], place: Place) -> sp.Basic:
    _counted(tests, place)
    return sp.And(*tests) if word == "and" else sp.Or(*tests)


def chosen(pieces: Sequence[tuple[sp.Expr, sp.Basic]], place: Place) -> sp.Expr:
    """The first value whose test holds."""
    _counted([test for _, test in pieces], place)
    return checked(sp.Piecewise(*pieces), place)
