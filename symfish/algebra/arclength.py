"""Pseudo-arclength continuation of a curve F(u) = 0, with one unknown more than it has equations."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

BOUND, CLOSED, FAR, STUCK, LONG = "bound", "closed", "far", "stuck", "long"
_MAX_POINTS, _MAX_TURN = 3000, 0.2


@dataclass(frozen=True)
class Curve:
    """`equations` gives F and its Jacobian. An unknown is measured against itself, kept between `least` and `most`.

    The curve ends at `low` and `high`, or a million times beyond `usual`.
    """

    equations: Callable[[Any], tuple[Any, Any]]
    least: Any
    most: Any
    usual: Any
    low: Any
    high: Any

    def scale(self, u: Any) -> Any:
        return np.minimum(np.hypot(u, self.least), self.most)

    def _solved(self, jacobian: Any, scale: Any, normal: Any, right: Any) -> Any:
        matrix = np.vstack([jacobian, normal]) * scale
        sizes = np.abs(matrix).max(axis=1)
        return np.linalg.solve(matrix / sizes[:, None], right / sizes) * scale

    def corrected(self, guess: Any, normal: Any) -> Any:
        """The point of the curve in the plane through `guess`, by Newton's method, or None."""
        u, scale, before = guess.copy(), self.scale(guess), 1.0
        with np.errstate(all="ignore"):
            for _ in range(12):
                residual, jacobian = self.equations(u)
                try:
                    step = self._solved(jacobian, scale, normal, np.append(residual, 0.0))
                except np.linalg.LinAlgError:
                    return None if residual.any() else u
                size = np.abs(step / scale).max()
                if not size < 0.8 * before:
                    return u if before < 1e-9 else None
                u, before = u - step, size
                if size < 1e-11:
                    return u
        return u if before < 1e-9 else None

    def between(self, a: Any, b: Any, share: float) -> Any:
        return self.corrected(a + share * (b - a), (b - a) / self.scale(a) ** 2)

    def passes(self, points: Any, u: Any) -> bool:
        """Whether the curve through consecutive points holds u."""
        scale = self.scale(u)
        chords, offsets = np.diff(points, axis=0) / scale, (u - points[:-1]) / scale
        squares = (chords**2).sum(axis=1) + 1e-300
        shares = (chords * offsets).sum(axis=1) / squares
        gaps = ((offsets - np.clip(shares, 0, 1)[:, None] * chords) ** 2).sum(axis=1)
        for k in np.flatnonzero(gaps <= 0.02 * squares + 1e-14):
            normal = chords[k] / scale
            found = self.corrected(points[k] + shares[k] * chords[k] * scale, normal)
            if found is not None and np.abs((found - u) / scale).max() < 1e-6:
                return True
        return False

    def _first_tangent(self, seed: Any) -> Any:
        scale = self.scale(seed)
        matrix = self.equations(seed)[1] * scale
        if not np.isfinite(matrix).all():
            raise np.linalg.LinAlgError
        matrix = np.vstack(
            [matrix / (np.abs(matrix).max(axis=1, keepdims=True, initial=0) + 1e-300), np.zeros(len(seed))]
        )
        return np.linalg.svd(matrix)[2][-1] * scale

    def traced(self, seed: Any) -> tuple[Any, tuple[str, str]]:
        """The points in both directions from a point of the curve, and why each end is one."""
        try:
            tangent = self._first_tangent(seed)
        except np.linalg.LinAlgError:
            return seed[None], (STUCK, STUCK)
        tangent *= -1 if tangent[-1] < 0 else 1
        with np.errstate(all="ignore"):
            ahead, last = self._followed(seed, tangent)
            behind, first = ([seed], CLOSED) if last == CLOSED else self._followed(seed, -tangent)
        return np.array([*behind[:0:-1], *ahead]), (first, last)

    def _followed(self, seed: Any, tangent: Any) -> tuple[list[Any], str]:
        points, step = [seed], 0.01
        while len(points) < _MAX_POINTS:
            u, scale = points[-1], self.scale(points[-1])
            tangent = tangent / np.linalg.norm(tangent / scale)
            remoteness = np.abs(u / self.usual).max()
            if remoteness > 1e6 or step < 1e-8:
                return points, FAR if remoteness > 1e3 else STUCK
            step = min(
                step, 0.1 if remoteness < 10 else 0.6, 0.02 / (np.abs(tangent / self.most).max() + 1e-300)
            )
            guess, normal = u + step * tangent, tangent / scale**2
            limits = np.clip(guess, self.low, self.high)
            if lands := (limits != guess).any():
                shares = np.where(limits != guess, (limits - u) / np.where(tangent == 0, 1, tangent), np.inf)
                if shares.min() < 1e-12:
                    return points, BOUND
                guess, normal = (
                    np.clip(u + shares.min() * tangent, self.low, self.high),
                    np.eye(1, len(seed), int(shares.argmin()))[0],
                )
                guess[shares.argmin()], step = limits[shares.argmin()], shares.min()
            new = self.corrected(guess, normal)
            onward, turn = self._turn(new, guess, tangent, scale, step)
            if turn > _MAX_TURN or (np.abs(np.clip(new, self.low, self.high) - new) > 1e-13 * scale).any():
                step /= 2
                continue
            points.append(np.where(normal == 1, guess, new) if lands else new)
            gaps = np.where(tangent > 0, self.high - new, new - self.low)
            if lands or ((gaps < 1e-9 * scale) & (np.abs(new - u) > 1e-3 * gaps)).any():
                return points, BOUND
            if (
                len(points) > 8
                and np.abs((new - seed) / scale).max() < 2 * step
                and self.passes(np.array(points[-2:]), seed)
            ):
                return [*points[:-1], seed], CLOSED
            tangent, step = onward, step * min(2.0, 0.7 * _MAX_TURN / (turn + 1e-9))
        return points, LONG

    def _turn(self, new: Any, guess: Any, tangent: Any, scale: Any, step: float) -> tuple[Any, float]:
        """The next tangent, and the angle to it."""
        if new is None:
            return tangent, np.inf
        try:
            onward = self._solved(
                self.equations(new)[1], scale, tangent / scale**2, np.eye(1, len(new), len(new) - 1)[0]
            )
        except np.linalg.LinAlgError:
            onward = tangent
        turn = max(
            np.linalg.norm((onward - tangent) / scale), 2 * np.linalg.norm((new - guess) / scale) / step
        )
        return onward, float(turn) if np.isfinite(onward).all() else np.inf
