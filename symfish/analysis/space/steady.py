"""Steady states on one grid: Newton's method, and the rightmost eigenvalues."""

from functools import cached_property
from typing import Any

import numpy as np
from scipy.linalg import eigh_tridiagonal, lapack
from scipy.sparse.linalg import ArpackNoConvergence, LinearOperator, eigs

from symfish.simulation.space.grid import Grid

_MAX_DENSE = 210


def solve_bands(bands: Any, right: Any, transposed: bool = False) -> Any:
    """By LU with pivoting. NaN if the matrix is singular."""
    m = len(bands) // 2
    padded = np.vstack([np.zeros((m, bands.shape[1]), bands.dtype), bands])
    factor, solve = lapack.get_lapack_funcs(("gbtrf", "gbtrs"), (padded, right))
    lu, pivots, failed = factor(padded, m, m)
    return right * np.nan if failed else solve(lu, m, m, right, pivots, trans=int(transposed))[0]


def dense(bands: Any) -> Any:
    m, size = len(bands) // 2, bands.shape[1]
    return sum(np.diag(bands[m - k, max(k, 0) : size + min(k, 0)], k) for k in range(-m, m + 1))


class Steady:
    """A profile `u` is by node and state. Errors are measured against `sizes`, one for each state."""

    def __init__(self, grid: Grid, sizes: Any) -> None:
        self.grid, self.sizes, self.work = grid, sizes, 0  # the unknowns in all Jacobians so far

    def finer(self) -> "Steady":
        return Steady(self.grid.finer(), self.sizes)

    def residual(self, u: Any) -> Any:
        with np.errstate(all="ignore"):
            return self.grid.rates(0.0, u)

    def matrix(self, u: Any, shift: complex = 0.0) -> Any:
        """The Jacobian less `shift`, in bands. A fixed end has only a -1 on the diagonal."""
        self.work += u.size
        with np.errstate(all="ignore"):
            bands = self.grid.jacobian(0.0, u).astype(type(shift))
        bands[len(bands) // 2] -= np.where(self.grid.fixed.ravel(), 1.0, shift)
        return bands

    def pace(self, u: Any) -> float:
        """A rate against which an eigenvalue is small or not."""
        with np.errstate(all="ignore"):
            local = np.abs(self.grid.local_slopes(u).diagonal(axis1=1, axis2=2)).max()
        return float(max(local, self.grid.diffusivity.min() / np.ptp(self.grid.x) ** 2)) or 1.0

    @cached_property
    def is_mirrored(self) -> bool:
        trial = self.grid.held(
            self.sizes * (0.5 + 0.1 * np.cos(np.linspace(0, 2, len(self.grid.x))))[:, None]
        )
        there, back = (self.residual(u).reshape(u.shape) for u in (trial, trial[::-1].copy()))
        return self.is_symmetric(self.grid.held(np.zeros(trial.shape))) and bool(
            (self.grid.fixed == self.grid.fixed[::-1]).all()
            and (np.abs(there - back[::-1]) <= 1e-7 * np.abs(there).max(axis=0)).all()
        )

    def is_symmetric(self, u: Any) -> bool:
        return bool((np.abs(u - u[::-1]) <= 1e-9 * self.sizes).all())

    def projected(self, step: Any, u: Any) -> Any:
        """Keeps a symmetry, and a state that is absent. Rounding would otherwise let a lone peak drift."""
        step = step.reshape(u.shape)
        if self.is_symmetric(u) and self.is_mirrored:
            step = (step + step[::-1]) / 2
        return np.where(~u.any(axis=0) & (np.abs(step).max(axis=0) < 1e-11 * self.sizes), 0.0, step)

    def solved(self, guess: Any, rounds: int = 40) -> Any:
        """Newton's method, damped by Deuflhard's test that the next step is shorter. None if it fails."""
        u, share = self.grid.held(guess), 1.0
        residual, noise = self.residual(u), max(1e-10, 1e-17 * self.grid.cells**2)
        with np.errstate(all="ignore"):
            for _ in range(rounds):
                if not residual.any():
                    return u
                bands = self.matrix(u, 1e-11 * self.pace(u))
                step = self.projected(solve_bands(bands, residual), u)
                scale = np.maximum(self.sizes, np.abs(u).max(axis=0))
                size, share = np.abs(step / scale).max(), min(1.0, 4 * share)
                if not size > noise:
                    return u - step if size <= noise else None
                share = min(share, 2 / size)
                while share > 1e-3:
                    residual = self.residual(u - share * step)
                    onward = self.projected(solve_bands(bands, residual), u)
                    if np.abs(onward / scale).max() < (1 - share / 4) * size:
                        break
                    share /= 3
                else:
                    return u if size < 1e3 * noise else None
                u = u - share * step
        return None

    def relaxed(self, start: Any) -> Any:
        """Near where a run ends, by implicit steps that grow as the profile settles."""
        u, shift = self.grid.held(start), 3 * self.pace(start)
        with np.errstate(all="ignore"):
            for _ in range(150):
                step = self.projected(solve_bands(self.matrix(u, shift), self.residual(u)), u)
                size = np.abs(step / np.maximum(np.abs(u).max(axis=0), 1e-3 * self.sizes)).max()
                if size < 1e-6:
                    break
                if size < 0.3:
                    u = u - step
                shift *= np.clip(size / 0.1, 0.6, 4) if np.isfinite(size) else 4
        return u

    def eigenvalues(self, u: Any, count: int = 6) -> Any:
        """The rightmost, in order. One state's matrix is similar to a symmetric one.

        A large system is solved in full on a coarser grid, and each root is then refined on this one.
        """
        grid, free = self.grid, ~self.grid.fixed.ravel()
        if grid.shape[1] == 1:
            above, diagonal, below = self.matrix(u)[:, free]
            wanted = (max(len(diagonal) - count, 0), len(diagonal) - 1)
            beside = np.sqrt(above[1:] * below[:-1])
            return eigh_tridiagonal(diagonal, beside, True, "i", wanted)[::-1].astype(complex)
        if u.size <= _MAX_DENSE:
            return self._all_roots(u)[:count]
        known = {p: float(np.mean(value)) for p, value in grid.values.items()}
        coarse = Steady(
            Grid(grid.medium, np.maximum(grid.counts * _MAX_DENSE // u.size, 2), known), self.sizes
        )
        guesses = list(coarse._all_roots(grid.interpolated(u, coarse.grid.x))[:count])
        pace = np.abs(np.linalg.eigvals(grid.local_slopes(u)[:: len(u) // 100 + 1])).max()
        least = grid.diffusivity[grid.diffusivity > 0].min(initial=np.inf)
        if np.diff(coarse.grid.x).max() ** 2 * pace > least:
            guesses += self._fastest(u, 0.3 / pace, count)
        roots = _ordered(np.array([self.mode(u, guess)[0] for guess in guesses if guess.imag >= 0]))
        roots = roots[np.abs(np.diff(roots, prepend=np.inf)) > 1e-9 * self.pace(u)]
        return _ordered(np.append(roots, roots[roots.imag > 0].conj()))[:count]

    def _all_roots(self, u: Any) -> Any:
        free = ~self.grid.fixed.ravel()
        return _ordered(np.linalg.eigvals(dense(self.matrix(u))[free][:, free]).astype(complex))

    def _fastest(self, u: Any, step: float, count: int) -> list[complex]:
        """Short waves, which a coarse grid cannot show: Arnoldi's method on the flow of the linear equations."""
        m, free, gamma = u.shape[1], ~self.grid.fixed.ravel(), 1 - 0.5**0.5
        shift, weights = 1 / (gamma * step), np.tile(self.sizes, len(u))
        lu, pivots, _ = lapack.dgbtrf(np.vstack([np.zeros((m, u.size)), self.matrix(u, shift)]), m, m)

        def flowed(v: Any) -> Any:
            """Twenty steps of an L-stable method of second order."""
            v = v * weights * free
            for _ in range(20):
                stage = -shift * lapack.dgbtrs(lu, m, m, v, pivots)[0]
                v = -shift * lapack.dgbtrs(lu, m, m, v + (1 / gamma - 1) * (stage - v), pivots)[0]
            return v / weights

        flow, start = (
            LinearOperator((u.size, u.size), flowed, dtype=float),
            np.random.default_rng(0).random(u.size),
        )
        try:
            vectors = eigs(flow, count, v0=start, ncv=40, tol=1e-3, maxiter=30)[1]
        except ArpackNoConvergence as partly:
            vectors = partly.eigenvectors
        # For an eigenvector, the inverse of the shifted matrix divides by λ - shift.
        images = [solve_bands(self.matrix(u, complex(shift)), v * weights) / weights for v in vectors.T]
        roots = [shift + np.vdot(w, v) / np.vdot(w, w) for v, w in zip(vectors.T, images, strict=True)]
        return [complex(root.real, abs(root.imag)) for root in roots]

    def mode(self, u: Any, near: complex) -> tuple[complex, Any]:
        """The eigenvalue nearest to a guess and its vector, by inverse iteration."""
        pace = self.pace(u)
        near = complex(near) + 1e-9 * pace
        vector = (
            np.random.default_rng(0).uniform(0, 1, u.shape) * self.sizes * ~self.grid.fixed
        ).ravel() + 0j
        weights, root = np.tile(self.sizes, len(u)) ** -2.0, near
        for _ in range(3):
            near, bands = root + 1e-10 * pace, self.matrix(u, root + 1e-10 * pace)
            for _ in range(6):
                image = solve_bands(bands, vector)
                if not np.isfinite(image).all():
                    return root, vector.reshape(u.shape)
                root = near + np.vdot(image * weights, vector) / np.vdot(image * weights, image)
                vector = image / image[np.abs(image * weights**0.5).argmax()]
        return root.real + 1j * root.imag * (abs(root.imag) > 1e-7 * pace), vector.reshape(u.shape)


def _ordered(roots: Any) -> Any:
    return roots[np.lexsort((-roots.imag, -roots.real))]
