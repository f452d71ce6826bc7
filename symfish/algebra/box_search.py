"""All roots of a square system in a box, by interval bisection and Krawczyk's test."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import sympy as sp
from flint import arb, arb_mat, ctx, fmpq

from symfish.algebra.balls import BALLS, Ball
from symfish.algebra.calculus import JUMPS, jacobian_of
from symfish.algebra.effort import spend
from symfish.algebra.intervals import INTERVALS, Interval
from symfish.algebra.program import Program

_SCALE = 1e-9  # boxes are halved in asinh(x/_SCALE), so that all magnitudes above it get equal care
_MAX_ROOTS = 300
_MAX_WORK = 400_000  # boxes times unknowns
_USUAL_OPERATIONS = 60  # for each unknown; longer formulas get fewer boxes


@dataclass
class Search:
    """Each of `roots` is proved near one root. `finished`, with nothing `unresolved`, proves that they are all."""

    roots: list[Any] = field(default_factory=list)
    unresolved: list[tuple[Any, Any]] = field(default_factory=list)
    finished: bool = False


class _Floats:
    """Nothing is proved with these."""

    def number(self, value: fmpq) -> Any:
        return INTERVALS.number(value).low

    def integer_power(self, base: Any, exponent: int) -> Any:
        return base**exponent

    def call(self, name: str, *arguments: Any) -> Any:
        return INTERVALS.call(name, *(Interval(x, x) for x in arguments)).high


def _steps_of(node: sp.Expr) -> list[sp.Expr]:
    """What is constant wherever a node does not jump."""
    if isinstance(node, sp.Piecewise):
        return [sp.sign(test.lhs - test.rhs, evaluate=False) for test in node.atoms(sp.Rel)]
    return [sp.floor(node.args[0] / node.args[1]) if isinstance(node, sp.Mod) else node]


def _by_row(outputs: list[Any], rows: int) -> Any:
    return np.array([np.broadcast_to(output, rows) for output in outputs]).reshape(len(outputs), rows).T


class System:
    def __init__(self, exprs: Sequence[sp.Expr], unknowns: Sequence[sp.Symbol]) -> None:
        self.size = len(unknowns)
        self.values = Program(exprs, unknowns)
        entries = [entry for row in jacobian_of(exprs, unknowns) for entry in row]
        self._places = [k for k, entry in enumerate(entries) if entry != 0]
        self.slopes = Program([entries[k] for k in self._places], unknowns)
        # Krawczyk's test needs the mean value theorem, which fails across a step.
        steps = [step for expr in exprs for node in expr.atoms(*JUMPS) for step in _steps_of(node)]
        self.steps = Program(steps, unknowns)

    def _over(self, program: Program, low: Any, high: Any) -> Interval:
        """The outputs over each box, as arrays indexed by box and output."""
        spend(program.operations * (40 + len(low) / 12))
        outputs = program.run(INTERVALS, [Interval(low[:, i], high[:, i]) for i in range(self.size)])
        return Interval(*(_by_row([getattr(o, end) for o in outputs], len(low)) for end in ("low", "high")))

    def _matrices(self, slopes: Any) -> Any:
        full = np.zeros((len(slopes), self.size**2))
        full[:, self._places] = slopes
        return full.reshape(-1, self.size, self.size)

    def _ball_matrix(self, at: list[Ball]) -> Any:
        matrix = arb_mat(self.size, self.size)
        for place, slope in zip(self._places, self.slopes.run(BALLS, at), strict=True):
            matrix[divmod(place, self.size)] = slope
        return matrix

    def _krawczyk(self, low: Any, high: Any) -> Interval:
        """A box that holds every root of each given box. If it lies inside, there is exactly one."""
        n, middle = self.size, (low + high) / 2
        radius = np.maximum(high - middle, middle - low) * (1 + 1e-15)
        f, slopes, steps = (
            self._over(self.values, middle, middle),
            self._over(self.slopes, low, high),
            self._over(self.steps, low, high),
        )
        centre, spread = (self._matrices(slopes.high + s * slopes.low) / 2 for s in (1, -1))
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
        weight = max(self.size, (self.values.operations + self.slopes.operations) / _USUAL_OPERATIONS)
        with np.errstate(all="ignore"):
            while len(low):
                work += (len(low) + 30) * weight + 400 * (weight - self.size)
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

    def newton_guesses(self, as_rates: bool = False) -> list[Any]:
        """Likely roots with no negative part, from seeded starts of many magnitudes.

        With `as_rates`, the first steps follow the flow, by implicit Euler steps that grow until they are
        Newton's (pseudo-transient continuation). That finds a stable point where Newton's method alone is lost.
        """
        generator, n, floats = np.random.default_rng(0), self.size, _Floats()
        count = min(40 if as_rates else 200, 4 + 4_000_000 // n**3)
        x = 10 ** (generator.uniform(-3, 6 - 3 * as_rates, (count, 1)) + generator.normal(0, 0.5, (count, n)))
        with np.errstate(all="ignore"):
            for k in range(240 if as_rates else 80):
                spend(
                    4 * (self.values.operations + self.slopes.operations)
                    + len(x) * (n**3 / 3000 + n * n / 50)
                )
                f, slopes = (_by_row(p.run(floats, list(x.T)), len(x)) for p in (self.values, self.slopes))
                slopes = self._matrices(slopes)
                if as_rates:
                    slopes -= (
                        np.abs(slopes).max(axis=(1, 2), keepdims=True) * np.eye(n) * 2 * 0.93**k * (k < 200)
                    )
                alive = np.isfinite(f).all(axis=1) & np.isfinite(slopes).all(axis=(1, 2))
                alive[alive] = np.linalg.slogdet(slopes[alive])[0] != 0
                step = np.linalg.solve(slopes[alive], f[alive][:, :, None])[:, :, 0]
                x = np.maximum(x[alive] - step, x[alive] / 10)
            least = 1e-14 * x.max(axis=1, keepdims=True, initial=0)
            settled = (np.abs(step) <= 1e-9 * x + least).all(axis=1)
            at_origin = self._over(self.values, *[np.zeros((1, n))] * 2)
        found = list(
            {tuple(f"{v:.5e}" for v in row): row for row in (x * (x > 1e-16 * least))[settled]}.values()
        )
        return found + [np.zeros(n)] * bool(((at_origin.low <= 0) & (at_origin.high >= 0)).all())

    def enclose(self, guess: Sequence[Any]) -> list[Ball] | None:
        """Balls at the working precision that are proved to hold exactly one root, by Newton's method."""
        n, bits = self.size, ctx.prec
        identity = arb_mat(n, n, [int(i == j) for i in range(n) for j in range(n)])
        with ctx.workprec(bits + 96):
            x = arb_mat(n, 1, [arb(value).mid() for value in guess])
            for _ in range(8 + bits.bit_length()):
                spend(n**3 * (1 + bits / 500) / 4)
                try:
                    inverse = self._ball_matrix(x.entries()).mid().solve(identity, algorithm="approx").mid()
                except ZeroDivisionError:
                    return None
                step = (inverse * arb_mat(n, 1, self.values.run(BALLS, x.entries()))).mid()
                x = (x - step).mid()
                pairs = zip(step.entries(), x.entries(), strict=True)
                if all(abs(s) < (abs(v) + arb(2) ** -64) * arb(2) ** (-bits - 16) for s, v in pairs):
                    break
            radii = arb_mat(n, 1, [arb(0, (abs(v) + arb(2) ** -64) * arb(2) ** -bits) for v in x.entries()])
            box = x + radii
            gain = identity - inverse * self._ball_matrix(box.entries())
            image = x - inverse * arb_mat(n, 1, self.values.run(BALLS, x.entries())) + gain * radii
            inside = all(
                b.contains_interior(k) and k.is_finite()
                for b, k in zip(box.entries(), image.entries(), strict=True)
            )
            return box.entries() if inside else None


def _apply(matrices: Any, vectors: Any) -> Any:
    return (matrices @ vectors[:, :, None])[:, :, 0]
