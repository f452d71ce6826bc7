"""A bifurcation followed in two parameters: the face's equations, and the characteristic equation at 0 or at iω."""

from typing import Any

import numpy as np

from symfish.algebra.arclength import Curve
from symfish.analysis.bifurcation.branches import Event, Sizes
from symfish.analysis.bifurcation.field import Field


def curve_through(field: Field, sizes: Sizes, event: Event) -> tuple[Curve, Any]:
    """The curve, and the event's own point on it. For a Hopf point, the frequency is one more unknown."""
    face, is_hopf = event.face, event.kind == "hopf"
    ranges = [(axis.low, axis.high) for axis in field.axes] + [
        (1e-4 * event.frequency, 1e3 * event.frequency)
    ] * is_hopf
    start, width = np.append(event.point, [event.frequency] * is_hopf), len(event.point)

    def test(u: Any) -> Any:
        linear = face.linear(u[:width])
        value = (
            np.nan + 0j
            if linear is None
            else np.linalg.det(linear.part(event.block).matrix(1j * u[-1] * is_hopf))
        )
        # Divided by ω, the imaginary part does not vanish along every fold.
        return np.array([value.real, value.imag / u[-1]] if is_hopf else [value.real])

    def equations(u: Any) -> tuple[Any, Any]:
        residual, jacobian = face.equations(u[:width])
        own, steps = test(u), 1e-7 * curve.scale(u)
        slopes = np.transpose(
            [(test(u + move) - own) / step for move, step in zip(np.diag(steps), steps, strict=True)]
        )
        return np.append(residual, own), np.vstack([np.pad(jacobian, ((0, 0), (0, int(is_hopf)))), slopes])

    curve = sizes.curve(face, equations, ranges)
    return curve, start
