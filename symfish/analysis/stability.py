"""Linear stability of one equilibrium."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import sympy as sp

from symfish.algebra.branch import Branch
from symfish.algebra.calculus import Piece, corners, jacobian_of
from symfish.algebra.effort import Allowance
from symfish.algebra.matrices import characteristic_coefficients
from symfish.algebra.polynomials import TooLarge, Undefined
from symfish.algebra.proofs import Prover
from symfish.algebra.substitution import is_undefined, substitute
from symfish.analysis.criterion import Coefficient, conditions_of, tests_of, verdict_of
from symfish.analysis.delay.slopes import slopes_at_rest
from symfish.analysis.delay.stability import delay_stability
from symfish.analysis.equilibria import describe
from symfish.analysis.equilibrium import Equilibrium
from symfish.analysis.frame import Frame, require_autonomous
from symfish.analysis.hurwitz import Hurwitz, of_polynomial
from symfish.analysis.linearisation import Linearisation
from symfish.analysis.numeric_point import NumericEquilibrium
from symfish.analysis.stability_result import Factor, Stability
from symfish.errors import InputError, Place
from symfish.model.assumptions import parameter_range
from symfish.model.delays import require_undelayed, without_delays
from symfish.model.exact import exact
from symfish.model.model import Model, require_model
from symfish.readers.model_text import read_free_expression

_TIDYING, _LINEARISING = 3, 12


def jacobian(model: Model, delay: Any = None) -> sp.ImmutableMatrix:
    """The matrix of partial derivatives of the rates, at a general state; with delays, at a constant one.

    Args:
        model: any model.
        delay: one of `model.delays`, for the derivatives by the state that long ago instead of the present one.
    """
    require_model(model)
    frame, size = Frame(without_delays(model)), len(model.states)
    if not model.delays and delay is None:
        rows = Allowance(_TIDYING).attempt(
            lambda: [[frame.slope(i, j) for j in range(size)] for i in range(size)]
        )
        return sp.ImmutableMatrix(rows or jacobian_of(frame.rates, model.states))
    delays = [None, *model.delays]
    if (delay := model.symbol(delay) if isinstance(delay, str) else delay) not in delays:
        raise InputError(f"{delay} is not one of the model's delays.")
    return sp.ImmutableMatrix(slopes_at_rest(model, {})[delays.index(delay)]).applyfunc(frame.tidy)


def stability(model: Model, point: Mapping[Any, Any]) -> Any:
    """The Jacobian at an equilibrium, its characteristic polynomial, and the conditions for stability.

    The equilibrium's own equations simplify the Jacobian, its block structure factors the polynomial, and
    each factor gets the Liénard-Chipart conditions, less those that are proved to hold where the point exists.
    That is a `Stability`. A delay model gives a `DelayStability`, with its quasi-polynomial and critical delays.

    Args:
        model: an autonomous model.
        point: one of `equilibria(model)` or `numeric_equilibria(model)`, or a formula for each state.
    """
    return _stability(model, point, Allowance(_LINEARISING))


def stabilities(model: Model, points: Sequence[Equilibrium]) -> tuple[Any, ...]:
    """Of each equilibrium that can be feasible, with one budget between them."""
    effort = Allowance(_LINEARISING)
    return tuple(None if point.exists_if == (-1,) else _stability(model, point, effort) for point in points)


def _stability(model: Model, point: Mapping[Any, Any], effort: Allowance) -> Any:
    require_autonomous(model, "equilibria")
    if isinstance(point, NumericEquilibrium):
        if point._model.rates != model.rates or point._model.values != model.values:
            raise InputError(
                "This point belongs to another model, or to other values. Find the equilibria again."
            )
        found = _numeric(model, point)
    else:
        plain = without_delays(model)
        is_own = isinstance(point, Equilibrium) and point._derivation.frame.model.rates == plain.rates
        own = point if is_own and isinstance(point, Equilibrium) else _given_point(plain, point)
        beyond = _undecided(own, "its formulas are beyond the budget")
        found = effort.attempt(_symbolic, own, share=0.4) or beyond
        if model.delays:
            return effort.attempt(delay_stability, model, found, share=0.4) or delay_stability(model, beyond)
    return delay_stability(model, found) if model.delays else found


def hurwitz(polynomial: Any, variable: Any = None) -> Hurwitz:
    """The Hurwitz matrix and determinants of a polynomial, and the shortest conditions for its stability.

    With numeric coefficients the roots on and right of the imaginary axis are counted exactly. A symbol is
    taken as positive only if it was declared so.

    Args:
        polynomial: an expression, model text, a `sympy.Poly`, or coefficients with the highest power first.
            With a model here, `variable` is an equilibrium, and the result is `stability(model, point).hurwitz`.
        variable: the polynomial's variable, unless it is the only symbol or is called lambda, s, z or x.
    """
    if isinstance(polynomial, Model):
        require_undelayed(polynomial, "the Routh-Hurwitz criterion is")
        return stability(polynomial, variable).hurwitz
    if isinstance(polynomial, str):
        polynomial = read_free_expression(polynomial, Place("<polynomial>"))
    return of_polynomial(polynomial, variable)


def _eigenvalue_symbol(model: Model) -> sp.Symbol:
    namer = model._namer()
    return sp.Symbol(namer.stem("λξμνρzs" if all(key != "lamda" for key in model._symbols) else "ξμνρzs"))


def point_from(model: Model, formulas: Mapping[sp.Symbol, sp.Expr]) -> Equilibrium | None:
    """Formulas that are known to be an equilibrium, as one. A state that has none is free."""
    frame = Frame(model, extra=list(formulas.values()))
    free = [g for g, state in enumerate(model.states) if state not in formulas]
    try:
        steps = tuple((g, frame.ring.ratio(formulas[x])) for g, x in enumerate(model.states) if x in formulas)
        return describe(frame, Branch(frame.ring, tuple(free), steps=steps), free, Piece(()), True)
    except (TooLarge, Undefined):
        return None


def _given_point(model: Model, point: Any) -> Equilibrium:
    """An equilibrium from the user's own formulas, which are checked."""
    if not isinstance(point, Mapping):
        raise InputError(
            "A point is one of equilibria(model), or a dictionary with a formula for each state."
        )
    values = {model.symbol(name): exact(value, f"The value of {name}") for name, value in point.items()}
    if values.keys() != set(model.states) or any(value.has(*model.states) for value in values.values()):
        raise InputError(
            f"Give each of {', '.join(map(str, model.states))} in terms of the parameters alone."
        )
    for trial in (model, Model({x: substitute(rate, model.values) for x, rate in model.rates.items()})):
        known = (
            values if trial is model else {x: substitute(value, model.values) for x, value in values.items()}
        )
        prover = Prover({p: parameter_range(trial, p) for p in trial.parameters})
        residuals = {x: substitute(rate, known, lambda exponent: True) for x, rate in trial.rates.items()}
        wrong = [x for x, rest in residuals.items() if is_undefined(rest) or not prover.is_zero(rest)]
        if not wrong and (found := point_from(trial, known)) is not None:
            return found
        cause = f"the rate of {wrong[0]} is not shown to be zero there" if wrong else "it is never real"
    raise InputError(
        f"This is not an exact equilibrium: {cause}. For decimals, use a point from numeric_equilibria."
    )


def _undecided(point: Equilibrium, why: str) -> Stability:
    d, model = point._derivation, point._derivation.frame.model
    raw = lambda: sp.ImmutableMatrix(jacobian_of(list(model.rates.values()), model.states))  # noqa: E731
    return Stability(_eigenvalue_symbol(model), None, "undecided", point, raw, None, (), d.abbreviations, why)


def _symbolic(point: Equilibrium) -> Stability:
    d = point._derivation
    model, variable = d.frame.model, _eigenvalue_symbol(d.frame.model)
    if d.locus is None or d.unfinished:
        return _undecided(point, "its equations were not solved")
    if d.on_switch or any(corner.has(*model.states) for corner in corners(d.frame.rates)):
        return _undecided(point, "it may lie where the rates switch from one formula to another")
    namer = d.frame.namer()
    namer.reserve([*d.abbreviations, variable])
    try:
        linear = Linearisation(d, d.locus, namer)
    except Undefined:
        powers = (p.exp for rate in d.frame.rates for p in rate.atoms(sp.Pow) if p.base.has(*model.states))
        exponent = next((e for e in sp.ordered(powers) if e.is_Symbol), None)
        hint = f", unless it is declared that {exponent} > 1" if exponent else ""
        return _undecided(point, f"the rates have no derivative there{hint}")
    except TooLarge:
        return _undecided(point, "its Jacobian is beyond the budget")
    factors, beyond = [], False
    for block, coefficients in _factors(linear, len(point.free)):
        try:
            factors.append(
                Factor(block, coefficients, tests_of(d.locus, coefficients) if coefficients else None)
            )
        except TooLarge:
            factors.append(Factor(block, coefficients, None))
        beyond |= factors[-1].tests is None
    tests = [factor.tests or [] for factor in factors]
    verdict, conditions = verdict_of(tests), conditions_of(d.locus, [test for part in tests for test in part])
    if conditions == (-1,) and (verdict == "conditional" or (beyond and verdict == "marginal")):
        verdict = "not stable"
    found = Stability(
        variable, conditions, verdict, point, linear.matrix, linear, tuple(factors), d.abbreviations
    )
    if beyond and conditions != (-1,):
        return replace(
            found,
            _conditions=None,
            verdict="undecided",
            _why="a block of its Jacobian is too large for formulas",
        )
    return found


def _factors(linear: Linearisation, zeros: int) -> list[tuple[list[int], list[Coefficient]]]:
    """Each block's coefficients, or none if they are over the budget, less the `zeros` roots along a family."""

    def of(block: list[int]) -> list[Coefficient]:
        try:
            return linear.coefficients(block)
        except TooLarge:
            return []

    factors = [(block, of(block)) for block in linear.blocks()]
    left = zeros
    for _, coefficients in factors:
        while left and len(coefficients) > 1 and coefficients[-1].shown == 0:
            coefficients.pop()
            left -= 1
    if left:
        whole = list(range(len(linear.values)))
        factors = [(whole, of(whole)[:-zeros])]
    return [(block, coefficients) for block, coefficients in factors if len(coefficients) != 1]


def _numeric(model: Model, point: NumericEquilibrium) -> Stability:
    variable, matrix = _eigenvalue_symbol(model), point.jacobian
    if matrix is None:
        raise InputError("The rates have no derivative at this point, so it has no Jacobian.")
    conditions = () if point.verdict == "stable" else (sp.S.NegativeOne,)
    parts: Sequence[sp.Expr] = characteristic_coefficients(matrix.tolist(), sp.S.One)
    factor = Factor(list(range(matrix.rows)), [Coefficient(part, None) for part in parts], [])
    return Stability(variable, conditions, point.verdict, point, lambda: matrix, None, (factor,), {})
