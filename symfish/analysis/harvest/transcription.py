"""An optimal path as a finite problem: the midpoint rule, solved on all steps at once, with adjoint gradients."""

import math
from typing import Any

import numpy as np
import sympy as sp
from scipy.optimize import minimize
from scipy.sparse import csc_array
from scipy.sparse.linalg import splu

from symfish.algebra.calculus import jacobian_of
from symfish.algebra.delayed import delayed_values
from symfish.algebra.substitution import substitute
from symfish.analysis.bifurcation.field import Function
from symfish.analysis.harvest.fishery import Fishery
from symfish.simulation.compiled import on_arrays
from symfish.simulation.flow import start_of
from symfish.simulation.simulate import simulate

_FEWEST, _MOST_UNKNOWNS, _ROUNDS = 240, 4000, 300
_BUDGET = 5_000_000  # unknowns times Newton steps


class Transcription:
    """Each input of the rates, a present or a delayed state, is a blend of that state at two times."""

    def __init__(
        self, fishery: Fishery, target: Any, prices: Any, discount: float, end: float, fast: float
    ) -> None:
        model, self.target, self.prices, self.most = fishery.model, target, prices, fishery.max_effort or 0.0
        exprs = [substitute(e, model.values) for e in (*model.rates.values(), fishery.profit)]
        marks = {node: sp.Dummy() for node in delayed_values(exprs)}
        exprs, inputs = [e.xreplace(marks) for e in exprs], [*model.states, *marks.values(), fishery.effort]
        table = [
            e for expr, line in zip(exprs, jacobian_of(exprs, inputs), strict=True) for e in (expr, *line)
        ]
        self.function, self.size = Function(table, inputs), len(model.states)
        self.start = np.array(start_of(model.with_values({fishery.effort: 0})))
        self.columns = [*range(self.size), *(model.states.index(node.args[0]) for node in marks)]
        for states in (self.start, target[:-1]):
            slopes = self._table(np.append(states[self.columns], self.most)[None])[0, :-1, 1 : self.size + 1]
            fast = max(fast, np.abs(np.linalg.eigvals(np.nan_to_num(slopes))).max())
        self.steps = steps = int(np.clip(3 * end * fast, _FEWEST, max(_MOST_UNKNOWNS // self.size, _FEWEST)))
        self.t, self.dt = np.linspace(0, end, steps + 1), end / steps
        lags = np.array([0.0] * self.size + [float(node.args[1]) for node in marks])
        times = (self.t[:-1] + self.dt / 2)[:, None] - lags
        self.before = np.maximum(times // self.dt, 0).astype(int)
        later = times / self.dt - self.before
        self.blend = np.array([1 - later, later]) * (times >= 0)
        pasts = [
            substitute(model.history.get(u, sp.Float(v)), model.values)
            for u, v in zip(model.states, self.start, strict=True)
        ]
        self.past = np.transpose(
            [on_arrays([pasts[i]], {model.time: times[:, j]})[0] for j, i in enumerate(self.columns)]
        )
        self.is_past, self.scale = times < 0, np.maximum(np.abs(self.start), np.abs(target[:-1])) + 1e-300
        self.weights, self.final = self.dt * np.exp(-discount * times[:, 0]), math.exp(-discount * end)
        self.tail = self._table(np.append(target[self.columns], target[-1])[None])[0, -1, 0] / (
            discount or math.nan
        )
        run = simulate(model.with_values({fishery.effort: target[-1]}), self.t, rtol=1e-6)
        self.scale = np.maximum(self.scale, np.abs(run.values).max(axis=0))
        self.known, self.work = (np.full(steps, target[-1]), run.values), 0  # the last path that was solved

    def _table(self, inputs: Any) -> Any:
        return self.function(inputs).reshape(len(inputs), self.size + 1, -1)

    def _system(self, efforts: Any, x: Any) -> tuple[Any, Any, Any]:
        inputs, n = sum(self.blend[side] * x[self.before + side, self.columns] for side in (0, 1)), self.size
        table = self._table(np.column_stack([np.where(self.is_past, self.past, inputs), efforts]))
        residual = np.append(x[0] - self.start, np.diff(x, axis=0) - self.dt * table[:, :-1, 0])
        self.work += x.size + 500
        index = np.arange(x.size)
        rows, columns, entries = (
            [index, index[n:]],
            [index, index[:-n]],
            [np.ones(x.size), -np.ones(x.size - n)],
        )
        for side in (0, 1):
            part = -self.dt * table[:, :-1, 1:-1] * self.blend[side][:, None]
            rows.append(np.broadcast_to(index[n:].reshape(-1, n, 1), part.shape).ravel())
            columns.append(
                np.broadcast_to(((self.before + side) * n + self.columns)[:, None], part.shape).ravel()
            )
            entries.append(part.ravel())
        matrix = csc_array((np.concatenate(entries), (np.concatenate(rows), np.concatenate(columns))))
        return residual, matrix, table

    def _solved(self, efforts: Any, depth: int = 0) -> tuple[Any, Any] | None:
        """By Newton's method from the last path, through paths between the two if need be."""
        x, before = self.known[1], math.inf
        for _ in range(10):
            residual, matrix, table = self._system(efforts, x)
            try:
                factors = splu(matrix, permc_spec="NATURAL")
            except RuntimeError:
                break
            step = factors.solve(residual).reshape(x.shape)
            size = np.abs(step / self.scale).max()
            if not size < min(before, 1.0):
                break
            x, before = x - step, size
            if size < 1e-9:
                self.known = efforts.copy(), x
                return factors, table
        if depth < 7 and self.work < _BUDGET and self._solved((efforts + self.known[0]) / 2, depth + 1):
            return self._solved(efforts, depth + 1)
        return None

    def _value(self, efforts: Any) -> tuple[float, Any] | None:
        if (found := self._solved(efforts)) is None:
            return None
        (factors, table), x = found, self.known[1]
        pull = np.zeros(x.shape)
        pull[-1] = self.final * self.prices
        for side in (0, 1):
            np.add.at(
                pull,
                (self.before + side, self.columns),
                self.weights[:, None] * table[:, -1, 1:-1] * self.blend[side],
            )
        adjoint = factors.solve(pull.ravel(), "T").reshape(x.shape)[1:]
        gradient = self.weights * table[:, -1, -1] + self.dt * (adjoint * table[:, :-1, -1]).sum(axis=1)
        return float(
            self.weights @ table[:, -1, 0] + self.final * self.prices @ (x[-1] - self.target[:-1])
        ), gradient

    def optimum(self) -> tuple[Any, Any, float, bool] | None:
        """The efforts, the states, the present value, and whether the search converged."""
        first = np.full(self.steps, self.target[-1])
        if (known := self._value(first)) is None:
            return None
        units, worth = self.most / np.sqrt(self.weights / self.weights.sum()), abs(known[0]) or 1.0

        best: list[Any] = [
            math.inf,
            self.known,
            known[0],
            math.inf,
        ]  # the loss, the path, its value, and the gradient's size

        def loss(scaled: Any) -> tuple[float, Any]:
            efforts = np.clip(scaled * units, 0, self.most)
            if self.work > _BUDGET or (found := self._value(efforts)) is None:
                self.known = best[1]
                return 10.0, np.zeros(self.steps)
            # On a singular arc the value hardly feels a zigzag in the effort, so that is charged a trifle.
            jumps = np.diff(efforts) / self.most
            charge = 1e-4 * self.weights[1:] / self.weights.sum() * jumps
            push = 2 * (np.append(0, charge) - np.append(charge, 0)) / self.most
            size, slope = float(charge @ jumps - found[0] / worth), (push - found[1] / worth) * units
            if size < best[0]:
                is_free = np.where(slope > 0, efforts > 1e-9 * self.most, efforts < self.most * (1 - 1e-9))
                best[:] = size, self.known, found[0], np.linalg.norm(slope[is_free])
            return size, slope

        bounds = np.column_stack([0 * units, self.most / units])
        options = {"maxiter": _ROUNDS, "ftol": 1e-13, "gtol": 1e-9, "maxcor": 30}
        minimize(loss, first / units, jac=True, method="L-BFGS-B", bounds=bounds, options=options)
        return best[1][0], best[1][1], best[2] + self.final * self.tail, bool(best[3] < 1e-2)
