"""The stability of equilibria that are known in floating point.

A slider often stops right on a bifurcation, where the sign of a real part is rounding error. So each Jacobian is
shaken by what is uncertain in it, and a sign that does not survive that is taken as zero.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from symfish.algebra.delay_roots import Linear, verdict_of_roots
from symfish.report.explorer.rest import NOISE, ValuedRest
from symfish.report.explorer.search import Roots

# Of a delay's collocation matrix. Past it, a point that is not seen to be unstable is undecided.
_MAX_ORDER = 300


@dataclass(frozen=True)
class Point:
    """`roots` are those of the characteristic equation, the rightmost first. There are none at a corner."""

    state: Any
    verdict: str
    roots: tuple[complex, ...] = ()
    linear: Linear | None = None

    @property
    def feasible(self) -> bool:
        return bool((self.state >= 0).all())


def judged(rest: ValuedRest, found: Roots) -> list[Point]:
    """In the order of `numeric_equilibria`."""
    states = rest.whole(found.points)
    wanted = (states >= 0).all(axis=1) | found.is_signed
    x, states, spreads = found.points[wanted], states[wanted], found.spreads[wanted, None]
    slopes, error, delays = rest.slopes(x), NOISE * rest.slope_sizes(x), rest.delays()
    random, shaken = np.random.default_rng(0), []
    for _ in range(3):
        moved = rest.slopes(x * (1 + spreads * random.uniform(-2, 2, x.shape[1]))) - slopes
        shake = np.nan_to_num(moved) + error * random.uniform(-2, 2, slopes.shape[1:])
        shaken += [slopes + shake, slopes - shake]
    slopes = np.where(np.abs(slopes) <= error, 0.0, slopes)
    is_smooth = np.isfinite(slopes).all(axis=(1, 2, 3)) & ~rest.on_corner(x)
    spectra = np.linalg.eigvals(np.nan_to_num(np.stack([slopes, *shaken], axis=1).sum(axis=2))).astype(
        complex
    )
    points = [
        _point(state, Linear(matrices[0], matrices[1:], delays), spectrum)
        if smooth
        else Point(state, "undecided")
        for state, matrices, spectrum, smooth in zip(states, slopes, spectra, is_smooth, strict=True)
    ]
    return sorted(
        points,
        key=lambda p: (
            not p.feasible,
            np.count_nonzero(p.state),
            [float(f"{abs(v):.9g}") for v in p.state],
            [*p.state],
        ),
    )


def _point(state: Any, linear: Linear, spectra: Any) -> Point:
    """`spectra` has the eigenvalues without the delays: as they are, and then after each shake."""
    own = spectra[0]
    shifts = np.abs(spectra[1:, None] - own[:, None]).min(axis=2).max(axis=0)
    doubt = 3 * shifts + NOISE * np.abs(own)
    own = np.where(np.abs(own.real) > doubt, own.real, 0) + 1j * np.where(np.abs(own) > doubt, own.imag, 0)
    if any(linear.part(block).delayed[linear.delays > 0].any() for block in linear.blocks()):
        roots, complete = linear.roots(2, _MAX_ORDER)
        # A zero root does not depend on the delays, and neither does an odd number of positive ones.
        roots[np.argsort(np.abs(roots))[: int((own == 0).any())]] = 0
        is_odd = (own.real > 0).sum() % 2 == 1 and own.all()
        verdict = "unstable" if is_odd else verdict_of_roots(roots, complete)
        roots = np.where(np.abs(roots.real) > 1e-10 * np.abs(roots), roots.real, 0) + 1j * roots.imag
        roots = roots[: max(2, int((roots.real >= 0).sum()))]
    else:
        roots = own[np.lexsort((-own.imag, -np.abs(own.imag), -own.real))]
        verdict = "unstable" if roots[0].real > 0 else "stable" if roots[0].real < 0 else "marginal"
    return Point(state, verdict, tuple(map(complex, roots)), linear)
