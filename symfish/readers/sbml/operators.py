"""MathML's operators on SymPy expressions. As in SBML, true is 1, and any number but 0 is true."""

import math
import operator
from collections.abc import Callable, Sequence
from functools import reduce
from itertools import pairwise
from typing import Any

import numpy as np
import sympy as sp
from sympy.logic.boolalg import Boolean

from symfish.algebra.factorial import MAX_FACTORIAL, Factorial
from symfish.algebra.substitution import is_undefined
from symfish.errors import InputError, Place
from symfish.model.exact import NOT_FINITE, decimal_number
from symfish.readers.conditions import compared, joined
from symfish.readers.functions import Budget, called, raised

_CIRCULAR = ("sin", "cos", "tan", "sinh", "cosh", "tanh")
_RECIPROCALS = {"sec": "cos", "csc": "sin", "cot": "tan", "sech": "cosh", "csch": "sinh", "coth": "tanh"}
_RELATIONS = {"eq": "==", "neq": "!=", "lt": "<", "leq": "<=", "gt": ">", "geq": ">="}
_UNARY = (*_CIRCULAR, *_RECIPROCALS, *(f"arc{name}" for name in (*_CIRCULAR, *_RECIPROCALS)))
_ANY = range(10**6)
ARITIES = {
    **dict.fromkeys((*_UNARY, "abs", "exp", "ln", "floor", "ceiling", "factorial", "not"), range(1, 2)),
    **dict.fromkeys(("divide", "power", "quotient", "rem", "implies", "neq"), range(2, 3)),
    **dict.fromkeys(("minus", "root", "log"), range(1, 3)),
    **dict.fromkeys(("min", "max"), range(1, 100)),
    **dict.fromkeys(("plus", "times", "and", "or", "xor", "eq", "lt", "leq", "gt", "geq"), _ANY),
}


def from_double(value: float) -> sp.Expr:
    """The decimal that was written, or one of NOT_FINITE."""
    return decimal_number(repr(float(value))) if math.isfinite(value) else sp.Float(value)


def _is_condition(value: Any) -> bool:
    return isinstance(value, Boolean) and not value.is_Symbol


def as_number(value: Any) -> sp.Expr:
    return sp.Piecewise((1, value), (0, True)) if _is_condition(value) else value


def as_condition(value: Any, place: Place) -> Boolean:
    return value if _is_condition(value) else _compared("!=", value, sp.S.Zero, place)


def _compared(sign: str, left: sp.Expr, right: sp.Expr, place: Place) -> Boolean:
    if left is sp.nan or right is sp.nan:
        return sp.true if sign == "!=" else sp.false
    if any(is_undefined(side) and side not in NOT_FINITE for side in (left, right)):
        raise InputError("This compares a value that is undefined. Look for a division by zero.", place)
    if left in NOT_FINITE or right in NOT_FINITE:
        left, right = (side if side in NOT_FINITE else sp.S.Zero for side in (left, right))
    return compared(sign, left, right, place)


def _logical(name: str, tests: list[Boolean], place: Place) -> Boolean:
    if name == "xor":
        return reduce(lambda a, b: joined("or", [a & ~b, ~a & b], place), tests, sp.false)
    if name in ("not", "implies"):
        return joined("or", [~tests[0], *tests[1:]], place)
    return joined(name, tests, place)


def _or_double(exactly: Callable[[], sp.Expr], function: Any, arguments: Sequence[sp.Expr]) -> sp.Expr:
    """SBML's numbers are doubles, so that 1/0 is infinite and ln(-1) is not a number."""
    failure = None
    if not any(argument in NOT_FINITE for argument in arguments) or any(a.free_symbols for a in arguments):
        try:
            return exactly()
        except InputError as error:
            if any(argument.free_symbols for argument in arguments):
                raise
            failure = error
    with np.errstate(all="ignore"):
        value = function(*(np.float64(float(argument)) for argument in arguments))
    if failure and math.isfinite(value):
        raise failure
    return from_double(value)


def _power(base: sp.Expr, exponent: sp.Expr, place: Place) -> sp.Expr:
    if base.is_number and base.is_negative and exponent.is_number and not exponent.is_integer:
        return sp.nan
    if base is sp.E:
        return _function("exp", exponent, place)
    if exponent in NOT_FINITE and base.free_symbols:
        raise InputError("This exponent is not finite.", place)
    return _or_double(lambda: raised(base, exponent, place), np.power, [base, exponent])


def _divided(top: sp.Expr, bottom: sp.Expr, place: Place) -> sp.Expr:
    return applied("times", [top, _power(bottom, sp.S.NegativeOne, place)], place)


def _function(name: str, x: sp.Expr, place: Place) -> sp.Expr:
    if name.removeprefix("arc") in _RECIPROCALS and name.startswith("arc"):
        inverse = _function(f"arc{_RECIPROCALS[name[3:]]}", _divided(sp.S.One, x, place), place)
        at_zero = _compared("==", x, sp.S.Zero, place) if name == "arccot" else sp.false
        return sp.Piecewise((sp.pi / 2, at_zero), (inverse, True))
    double = getattr(np, {"ln": "log", "ceiling": "ceil"}.get(name, _RECIPROCALS.get(name, name)))
    value = _or_double(
        lambda: called(name, [x], place), (lambda y: 1 / double(y)) if name in _RECIPROCALS else double, [x]
    )
    # SymPy takes symbols as complex, and writes |exp(x)| as exp(re(x)).
    return value.replace(sp.re, lambda real: real).replace(sp.im, lambda real: sp.S.Zero)


def _quotient(top: sp.Expr, bottom: sp.Expr, place: Place) -> sp.Expr:
    """Towards zero, so that the remainder has the sign of the dividend."""
    ratio = _divided(top, bottom, place)
    return ratio if ratio in NOT_FINITE else sp.sign(ratio) * sp.floor(_function("abs", ratio, place))


def _extreme(name: str, values: list[sp.Expr], place: Place) -> sp.Expr:
    neutral = sp.oo if name == "min" else -sp.oo
    for absorbing in (sp.nan, -neutral):
        if absorbing in values:
            return absorbing
    values = [value for value in values if value != neutral] or [neutral]
    return called(name, values, place) if values[1:] else values[0]


def applied(name: str, arguments: Sequence[Any], place: Place) -> Any:
    """An expression or a condition. The arguments are as many as ARITIES allows."""
    if name in ("and", "or", "xor", "not", "implies"):
        return _logical(name, [as_condition(argument, place) for argument in arguments], place)
    values = list(map(as_number, arguments))
    if name in _RELATIONS:
        return joined("and", [_compared(_RELATIONS[name], a, b, place) for a, b in pairwise(values)], place)
    if name in ("plus", "times"):
        operation = sp.Add if name == "plus" else sp.Mul
        is_finite = not any(value.has(*NOT_FINITE) for value in values)
        return Budget().combined(operation, values, place) if is_finite else operation(*values)
    if name in ("min", "max"):
        return _extreme(name, values, place)
    first, last = values[0], values[-1]
    if name == "minus":
        return reduce(operator.sub, values) if values[1:] else -first
    if name in ("divide", "power", "quotient"):
        return {"divide": _divided, "power": _power, "quotient": _quotient}[name](first, last, place)
    if name == "rem":
        return first - last * _quotient(first, last, place)
    if name == "root":
        degree = first if values[1:] else sp.Integer(2)
        sign = -1 if degree.is_odd and last.is_number and last.is_negative else 1
        return sign * _power(sign * last, _divided(sp.S.One, degree, place), place)
    if name == "log":
        base = first if values[1:] else sp.Integer(10)
        if base.is_Rational and last.is_Rational and base > 1 and last > 0:
            return sp.log(last, base)
        return _divided(_function("ln", last, place), _function("ln", base, place), place)
    if name == "factorial":
        if first.is_number and not (first.is_Integer and 0 <= first <= MAX_FACTORIAL):
            raise InputError(f"factorial takes a whole number from 0 to {MAX_FACTORIAL}, not {first}.", place)
        return Factorial(first)
    return _function(name, first, place)
