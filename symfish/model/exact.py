"""Users' numbers and expressions made exact, and checked against the limits on size."""

import numbers
import re
from decimal import Decimal
from fractions import Fraction
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef

from symfish.algebra.delayed import Delayed
from symfish.algebra.factorial import Factorial
from symfish.algebra.partial import Partial
from symfish.errors import InputError

MAX_EXPONENT = 1000
MAX_DIGITS = 1000
MAX_NODES = 50_000
MAX_DEPTH = 100
MAX_CALLS = 8  # smooth functions inside each other; the time that SymPy takes grows sixfold with each pair
MAX_STATES = 1000
NOT_FINITE = (sp.oo, -sp.oo, sp.nan)

FUNCTIONS = {
    function.__name__.lower(): function
    for function in (
        *(sp.exp, sp.log, sp.sin, sp.cos, sp.tan, sp.cot, sp.sec, sp.csc, sp.asin, sp.acos, sp.atan),
        *(sp.sinh, sp.cosh, sp.tanh, sp.coth, sp.sech, sp.csch, sp.asinh, sp.acosh, sp.atanh, sp.erf),
        *(sp.Abs, sp.sign, sp.Min, sp.Max, sp.Heaviside, sp.floor, sp.ceiling, sp.Mod),
    )
}
_DECIMAL = re.compile(r"[+-]?(?P<figures>[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE](?P<power>[+-]?[0-9]+))?")


def decimal_number(text: str) -> sp.Rational:
    """The exact value of a decimal numeral: 0.3 is 3/10."""
    match = _DECIMAL.fullmatch(text.strip())
    if not match:
        raise InputError(f'"{text}" is not a finite number.')
    if len(text) > MAX_DIGITS or len(match["figures"]) + abs(int(match["power"] or 0)) > MAX_DIGITS:
        raise InputError(f"The number {text[:20]} is beyond the limit of {MAX_DIGITS} digits.")
    return sp.Rational(*Decimal(match[0]).as_integer_ratio())


def extent(expr: sp.Basic, seen: dict[sp.Basic, tuple[int, int]]) -> tuple[int, int]:
    """The number of nodes and the depth of an expression written out in full."""
    if expr not in seen:
        parts = [extent(argument, seen) for argument in expr.args]
        seen[expr] = (1 + sum(n for n, _ in parts), 1 + max((depth for _, depth in parts), default=0))
    return seen[expr]


def is_smooth(node: sp.Basic) -> bool:
    return node.is_Function and not isinstance(
        node, sp.Abs | sp.Min | sp.Max | sp.Heaviside | sp.Piecewise | sp.And | sp.Or | sp.Not
    )


def exact(value: Any, what: str) -> sp.Expr:
    """`value` as a SymPy expression with no floats. `what` names it in an error."""
    if isinstance(value, sp.Expr):
        _check(value, what)
        return value.xreplace({number: _typed(number) for number in value.atoms(sp.Float)})
    if isinstance(value, Fraction | numbers.Integral) and not isinstance(value, bool):
        return sp.Rational(int(value.numerator), int(value.denominator))
    if isinstance(value, numbers.Real | Decimal) and not isinstance(value, bool):
        try:
            return decimal_number(str(value))
        except InputError as error:
            raise InputError(f"{what}: {error.cause}") from None
    advice = " For a model written as text, use symfish.parse." if isinstance(value, str) else ""
    raise InputError(f"{what} must be a number or a SymPy expression, not {type(value).__name__}.{advice}")


def _typed(number: sp.Float) -> sp.Rational:
    """The decimal that was typed: the shortest one that rounds to this float."""
    return decimal_number(repr(float(number)) if number._prec <= 53 else str(number))


def _check(expr: sp.Expr, what: str) -> None:
    seen: dict[sp.Basic, tuple[int, int]] = {}
    try:
        nodes, depth = extent(expr, seen)
    except RecursionError:
        nodes, depth = 0, MAX_DEPTH + 1
    if nodes > MAX_NODES or depth > MAX_DEPTH:
        raise InputError(
            f"{what} is beyond the limit of {MAX_NODES} nodes and {MAX_DEPTH} levels of nesting."
        )
    calls: dict[sp.Basic, int] = {}
    for node in seen:
        calls[node] = is_smooth(node) + max((calls[argument] for argument in node.args), default=0)
        if calls[node] > MAX_CALLS:
            raise InputError(f"{what} has functions nested beyond the limit of {MAX_CALLS} levels.")
        if node in (sp.nan, sp.zoo, sp.oo, -sp.oo):
            raise InputError(f"{what} is undefined or infinite. Look for a division by zero or log(0).")
        if node is sp.I:
            raise InputError(f"{what} is not real. For a variable called I, use sympy.Symbol('I').")
        if node.is_Pow and node.exp.is_Rational and abs(node.exp) > MAX_EXPONENT:
            raise InputError(f"{what} has the exponent {node.exp}; the limit is {MAX_EXPONENT}.")
        if isinstance(node, AppliedUndef):
            raise InputError(f"{what} uses the undefined function {node}. Only a state may be written so.")
        arithmetic = node.is_Atom or node.is_Add or node.is_Mul or node.is_Pow
        if (
            isinstance(node, sp.Expr)
            and not arithmetic
            and node.func not in (*FUNCTIONS.values(), sp.Piecewise, Delayed, Partial, Factorial)
        ):
            raise InputError(f"{what} uses {node.func.__name__}. The functions are: {', '.join(FUNCTIONS)}.")
