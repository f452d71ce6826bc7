"""Where a real polynomial's roots lie. Coefficients run from the highest power down."""

from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Any

from symfish.algebra.matrices import determinant, submatrix

Sign = Callable[[Any], int]


def hurwitz_matrix(coefficients: Sequence[Any], zero: Any) -> list[list[Any]]:
    """Entry (i, j) is a_(2i - j), counting from 1."""
    n = len(coefficients) - 1
    return [
        [coefficients[2 * i - j] if 0 <= 2 * i - j <= n else zero for j in range(1, n + 1)]
        for i in range(1, n + 1)
    ]


def hurwitz_minor(coefficients: Sequence[Any], order: int, one: Any) -> Any:
    return determinant(submatrix(hurwitz_matrix(coefficients, one - one), range(order)), one)


def lienard_chipart(degree: int) -> tuple[list[list[int]], list[int]]:
    """Two sets of coefficient indices, and the orders of Hurwitz minors.

    With a_0 > 0, the roots all have negative real parts exactly when those minors and either set are positive.
    """
    minors = list(range(degree - 1, 1, -2))[::-1]
    first = {1} if degree % 2 == 0 else set()  # the minor of order 1 is a_1
    sets = [{*range(degree, 0, -2), *first}, {degree, *range(degree - 1, 0, -2), *first}]
    return [sorted(indices) for indices in sets], minors


def _trimmed(p: list[Any], sign: Sign) -> list[Any]:
    while p and sign(p[0]) == 0:
        p = p[1:]
    return p


def _cauchy_index(first: list[Any], second: list[Any], sign: Sign) -> tuple[int, list[Any]]:
    """The index of second/first over the real line, by Sturm's chain, and the greatest common divisor."""
    chain = [first]
    while second := _trimmed(second, sign):
        chain.append(second)
        while len(first) >= len(second):
            factor = first[0] / second[0]
            first = [a - factor * b for a, b in zip(first[1:], second[1:], strict=False)] + first[
                len(second) :
            ]
        first, second = second, [-a for a in first]
    right = [sign(p[0]) for p in chain]
    left = [s if len(p) % 2 else -s for s, p in zip(right, chain, strict=True)]
    return sum(a != b for a, b in pairwise(left)) - sum(a != b for a, b in pairwise(right)), chain[-1]


def count_roots(coefficients: Sequence[Any], sign: Sign) -> tuple[int, int]:
    """How many roots, with multiplicity, lie right of the imaginary axis and on it.

    This is Routh's count in Sturm's form, which has no special cases. It works over any ordered field.
    """
    turned = [-a if k % 4 > 1 else a for k, a in enumerate(coefficients)]
    even = [a * 0 if k % 2 else a for k, a in enumerate(turned)]
    odd = [a if k % 2 else a * 0 for k, a in enumerate(turned)][1:]
    index, common = _cauchy_index(even, odd, sign)
    paired, on_axis = len(common) - 1, 0
    while len(common) > 1:
        slope = [a * (len(common) - 1 - k) for k, a in enumerate(common[:-1])]
        real_roots, common = _cauchy_index(common, slope, sign)
        on_axis += real_roots
    return (len(coefficients) - 1 - paired - index) // 2 + (paired - on_axis) // 2, on_axis
