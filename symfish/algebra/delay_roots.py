"""The rightmost roots of det(s I - A - Σ B_k exp(-s τ_k)), by Chebyshev collocation refined with Newton's method."""

from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from symfish.algebra.matrices import diagonal_blocks

_MAX_ORDER = 1200


@dataclass(frozen=True)
class Linear:
    """x' = A x + Σ B_k x(t - τ_k), in floats. With no delays it is an ordinary system."""

    present: Any
    delayed: Any
    delays: Any

    def matrix(self, s: Any) -> Any:
        """The characteristic matrix, at a number or an array of them."""
        s = np.asarray(s)
        return (
            s[..., None, None] * np.eye(len(self.present))
            - self.present
            - np.tensordot(np.exp(-s[..., None] * self.delays), self.delayed, 1)
        )

    def slope(self, s: Any) -> Any:
        return np.eye(len(self.present)) + np.tensordot(
            self.delays * np.exp(-np.asarray(s)[..., None] * self.delays), self.delayed, 1
        )

    def part(self, block: list[int]) -> "Linear":
        return Linear(self.present[np.ix_(block, block)], self.delayed[:, block][:, :, block], self.delays)

    def blocks(self) -> list[list[int]]:
        return diagonal_blocks(((self.present != 0) | self.delayed.any(axis=0)).tolist())

    def radius(self, shift: float = 0.0) -> float:
        """A bound on |s| for the roots whose real part is at least -shift."""
        sizes = np.abs(self.present) + np.tensordot(
            np.exp(np.minimum(shift * self.delays, 50)), np.abs(self.delayed), 1
        )
        return float(np.abs(np.linalg.eigvals(sizes)).max())

    def roots(self, count: int = 0, order: int = _MAX_ORDER) -> tuple[Any, bool]:
        """Roots from the rightmost on, and whether they hold all that have no negative real part.

        The first `count` are sought thoroughly, even if they are far to the left. `order` bounds the matrix.
        """
        if not self.delayed.any():
            found, complete = np.linalg.eigvals(self.present).astype(complex), True
        else:
            parts = [self.part(block)._irreducible_roots(count, order) for block in self.blocks()]
            found, complete = np.concatenate([part for part, _ in parts]), all(whole for _, whole in parts)
        return found[np.lexsort((-found.imag, -np.abs(found.imag), -found.real))], complete

    def _irreducible_roots(self, count: int, order: int) -> tuple[Any, bool]:
        live = (self.delays > 0) & self.delayed.any(axis=(1, 2))
        own = Linear(self.present + self.delayed[~live].sum(axis=0), self.delayed[live], self.delays[live])
        longest, radius = own.delays.max(initial=0), own.radius()
        if radius * longest < 1e-7:
            guesses = np.linalg.eigvals(self.present + self.delayed.sum(axis=0)).astype(complex)
            return own._refined(guesses, radius) if longest and radius else guesses, True
        most = max((order - len(own.present)) // int(own.delayed.any(axis=(0, 1)).sum()), 8)
        reach = radius if radius * longest < 100 else own._reach(radius)
        nodes = int(0.6 * reach * longest) + 14 + count
        found = own._collocated(min(nodes, most), radius)
        if count and len(found):
            shift = max(-np.sort(found.real)[-count:][0], 0)
            finer = min(int(0.6 * own.radius(shift) * longest) + 14, most, 3 * nodes + 100)
            found = own._collocated(finer, radius) if finer > nodes else found
        return found, nodes <= most + 6 + count and len(found) > 0

    def _reach(self, radius: float) -> float:
        """A tighter radius for a stiff system: a root needs the delayed terms' gain round the loop to reach 1."""
        sizes = radius * np.geomspace(1e-9, 1, 200)
        poles = np.linalg.eigvals(self.present)
        places = np.append(
            np.outer(sizes, np.exp(0.5j * np.pi * np.array([0, 0.5, 0.9, 1]))),
            np.abs(poles.real) * 1.01 + 1.000001j * poles.imag + 1e-12 * radius,
        )
        inverses = np.linalg.inv(places[:, None, None] * np.eye(len(poles)) - self.present)
        gains = np.abs(np.linalg.eigvals(np.abs(inverses[:, None] @ self.delayed).sum(axis=1))).max(axis=1)
        return min(radius, 1.2 * np.abs(places[gains > 0.98]).max(initial=0))

    def _collocated(self, nodes: int, radius: float) -> Any:
        """The past is kept only of the states that are delayed."""
        size, longest, lagged = (
            len(self.present),
            self.delays.max(),
            np.flatnonzero(self.delayed.any(axis=(0, 1))),
        )
        points, weights, derivative = _chebyshev(nodes)
        gaps = (1 - 2 * self.delays / longest)[:, None] - points
        shares = weights / np.where(gaps == 0, 1e-200, gaps)
        shares /= shares.sum(axis=1, keepdims=True)
        pick, matrix = np.eye(size)[lagged], np.zeros((size + nodes * len(lagged),) * 2)
        matrix[:size, :size] = self.present + np.tensordot(shares[:, 0], self.delayed, 1)
        matrix[:size, size:] = np.einsum("kn,kij->inj", shares[:, 1:], self.delayed[:, :, lagged]).reshape(
            size, -1
        )
        matrix[size:, :size] = np.kron(derivative[1:, :1], pick) * (2 / longest)
        matrix[size:, size:] = np.kron(derivative[1:, 1:], np.eye(len(lagged))) * (2 / longest)
        guesses = np.linalg.eigvals(matrix).astype(complex)
        return self._refined(guesses[guesses.real * longest > -25], radius)

    def _refined(self, guesses: Any, radius: float) -> Any:
        """The guesses that Newton's method confirms."""
        guesses = guesses[guesses.imag >= 0]
        found, step = guesses.copy(), np.zeros_like(guesses)
        near = 1e-4 * (np.abs(guesses) + min(radius, 1 / self.delays.max()))
        with np.errstate(all="ignore"):
            for _ in range(4):
                matrices = self.matrix(found)
                moving = (np.abs(found - guesses) <= near) & (np.abs(np.linalg.slogdet(matrices)[0]) > 0)
                step[:] = 0
                with suppress(np.linalg.LinAlgError):
                    step[moving] = 1 / np.trace(
                        np.linalg.solve(matrices[moving], self.slope(found[moving])), axis1=1, axis2=2
                    )
                found -= step
        found = np.where(guesses.imag == 0, found.real, found)[np.abs(found - guesses) <= near]
        return np.append(found, found[found.imag != 0].conj())


@lru_cache(maxsize=32)
def _chebyshev(nodes: int) -> tuple[Any, Any, Any]:
    """The points from 1 down to -1, their barycentric weights, and the matrix that differentiates."""
    points, weights = np.cos(np.pi * np.arange(nodes + 1) / nodes), (-1.0) ** np.arange(nodes + 1)
    weights[[0, -1]] /= 2
    derivative = weights / weights[:, None] / (points[:, None] - points + np.eye(nodes + 1))
    return points, weights, derivative - np.diag(derivative.sum(axis=1))


def verdict_of_roots(roots: Any, complete: bool) -> str:
    """A real part within 1e-10 of the root's own size is taken as zero."""
    if (roots.real > 1e-10 * np.abs(roots)).any():
        return "unstable"
    return (
        "undecided"
        if not complete
        else "marginal"
        if (roots.real >= -1e-10 * np.abs(roots)).any()
        else "stable"
    )
