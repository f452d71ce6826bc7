"""The eigenvalues of a matrix at a point, and on which side of the imaginary axis they lie."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from flint import acb, acb_mat, arb, arb_mat, arb_poly, ctx, fmpq, fmpq_mat

from symfish.algebra.balls import Ambiguous, ball_sign
from symfish.algebra.effort import spend
from symfish.algebra.hurwitz import count_roots
from symfish.algebra.matrices import characteristic_coefficients, diagonal_blocks, submatrix
from symfish.algebra.number_field import NotAlgebraic
from symfish.algebra.points import Point, exact_sign
from symfish.algebra.program import Program

_MAX_ROUTH = 12  # the size of a block from which discs are tried first


@dataclass(frozen=True)
class Spectrum:
    """`right` and `on_axis` count eigenvalues. Unless `certified`, on the axis means within 1e-60 of it."""

    eigenvalues: list[Any]
    right: int
    on_axis: int
    certified: bool


def _square(entries: list[Any], size: int) -> list[list[Any]]:
    return [entries[i * size : (i + 1) * size] for i in range(size)]


def spectrum(point: Point, matrix: Program, size: int, bits: int) -> Spectrum:
    """Counts come from Routh's method or from discs, in exact or ball arithmetic, never from floats alone."""
    try:
        parts = _rational_blocks(point, matrix, size, bits)
    except NotAlgebraic:
        # An eigenvalue of multiplicity k has only a k-th of the entries' correct digits.
        working = min(size, 4) * bits + 192
        entries = _square(point.accurate(matrix, working), size)
        blocks = diagonal_blocks([[not entry.is_zero() for entry in row] for row in entries])
        parts = []
        for block in blocks:
            if found := _by_discs(submatrix(entries, block)):
                parts.append(found)
                continue
            spend(30 + 25 * len(block) ** 3)
            with ctx.workprec(working):
                values = acb_mat(submatrix(entries, block)).eig(algorithm="approx")
                parts.append(Spectrum(values, *_counted(point, matrix, entries, block)))
    values = [value for part in parts for value in _tidied(part, bits)]
    right, on_axis = sum(part.right for part in parts), sum(part.on_axis for part in parts)
    return Spectrum(values, right, on_axis, all(part.certified for part in parts))


def _rational_blocks(point: Point, matrix: Program, size: int, bits: int) -> list[Spectrum]:
    if not point.is_rational:
        raise NotAlgebraic
    entries = _square(point.exact(matrix), size)
    parts = []
    for block in diagonal_blocks([[entry != 0 for entry in row] for row in entries]):
        with ctx.workprec(128):
            if len(block) > _MAX_ROUTH and (
                found := _by_discs([list(map(arb, row)) for row in submatrix(entries, block)])
            ):
                parts.append(found)
                continue
        spend(30 + len(block) ** 4 / 4)
        polynomial = fmpq_mat(submatrix(entries, block)).charpoly()
        with ctx.workprec(bits + 16):
            values = [root for root, count in polynomial.numer().complex_roots() for _ in range(count)]
        parts.append(Spectrum(values, *count_roots(polynomial.coeffs()[::-1], exact_sign), True))
    return parts


def _by_discs(matrix: list[list[Any]]) -> Spectrum | None:
    """Gershgorin's discs after a change of basis to the computed eigenvectors, if they are small and off the axis."""
    size = len(matrix)
    if size <= _MAX_ROUTH:
        return None
    spend(1.5 * size**3)
    floats = np.array([[float(entry) for entry in row] for row in matrix])
    if not np.isfinite(floats).all():
        return None
    with ctx.workprec(192):
        basis = acb_mat(np.linalg.eig(floats)[1].astype(complex).tolist())
        try:
            rows = basis.solve(acb_mat(matrix) * basis).tolist()
        except ZeroDivisionError:
            return None
        centres = [row[i] for i, row in enumerate(rows)]
        radii = [sum(abs(entry) for entry in (*row[:i], *row[i + 1 :])) for i, row in enumerate(rows)]
        if not all(radius < abs(centre.real) * 1e-7 for centre, radius in zip(centres, radii, strict=True)):
            return None
        values = [
            c if abs(c.imag) > radius else acb(c.real) for c, radius in zip(centres, radii, strict=True)
        ]
    return Spectrum(values, sum(value.real > 0 for value in values), 0, True)


def _counted(
    point: Point, matrix: Program, entries: list[list[Any]], block: list[int]
) -> tuple[int, int, bool]:
    size = len(entries)
    for bits in (ctx.prec, 4 * ctx.prec + 16 * len(block) ** 2 // 8):
        spend(len(block) ** 3 * bits / 300)
        balls = entries if bits == ctx.prec else _square(point.accurate(matrix, bits), size)
        with ctx.workprec(bits):
            polynomial = arb_mat(submatrix(balls, block)).charpoly()
            try:
                return *count_roots(polynomial.coeffs()[::-1], ball_sign), True
            except Ambiguous:
                pass
    try:
        exact = submatrix(_square(point.exact(matrix), size), block)
        spend(5 * len(block) ** 4)
        return *count_roots(
            characteristic_coefficients(exact, point.arithmetic.number(fmpq(1))), exact_sign
        ), True
    except NotAlgebraic:
        pass
    # Count to the right of two lines just beside the axis.
    with ctx.workprec(bits):
        margin = (
            max(abs(entry).mid() for row in submatrix(balls, block) for entry in row) * arb(2) ** -200
        ).mid()
        try:
            beyond, within = (
                count_roots(polynomial(arb_poly([shift, 1])).coeffs()[::-1], ball_sign)[0]
                for shift in (margin, -margin)
            )
        except Ambiguous:
            parts = [value.real.mid() for value in acb_mat(submatrix(balls, block)).eig(algorithm="approx")]
            beyond, within = sum(part > margin for part in parts), sum(part > -margin for part in parts)
            return beyond, within - beyond, False
    return beyond, within - beyond, beyond == within or beyond > 0


def _tidied(part: Spectrum, bits: int) -> list[Any]:
    """The eigenvalues with the parts that are known to be zero set to zero."""
    ordered = sorted(part.eigenvalues, key=lambda value: abs(value.real).mid())
    with ctx.workprec(bits + 16):
        scale = max(abs(value).mid() for value in ordered)
        tidied = []
        for index, value in enumerate(ordered):
            on_axis = index < part.on_axis
            negligible = abs(value.imag).mid() < (scale if on_axis else abs(value).mid()) * arb(2) ** (
                -bits - 8
            )
            tidied.append(acb(0 if on_axis else value.real.mid(), 0 if negligible else value.imag.mid()))
    return tidied
