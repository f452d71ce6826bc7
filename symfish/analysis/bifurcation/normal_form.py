"""The first Lyapunov coefficient of a Hopf point, from exact second and third derivatives."""

import math
from itertools import permutations
from typing import Any

import numpy as np
import sympy as sp

from symfish.algebra.calculus import derivative
from symfish.algebra.delay_roots import Linear
from symfish.algebra.substitution import substitute
from symfish.analysis.bifurcation.branches import Event
from symfish.analysis.bifurcation.field import Field, Function
from symfish.analysis.delay.slopes import slope_at
from symfish.model.delays import lagged


def null_vectors(linear: Linear, frequency: float) -> tuple[Any, Any]:
    """q, of unit length, and p, with Δ q = 0, p Δ = 0 and p Δ' q = 1 at iω. By inverse iteration."""
    matrix = linear.matrix(1j * frequency * (1 + 1e-11j))
    right = left = np.exp(1j * np.arange(1.0, len(matrix) + 1))
    for _ in range(3):
        right, left = (
            v / np.linalg.norm(v)
            for v in (
                np.linalg.solve(matrix, linear.slope(1j * frequency) @ right),
                np.linalg.solve(matrix.T, left @ linear.slope(1j * frequency)),
            )
        )
    return right, left / (left @ linear.slope(1j * frequency) @ right)


class NormalForm:
    """Kuznetsov's c₁, with the characteristic matrix Δ in place of λ I - J, so that it holds for delays too."""

    def __init__(self, field: Field) -> None:
        model, (rates, nodes) = field.model, lagged(field.model)
        self.field, variables = field, [*model.states, *nodes]
        self.columns = [
            *range(len(model.states)),
            *(model.states.index(node.args[0]) for node in nodes.values()),
        ]
        self.lags = [0] * len(model.states) + [
            1 + model.delays.index(node.args[1]) for node in nodes.values()
        ]
        table: dict[tuple[int, ...], sp.Expr] = {(i,): rate for i, rate in enumerate(rates)}
        self.terms: dict[tuple[int, ...], sp.Expr] = {}
        for order in (1, 2, 3):
            table = {
                (*key, j): slope
                for key, e in table.items()
                for j, x in enumerate(variables)
                if (order == 1 or j >= key[-1]) and (slope := derivative(e, x)) != 0
            }
            self.terms |= {
                key: substitute(e, {z: node.args[0] for z, node in nodes.items()})
                for key, e in table.items()
                if order > 1
            }

    def coefficient(self, event: Event) -> float:
        """Re c₁. It is 0 where its terms cancel to nine digits, and NaN where it is not defined."""
        face, frequency, linear = event.face, event.frequency, event.face.linear(event.point)
        assert linear is not None
        inputs = [*self.field.model.states, *(axis.symbol for axis in self.field.axes)]
        numbers = Function(
            [slope_at(e, face.zero, self.field.is_positive) for e in self.terms.values()], inputs
        )(face.filled(event.point))
        delays = np.append(0, linear.delays)[self.lags]

        def along(vector: Any, s: complex) -> Any:
            return vector[self.columns] * np.exp(-s * delays)

        def form(*vectors: Any) -> Any:
            total = np.zeros(face.size, complex)
            for (i, *indices), number in zip(self.terms, numbers, strict=True):
                if len(indices) == len(vectors):
                    total[i] += number * sum(
                        math.prod(v[j] for v, j in zip(vectors, order, strict=True))
                        for order in set(permutations(indices))
                    )
            return total

        try:
            right, left = null_vectors(linear, frequency)
            q = along(right, 1j * frequency)
            steady = along(np.linalg.solve(linear.matrix(0j), form(q, q.conj())), 0)
            double = along(np.linalg.solve(linear.matrix(2j * frequency), form(q, q)), 2j * frequency)
        except np.linalg.LinAlgError:
            return math.nan
        parts = (
            np.array([left @ form(q, q, q.conj()), 2 * left @ form(q, steady), left @ form(q.conj(), double)])
            / 2
        )
        return 0.0 if abs(parts.sum().real) <= 1e-9 * np.abs(parts).sum() else float(parts.sum().real)
