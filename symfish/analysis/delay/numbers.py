"""The verdict and the critical delays of an equilibrium at a delay model's values."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import sympy as sp

from symfish.algebra.calculus import corners, derivative
from symfish.algebra.delay_crossings import crossings, stable_intervals
from symfish.algebra.delay_roots import Linear, verdict_of_roots
from symfish.algebra.substitution import substitute
from symfish.analysis.delay.slopes import slopes_at_rest
from symfish.analysis.numeric_point import CriticalDelay, NumericEquilibrium
from symfish.model.assumptions import require_values
from symfish.model.delays import at_rest, lagged
from symfish.model.model import Model
from symfish.simulation.compiled import on_arrays

_ROOTS, _MAX_MULTIPLE = 6, 12


def free_delays(model: Model) -> Iterator[tuple[sp.Expr, sp.Rational, list[int]]]:
    """What can be varied as a delay and as nothing else; a unit of it; and each delay's multiple of that unit."""
    coefficients = set().union(*(rate.free_symbols for rate in lagged(model)[0]))
    for symbol in model.parameters:
        slopes = [derivative(delay, symbol) for delay in model.delays]
        if symbol not in coefficients and any(slopes) and all(s.is_Rational and s >= 0 for s in slopes):
            unit = sp.gcd([s for s in slopes if s])
            if max(slopes) <= _MAX_MULTIPLE * unit:
                yield symbol, unit, [int(s / unit) for s in slopes]
    for delay in model.delays:
        if delay.is_number:
            yield delay, sp.S.One, [int(other == delay) for other in model.delays]


class DelayJudge:
    """Turns the equilibria of the model without its delays into those of the model."""

    def __init__(self, model: Model) -> None:
        require_values(model, model.delays)
        self.model, self.delays = model, np.array([float(substitute(d, model.values)) for d in model.delays])
        self.entries = [
            entry for matrix in slopes_at_rest(model, model.values) for row in matrix for entry in row
        ]
        self.corners = [
            at_rest(substitute(corner, model.values)) for corner in corners(list(model.rates.values()))
        ]

    def point(self, point: NumericEquilibrium) -> NumericEquilibrium:
        model, size, known = self.model, len(self.model.states), {x: float(v) for x, v in point.items()}
        matrices = np.reshape(on_arrays(self.entries, known), (-1, size, size))
        if not np.isfinite(matrices).all() or not point.eigenvalues or 0 in on_arrays(self.corners, known):
            return replace(point, verdict="undecided", eigenvalues=(), certified=False, _model=model)
        linear, zeros = Linear(matrices[0], matrices[1:], self.delays), 0 in point.eigenvalues
        critical, stable = list[CriticalDelay](), {}
        for name, unit, multiples in free_delays(model):
            rest = replace(
                linear,
                delays=np.maximum(
                    self.delays - np.array(multiples) * float(unit * substitute(name, model.values)), 0
                ),
            )
            rest.delays[np.abs(rest.delays) < 1e-14 * self.delays] = 0
            found = crossings(rest, np.array(multiples))
            critical += [
                CriticalDelay(
                    name, first / float(unit), frequency, direction, 2 * math.pi / frequency / float(unit)
                )
                for first, frequency, direction in found
            ]
            intervals = stable_intervals(rest, np.array(multiples), found)
            if intervals is not None:
                stable[name] = tuple((low / float(unit), high / float(unit)) for low, high in intervals)
        point = replace(
            point, critical_delays=tuple(critical), stable_delays=stable, _model=model, _linear=linear
        )
        if not any(linear.part(block).delayed[self.delays > 0].any() for block in linear.blocks()):
            return point
        roots, complete = linear.roots(_ROOTS)
        if zeros and len(roots):
            roots[np.argmin(np.abs(roots))] = (
                0  # a zero root does not depend on the delays, and is known exactly
            )
        verdict = verdict_of_roots(roots, complete)
        # An odd number of positive real roots is there for every delay, so the exact count proves it.
        is_proved = (
            sum(value.real > 0 for value in point.eigenvalues) % 2 == 1 and not zeros and point.certified
        )
        return replace(
            point,
            verdict="unstable" if is_proved else verdict,
            eigenvalues=_leading(roots, size),
            certified=is_proved,
        )


def _leading(roots: Any, size: int) -> tuple[complex, ...]:
    count = max(_ROOTS, size, int((roots.real >= 0).sum()) + 1)
    count += count < len(roots) and roots[count - 1].imag > 0
    return tuple(complex(0 if abs(s.real) <= 1e-10 * abs(s) else s.real, s.imag) for s in roots[:count])
