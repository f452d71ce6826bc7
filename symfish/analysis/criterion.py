"""The Liénard-Chipart conditions of one monic factor, each proved, refuted or left as a condition."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import sympy as sp
from flint import fmpq_mat

from symfish.algebra.hurwitz import hurwitz_matrix, hurwitz_minor, lienard_chipart
from symfish.algebra.matrices import submatrix
from symfish.algebra.polynomials import Ratio, TooLarge, rational
from symfish.algebra.ring import Ring
from symfish.algebra.signs import NEGATIVE, POSITIVE, Signs
from symfish.algebra.writing import length, written
from symfish.analysis.locus import SHORT, Locus, constant_sign

_MAX_MINOR_ORDER = 9
_MAX_MINOR_WORK = 600


@dataclass(frozen=True)
class Test:
    """A coefficient or Hurwitz minor that must be positive. `reduced` has its sign, in the ring, if it is short."""

    is_minor: bool
    index: int
    expr: sp.Expr
    sign: int | None
    reduced: Ratio | None = None


@dataclass(frozen=True)
class Coefficient:
    """`shown` is how it is printed: a formula or an abbreviation. `value` is None if it is over the budget."""

    shown: sp.Expr
    value: Ratio | None
    sign: int | None = None


@cache
def generic_minor(degree: int, order: int) -> tuple[tuple[sp.Symbol, ...], Ring, Ratio]:
    """A Hurwitz minor of the polynomial with coefficients a_0, ..., a_degree."""
    if order > _MAX_MINOR_ORDER:
        raise TooLarge
    symbols = tuple(sp.Dummy() for _ in range(degree + 1))
    ring = Ring(symbols)
    return symbols, ring, hurwitz_minor([ring.ratio(s) for s in symbols], order, ring.constant(1))


def minor_in(coefficients: Sequence[sp.Expr], order: int) -> sp.Expr:
    symbols, ring, minor = generic_minor(len(coefficients) - 1, order)
    return written(ring, minor).xreplace(dict(zip(symbols, coefficients, strict=True)))


def _decided(
    locus: Locus, is_minor: bool, index: int, expr: sp.Expr, value: Ratio | None, sign: int | None
) -> Test:
    if sign is not None or value is None:
        return Test(is_minor, index, expr, sign)
    reduced = locus.condition(value)
    return Test(is_minor, index, expr, constant_sign(reduced), reduced if len(reduced) <= 2 * SHORT else None)


def _minor(locus: Locus, coefficients: Sequence[Coefficient], order: int, known: Sequence[Test]) -> Test:
    values = [coefficient.value for coefficient in coefficients]
    numeric = all(value is not None and value.is_constant() for value in values)
    one = locus.branch.ring.constant(1)
    if numeric:
        numbers = [value.num.leading_coefficient() if value else 0 for value in values]
        number = fmpq_mat(submatrix(hurwitz_matrix(numbers, 0), range(order))).det()
        return Test(True, order, rational(number), (number > 0) - (number < 0))
    _, ring, minor = generic_minor(len(coefficients) - 1, order)
    ranges = {test.index: POSITIVE if test.sign == 1 else NEGATIVE for test in known if test.sign}
    sign, value = Signs(ring, {0: POSITIVE, **ranges}).sign(minor), None
    sizes = [len(v) - 1 if v is not None else _MAX_MINOR_WORK for v in values]
    if (
        sign is None
        and max(sp.prod(s ** int(k) for s, k in zip(sizes, m, strict=True)) for m in minor.num.monoms())
        < _MAX_MINOR_WORK
    ):
        try:
            value = hurwitz_minor(values, order, one) if all(v is not None for v in values) else None
        except TooLarge:
            value = None
    return _decided(locus, True, order, minor_in([c.shown for c in coefficients], order), value, sign)


def tests_of(locus: Locus, coefficients: Sequence[Coefficient]) -> list[Test]:
    """Tests that are all passed exactly when every root has a negative real part, or one that is failed.

    The coefficients start with the leading 1. Raises TooLarge for a degree that is beyond the budget.
    """
    degree = len(coefficients) - 1
    plain = [_decided(locus, False, k, c.shown, c.value, c.sign) for k, c in enumerate(coefficients) if k]
    if any(test.sign in (0, -1) for test in plain):
        return plain
    choices, orders = lienard_chipart(degree)
    chosen = min(
        reversed(choices), key=lambda ks: (sum(plain[k - 1].sign is None for k in ks), len(ks), ks[0])
    )
    tests = [test for test in plain if test.index in chosen or test.sign == 1]
    return tests + [_minor(locus, coefficients, order, plain) for order in orders]


def verdict_of(factors: Sequence[Sequence[Test]]) -> str:
    """What holds for all values: stable, unstable, marginal, not stable, or else conditional."""
    signs = {test.sign for tests in factors for test in tests}
    if -1 in signs:
        return "unstable"
    if 0 not in signs:
        return "conditional" if None in signs else "stable"
    # Up to degree two, coefficients that are not negative keep the roots out of the right half plane.
    small = all(len(tests) <= 2 or all(test.sign == 1 for test in tests) for tests in factors)
    return "marginal" if small and None not in signs else "not stable"


def conditions_of(locus: Locus, tests: Sequence[Test]) -> tuple[sp.Expr, ...]:
    """What is left of the tests, without those that hold always or follow from the others."""
    if any(test.sign in (0, -1) for test in tests):
        return (sp.S.NegativeOne,)
    open_ = [test for test in tests if test.sign is None]
    kept = locus.pruned([test.reduced for test in open_ if test.reduced is not None])
    if kept is None:
        return (sp.S.NegativeOne,)
    printed: dict[sp.Expr, None] = {}
    for test in open_:
        if test.reduced is None:
            printed[test.expr] = None
        elif test.reduced in kept and test is next(other for other in open_ if other.reduced == test.reduced):
            reduced = locus.inequality(test.reduced, kept)
            # A condition on the parameters alone is worth a few more symbols.
            slack = 8 if locus.is_in_parameters(test.reduced) else 3
            printed[
                reduced
                if length(reduced) <= length(test.expr) + slack + 4 * test.expr.is_Symbol
                else test.expr
            ] = None
    return tuple(printed)
