"""Formulas for the folds, branch points and Hopf points of the symbolic equilibria."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

import sympy as sp

from symfish.algebra.calculus import derivative
from symfish.algebra.polynomials import TooLarge, Undefined
from symfish.algebra.proofs import Prover
from symfish.algebra.substitution import is_undefined, substitute
from symfish.algebra.writing import length
from symfish.analysis.bifurcation.condition import Condition, Conditions
from symfish.analysis.bifurcation.thresholds import Thresholds
from symfish.analysis.criterion import minor_in
from symfish.analysis.delay.stability_result import DelayStability
from symfish.analysis.equilibria import equilibria
from symfish.analysis.equilibrium import Equilibrium, written_out
from symfish.analysis.implicit import Implicit
from symfish.analysis.premises import shortest
from symfish.analysis.stability import stability
from symfish.analysis.stability_result import Factor, Stability
from symfish.errors import InputError
from symfish.model.assumptions import excess, parameter_range
from symfish.model.model import Model, Name, require_model


def bifurcation_conditions(model: Model, parameter: Name, point: Equilibrium | None = None) -> Conditions:
    """The equations of each equilibrium's bifurcations, with transversality, solved for a parameter where short.

    A root is zero where a factor's last coefficient is. A pair is ±iω where its last Hurwitz determinant but one is
    zero and ω² is positive; with ω² negative that is a neutral saddle, which is no Hopf point.

    Args:
        model: an autonomous model. Its values are not put in.
        parameter: the parameter to solve for.
        point: one of `equilibria(model)`; by default all that can be feasible.
    """
    require_model(model)
    symbol = model.symbol(parameter)
    if symbol not in model.parameters:
        raise InputError(f"{symbol} is not a parameter.")
    if point is not None and not isinstance(point, Equilibrium):
        raise InputError("The point must be one of equilibria(model). For numbers, use bifurcations.")
    found, skipped = list[Condition](), []
    for one in (
        [point]
        if point is not None
        else [p for p in equilibria(model) if p.exists_if != (-1,) and not p.free]
    ):
        result = stability(model, one)
        instant: Stability = result._instant if model.delays else result
        if (
            instant._linear is None
            or not all(factor.coefficients for factor in instant._factors)
            or (model.delays and not result._crossings and result._case != "no effect")
        ):
            skipped.append(one)
        deriver = _Deriver(model, symbol, one, instant)
        for factor in (factor for factor in instant._factors if factor.coefficients):
            found += deriver.zero_root(factor)
            with suppress(TooLarge):
                found += deriver.hopf(factor) if not model.delays or result._case == "no effect" else []
        found += deriver.delayed(result) if model.delays else []
    return Conditions(tuple(found), symbol, model, tuple(skipped))


class _Deriver:
    def __init__(self, model: Model, parameter: sp.Symbol, point: Equilibrium, found: Stability) -> None:
        self.model, self.parameter, self.point, self.found = model, parameter, point, found
        self.ranges = {p: parameter_range(model, p) for p in model.parameters}
        self.facts = [excess(relation) for relation in model.assume if isinstance(relation, sp.Gt | sp.Lt)]

    def _sign(self, expr: sp.Expr, value: sp.Expr | None = None) -> int | None:
        """With the parameter at a value, if one is given."""
        at = {} if value is None else {self.parameter: value}
        expr = substitute(expr, at)
        if is_undefined(expr) or length(expr) > 400:
            return None
        ranges = {**self.ranges, **{x: "positive" for x in self.model.states if x not in self.point}}
        return Prover(ranges, tuple(fact for fact in self.facts if not fact.has(self.parameter))).signs(
            [expr]
        )[0]

    def _along(self, expr: sp.Expr) -> sp.Expr | None:
        """The derivative by the parameter along the branch."""
        bound = [x for x in self.model.states if x not in self.point and x not in self.point.free]
        with suppress(TooLarge, Undefined):
            system = Implicit(self.point.relations, bound, self.model._namer())
            moves = system.slopes(self.parameter)
            return written_out(
                derivative(expr, self.parameter)
                + sum(derivative(expr, x) * move for x, move in moves.items()),
                system.abbreviations,
            )
        return None

    def _is_met(self, value: sp.Expr, equation: sp.Expr, requires: Sequence[sp.Expr]) -> bool:
        """False where it is proved that the value is out of range, or that there the point does not bifurcate."""
        if self.ranges[self.parameter] in ("positive", "nonnegative") and self._sign(value) == -1:
            return False
        if any(self._sign(fact, value) in (0, -1) for fact in (*self.facts, *requires)) or any(
            self._sign(e, value) == -1 for e in (*self.point.exists_if, *self.point.values())
        ):
            return False
        return bool(self.point.relations) or not self._sign(equation, value)

    def _solved(self, base: Condition) -> Iterator[Condition]:
        """One condition for each threshold; or, where those are not short, the condition as it stands."""
        try:
            thresholds = list(Thresholds(self.point, [base.equation], self.parameter).of(base.equation))
        except (TooLarge, Undefined):
            yield base
            return
        for threshold in thresholds:
            values = tuple(v for v in threshold.values if self._is_met(v, base.equation, base.requires))
            kind = "hopf" if base.kind == "hopf" else "fold" if threshold.turns else "branch"
            if threshold.values and not values:
                continue
            slope = derivative(threshold.factor, self.parameter) if kind == "fold" else base.transversality
            if (
                len(values) == 1
                and slope is not None
                and not is_undefined(there := substitute(slope, {self.parameter: values[0]}))
            ):
                slope = there
            slope = None if slope is None else shortest(slope)
            yield replace(
                base,
                kind=kind,
                values=values,
                threshold=threshold.factor,
                transversality=slope,
                _direction=(slope is not None and self._sign(slope)) or 0,
            )

    def _condition(
        self, kind: str, shown: sp.Expr, requires: Sequence[sp.Expr] = (), square: sp.Expr | None = None
    ) -> Condition:
        full = self.found._in_full
        equation, frequency = full(shown), None if square is None else sp.sqrt(full(square))
        slope = None if kind == "fold" else self._along(equation)
        return Condition(
            kind,
            self.point,
            equation,
            tuple(map(full, requires)),
            frequency,
            slope,
            None,
            (),
            self.parameter,
            (shown, tuple(requires), square),
            self.found._abbreviations,
        )

    def _moves(self, expr: sp.Expr) -> bool:
        full = self.found._in_full(expr)
        return full.has(self.parameter) or (
            full.has(*self.model.states) and any(r.has(self.parameter) for r in self.point.relations)
        )

    def zero_root(self, factor: Factor) -> list[Condition]:
        last = factor.coefficients[-1].shown
        if not self._moves(last):
            return []
        is_across = any(self.point.get(self.model.states[i]) == 0 for i in factor.block)
        may_turn = self.point.relations or any(
            not p.exp.is_integer for value in self.point.values() for p in value.atoms(sp.Pow)
        )
        kind = "fold" if may_turn and not is_across else "branch"
        found = list(self._solved(self._condition(kind, last)))
        is_signed = any(
            not test.is_minor and test.index == len(factor.coefficients) - 1 and test.sign
            for test in factor.tests or ()
        )
        # A coefficient that keeps its sign can vanish only where the point stops being feasible.
        return [c for c in found if not (is_signed and c.threshold is None and not may_turn)]

    def hopf(self, factor: Factor) -> list[Condition]:
        parts, degree = [c.shown for c in factor.coefficients], len(factor.coefficients) - 1
        if degree < 2:
            return []
        minors = [
            sp.S.One,
            sp.S.One,
            *(minor_in(parts, order) for order in range(1, degree)),
        ]  # from order -1
        square = parts[-1] * minors[-3] / minors[-2] if degree != 3 else parts[2]
        locus, full = self.found._linear.locus if self.found._linear else None, self.found._abbreviations
        assert locus is not None

        def sign(expr: sp.Expr) -> int | None:
            with suppress(TooLarge, Undefined):
                return locus.sign(locus.branch.ring.ratio(written_out(expr, full)))
            return None

        proved = [
            test.sign
            for test in factor.tests or ()
            if (test.is_minor or degree == 2) and test.index == degree - 1
        ]
        if (
            minors[-1] == 0
            or any(proved)
            or not self._moves(minors[-1])
            or (known := sign(square)) in (0, -1)
        ):
            return []
        return list(self._solved(self._condition("hopf", minors[-1], [square] * (known is None), square)))

    def delayed(self, found: DelayStability) -> list[Condition]:
        """A Hopf point wherever the delay is a critical one. The first of each series is given."""
        conditions = list[Condition]()
        for critical in found.critical_delays:
            equation = critical.delay - critical.value
            if not equation.has(self.parameter, *self.model.states):
                continue
            requires = (critical.frequency**2,) * (self._sign(critical.frequency**2) != 1)
            is_solved = critical.delay == self.parameter and not critical.value.has(
                self.parameter, found.frequency
            )
            base = Condition(
                "hopf",
                self.point,
                equation,
                requires,
                critical.frequency,
                critical.direction if is_solved else None,
                None,
                (critical.value,) * is_solved,
                self.parameter,
                None,
                {},
                _delay=found,
            )
            conditions += (
                [base]
                if is_solved or critical.delay == self.parameter
                else self._solved(replace(base, transversality=self._along(equation)))
            )
        return conditions
