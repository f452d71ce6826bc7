"""Matrices over any commutative ring: block structure, characteristic polynomials, null spaces."""

from collections.abc import Sequence
from typing import Any

Matrix = Sequence[Sequence[Any]]


def diagonal_blocks(nonzero: Sequence[Sequence[bool]]) -> list[list[int]]:
    """The index sets that make a matrix block triangular: its strongly connected components, smallest first."""
    size = len(nonzero)
    reach = [sum(1 << j for j in range(size) if nonzero[i][j]) | 1 << i for i in range(size)]
    for k in range(size):
        reach = [mask | reach[k] if mask >> k & 1 else mask for mask in reach]
    blocks: dict[int, list[int]] = {}
    for i, mask in enumerate(reach):
        blocks.setdefault(mask, []).append(i)
    return sorted(blocks.values(), key=len)


def submatrix(matrix: Matrix, indices: Sequence[int]) -> list[list[Any]]:
    return [[matrix[i][j] for j in indices] for i in indices]


def characteristic_coefficients(matrix: Matrix, one: Any) -> list[Any]:
    """det(s I - A), highest power first, by Berkowitz's method, which does not divide."""
    zero = one - one

    def dot(left: Sequence[Any], right: Sequence[Any]) -> Any:
        return sum((a * b for a, b in zip(left, right, strict=False) if a and b), zero)

    found = [one]
    for k in range(len(matrix)):
        column, toeplitz = [matrix[i][k] for i in range(k)], [one, -matrix[k][k]]
        for step in range(k):
            toeplitz.append(-dot(matrix[k], column))
            column = [dot(matrix[i], column) for i in range(k)] if step < k - 1 else column
        found = [dot(toeplitz[i::-1], found) for i in range(k + 2)]
    return found


def determinant(matrix: Matrix, one: Any) -> Any:
    last = characteristic_coefficients(matrix, one)[-1]
    return -last if len(matrix) % 2 else last


def null_space(rows: Matrix, width: int, one: Any) -> list[list[Any]]:
    """A basis of the solutions of A v = 0 over a field. Each has a 1 in a column where the others have 0."""
    reduced: dict[int, list[Any]] = {}
    for given in rows:
        row = list(given)
        for column, pivot in reduced.items():
            if factor := row[column]:
                row = [a - factor * b if b else a for a, b in zip(row, pivot, strict=True)]
        lead = next((j for j, entry in enumerate(row) if entry), None)
        if lead is None:
            continue
        row = [entry / row[lead] if entry else entry for entry in row]
        for column, pivot in reduced.items():
            if factor := pivot[lead]:
                reduced[column] = [a - factor * b if b else a for a, b in zip(pivot, row, strict=True)]
        reduced[lead] = row
    return [
        [-reduced[j][free] if j in reduced else one if j == free else one - one for j in range(width)]
        for free in range(width)
        if free not in reduced
    ]
