"""The delays at which a pair of roots crosses the imaginary axis.

With z = exp(-iωu) the characteristic equation is a polynomial eigenproblem in z, and a crossing is a frequency at
which one of its eigenvalues has modulus 1. For a single delay, a Kronecker product gives every candidate frequency.
"""

import heapq
import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.optimize import brentq

from symfish.algebra.delay_roots import Linear

Crossing = tuple[
    float, float, int
]  # the first delay, the frequency, and 1 for a crossing to the right or else -1
_MAX_KRONECKER, _MAX_SWITCHES = 14, 100_000


def crossings(linear: Linear, multiples: Any) -> list[Crossing]:
    """Each delay is the one in `linear`, plus its whole multiple of the free delay u."""
    parts = (linear.part(block) for block in linear.blocks())
    return sorted(
        found for part in parts if part.delayed[multiples > 0].any() for found in _of_block(part, multiples)
    )


def _of_block(linear: Linear, multiples: Any) -> list[Crossing]:
    size, degree = len(linear.present), int(multiples.max())
    fixed = replace(linear, delayed=linear.delayed * (multiples == 0)[:, None, None])

    def factors(frequencies: Any) -> Any:
        """The values of 1/z, from the largest down."""
        s = 1j * np.atleast_1d(frequencies)
        phases = np.exp(-s[:, None] * linear.delays)
        terms = np.concatenate(
            [np.tensordot(phases * (multiples == d), linear.delayed, 1) for d in range(1, degree + 1)], axis=2
        )
        companion = np.tile(np.eye(size * degree, k=-size, dtype=complex), (len(s), 1, 1))
        companion[:, :size] = np.linalg.solve(fixed.matrix(s * (1 + 1e-16j)), terms)
        found = np.linalg.eigvals(companion)
        return np.take_along_axis(found, np.argsort(-np.abs(found), axis=1), axis=1)

    radius = 1.001 * linear.radius()
    candidates = np.unique(_candidates(linear, multiples))
    even = np.linspace(0, radius, 500 + min(int(30 * radius * linear.delays.max()), 20_000))[1:]
    grid = np.unique(
        [
            *radius * np.geomspace(1e-9, 1, 500),
            *even,
            *(candidates[1:] + candidates[:-1]) / 2,
            *candidates * (1 + 1e-7),
        ]
    )
    grid, found = grid[grid > 0], []
    for k, excess in enumerate(np.abs(factors(grid)).T - 1):
        clear = np.flatnonzero(np.abs(excess) > 1e-11)
        for i in np.flatnonzero(np.diff(np.sign(excess[clear]))):
            frequency = brentq(
                lambda w, k=k: abs(factors(w)[0, k]) - 1, *grid[clear[i : i + 2]], xtol=1e-300, rtol=1e-15
            )
            angle = (np.angle(factors(frequency)[0, k]) + 1e-9) % (2 * math.pi) - 1e-9
            found.append(
                (
                    float(angle / frequency) if angle > 1e-9 else 0.0,
                    float(frequency),
                    int(np.sign(excess[clear[i]])),
                )
            )
    return found


def _candidates(linear: Linear, multiples: Any) -> Any:
    a, size = linear.present, len(linear.present)
    frequencies = np.abs(np.linalg.eigvals(a).imag)
    if size > _MAX_KRONECKER or (multiples != 1).any() or linear.delays.any():
        return frequencies
    b, one = linear.delayed.sum(axis=0), np.eye(size)
    companion = np.eye(2 * size**2, k=-(size**2))
    companion[: size**2] = np.hstack([np.kron(a, one) - np.kron(one, a), np.kron(a, a) - np.kron(b, b)])
    return np.append(frequencies, np.abs(np.linalg.eigvals(companion).imag))


def stable_intervals(
    linear: Linear, multiples: Any, found: Sequence[Crossing]
) -> list[tuple[float, float]] | None:
    """The intervals of u in which every root has a negative real part, by counting the crossings."""
    coming = sorted(
        (first or 2 * math.pi / frequency, frequency, direction) for first, frequency, direction in found
    )
    trial = min(coming[0][0] / 2 if coming else math.inf, 1 / (linear.radius() or 1))
    roots, complete = replace(linear, delays=linear.delays + multiples * trial).roots()
    if not complete:
        return None
    if (np.abs(roots.real) <= 1e-12 * np.maximum(np.abs(roots), linear.radius())).any():
        return []
    count, start, intervals = int((roots.real > 0).sum()), 0.0, list[tuple[float, float]]()
    for _ in range(_MAX_SWITCHES):
        # Crossings to the right are the more frequent, so past this count it never falls to zero again.
        if not coming or count > 2 * len(coming):
            return intervals + [(start, math.inf)] * (count == 0)
        value, frequency, direction = coming[0]
        heapq.heapreplace(coming, (value + 2 * math.pi / frequency, frequency, direction))
        intervals += [(start, value)] * (count == 0)
        count, start = count + 2 * direction, value
    return None
