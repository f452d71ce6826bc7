"""All roots of a square system in a box, by interval bisection and Krawczyk's test."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import sympy as sp
from flint import arb, arb_mat, ctx

from symfish.algebra.balls import BALLS, Ball
from symfish.algebra.calculus import JUMPS, jacobian_of
from symfish.algebra.intervals import INTERVALS, Interval
from symfish.algebra.program import Program

_SCALE = 1e-9  # boxes are halved in asinh(x/_SCALE), so that all magnitudes above it get equal care
_MAX_ROOTS = 300
_MAX_WORK = 400_000  # boxes times unknowns


@dataclass
class Search:
    """Each of `roots` is proved near one root. `finished`, with nothing `unresolved`, proves that they are all."""

    roots: list[Any] = field(default_factory=list)
    unresolved: list[tuple[Any, Any]] = field(default_factory=list)
    finished: bool = False


class System:
    def __init__(self, exprs: Sequence[sp.Expr], unknowns: Sequence[sp.Symbol]) -> None:
        self.size = len(unknowns)
        self.values = Program(exprs, unknowns)
        self.slopes = Program([entry for row in jacobian_of(exprs, unknowns) for entry in row], unknowns)
        # Krawczyk's test needs the mean value theorem, which fails across a step.
        steps = (node for expr in exprs for node in expr.atoms(*JUMPS))
        self.steps = Program(
            [sp.floor(n.args[0] / n.args[1]) if isinstance(n, sp.Mod) else n for n in steps], unknowns
        )

    def _over(self, program: Program, low: Any, high: Any) -> Interval:
        """The outputs over each box, as arrays indexed by box and output."""
        outputs = program.run(INTERVALS, [Interval(low[:, i], high[:, i]) for i in range(self.size)])
        ends = [[np.broadcast_to(getattr(o, end), len(low)) for o in outputs] for end in ("low", "high")]
        return Interval(*(np.array(end).reshape(len(outputs), len(low)).T for end in ends))

    def _krawczyk(self, low: Any, high: Any) -> Interval:
        """A box that holds every root of each given box. If it lies inside, there is exactly one."""
        n, middle = self.size, (low + high) / 2
        radius = np.maximum(high - middle, middle - low) * (1 + 1e-15)
        f, slopes, steps = (
            self._over(self.values, middle, middle),
            self._over(self.slopes, low, high),
            self._over(self.steps, low, high),
        )
        centre, spread = ((slopes.high + s * slopes.low).reshape(-1, n, n) / 2 for s in (1, -1))
        usable = np.isfinite(centre + spread).all(axis=(1, 2)) & np.isfinite(f.low + f.high).all(axis=1)
        usable &= (steps.low == steps.high).all(axis=1) & np.isfinite(radius).all(axis=1)
        centre[~usable] = np.eye(n)
        usable &= np.abs(np.linalg.det(centre)) > 0
        centre[~usable] = np.eye(n)
        inverse, rounding = np.linalg.inv(centre), 4e-16 * (n + 2)
        gain = (
            np.abs(np.eye(n) - inverse @ centre)
            + np.abs(inverse) @ (spread + rounding * np.abs(centre))
            + rounding
        )
        value, error = (f.high + f.low) / 2, (f.high - f.low) / 2
        new = middle - _apply(inverse, value)
        reach = _apply(gain, radius) + _apply(np.abs(inverse), error + rounding * np.abs(value))
        reach = reach * (1 + rounding) + rounding * np.abs(middle)
        usable &= np.isfinite(new + reach).all(axis=1)
        return Interval(
            np.where(usable[:, None], new - reach, -np.inf), np.where(usable[:, None], new + reach, np.inf)
        )

    def search(self, low: Any, high: Any, effort: float = 1.0) -> Search:
        """Search the boxes whose corners are the rows of `low` and `high`. Ends may be infinite."""
        found, work = Search(), 0.0
        with np.errstate(all="ignore"):
            while len(low):
                work += (len(low) + 30) * self.size
                if (
                    work > effort * _MAX_WORK
                    or len(found.roots) > 4 * _MAX_ROOTS
                    or len(found.unresolved) > 5000
                ):
                    return found
                f = self._over(self.values, low, high)
                possible = ((f.low <= 0) & (f.high >= 0)).all(axis=1)
                low, high = low[possible], high[possible]
                margin = 0.05 * (high - low) + 1e-13 * np.maximum(np.abs(low), np.abs(high))
                k = self._krawczyk(low - margin, high + margin)
                unique = ((k.low > low - margin) & (k.high < high + margin)).all(axis=1)
                found.roots += list(self._contracted(k.low[unique], k.high[unique]))
                low, high = np.maximum(low, k.low)[~unique], np.minimum(high, k.high)[~unique]
                possible = (low <= high).all(axis=1)
                low, high = self._halved(low[possible], high[possible], found)
        found.finished = True
        return found

    def _contracted(self, low: Any, high: Any) -> Any:
        for _ in range(60 if len(low) else 0):
            k = self._krawczyk(low, high)
            width = high - low
            low, high = np.maximum(low, k.low), np.minimum(high, k.high)
            if (high - low >= 0.999 * width).all():
                break
        return (low + high) / 2

    def _halved(self, low: Any, high: Any, found: Search) -> tuple[Any, Any]:
        left, right = (np.arcsinh(np.clip(end, -1e290, 1e290) / _SCALE) for end in (low, high))
        tiny = (right - left).max(axis=1, initial=0) < 1e-10
        found.unresolved += zip(low[tiny], high[tiny], strict=True)
        low, high, left, right = low[~tiny], high[~tiny], left[~tiny], right[~tiny]
        rows, axis = np.arange(len(low)), np.argmax(right - left, axis=1)
        cut = _SCALE * np.sinh(0.51 * left[rows, axis] + 0.49 * right[rows, axis])
        upper_low, lower_high = low.copy(), high.copy()
        upper_low[rows, axis] = lower_high[rows, axis] = np.clip(cut, low[rows, axis], high[rows, axis])
        return np.vstack([low, upper_low]), np.vstack([lower_high, high])

    def newton_guesses(self, count: int = 200) -> list[Any]:
        """Likely roots, from seeded starts of many magnitudes. For when a search does not finish."""
        generator = np.random.default_rng(0)
        x = 10 ** (generator.uniform(-3, 6, (count, 1)) + generator.normal(0, 0.5, (count, self.size)))
        with np.errstate(all="ignore"):
            for _ in range(80):
                f = self._over(self.values, x, x).low
                slopes = self._over(self.slopes, x, x).low.reshape(-1, self.size, self.size)
                alive = np.isfinite(f).all(axis=1) & np.isfinite(slopes).all(axis=(1, 2))
                alive[alive] = np.linalg.slogdet(slopes[alive])[0] != 0
                step = np.linalg.solve(slopes[alive], f[alive][:, :, None])[:, :, 0]
                x = np.maximum(x[alive] - step, x[alive] / 10)
            settled = (np.abs(step) <= 1e-9 * np.abs(x)).all(axis=1)
            origin = np.zeros((1, self.size))
            at_origin = self._over(self.values, origin, origin)
        guesses = list({tuple(f"{v:.5e}" for v in row): row for row in x[settled]}.values())
        return guesses + list(origin) if ((at_origin.low <= 0) & (at_origin.high >= 0)).all() else guesses

    def enclose(self, guess: Sequence[Any]) -> list[Ball] | None:
        """Balls at the working precision that are proved to hold exactly one root, by Newton's method."""
        n, bits = self.size, ctx.prec
        with ctx.workprec(bits + 96):
            x = arb_mat(n, 1, [arb(value).mid() for value in guess])
            try:
                for _ in range(8 + bits.bit_length()):
                    inverse = arb_mat(n, n, self.slopes.run(BALLS, x.entries())).mid().inv().mid()
                    x = (x - inverse * arb_mat(n, 1, self.values.run(BALLS, x.entries()))).mid()
            except ZeroDivisionError:
                return None
            radii = arb_mat(n, 1, [arb(0, (abs(v) + arb(2) ** -64) * arb(2) ** -bits) for v in x.entries()])
            box = x + radii
            identity = arb_mat(n, n, [int(i == j) for i in range(n) for j in range(n)])
            gain = identity - inverse * arb_mat(n, n, self.slopes.run(BALLS, box.entries()))
            image = x - inverse * arb_mat(n, 1, self.values.run(BALLS, x.entries())) + gain * radii
            inside = all(
                b.contains_interior(k) and k.is_finite()
                for b, k in zip(box.entries(), image.entries(), strict=True)
            )
            return box.entries() if inside else None


def _apply(matrices: Any, vectors: Any) -> Any:
    return (matrices @ vectors[:, :, None])[:, :, 0]
