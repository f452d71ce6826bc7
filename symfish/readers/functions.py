"""The functions that formulas may call, and arithmetic that refuses numbers beyond the limits."""

import math
from collections.abc import Callable, Mapping, Sequence

import sympy as sp

from symfish.algebra.substitution import is_undefined, power
from symfish.errors import InputError, Place
from symfish.model.exact import (
    FUNCTIONS,
    MAX_CALLS,
    MAX_DEPTH,
    MAX_DIGITS,
    MAX_EXPONENT,
    MAX_NODES,
    is_smooth,
)

CALLS: dict[str, Callable[..., sp.Expr]] = {
    **FUNCTIONS,
    **{f"arc{name}": FUNCTIONS[f"a{name}"] for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")},
    "ln": sp.log,
    "log10": lambda x: sp.log(x) / sp.log(10),
    "log2": lambda x: sp.log(x) / sp.log(2),
    "sqrt": sp.sqrt,
    "ceil": sp.ceiling,
    "sgn": sp.sign,
    "piecewise": sp.Piecewise,
}
_ARITIES = {
    "min": range(2, 100),
    "max": range(2, 100),
    "mod": range(2, 3),
    "log": range(1, 3),
    "heaviside": range(1, 3),
}
_MAX_STEPS = 500_000
_GROWING = ("exp", "sinh", "cosh", "sech", "csch")


def _digits(number: sp.Expr) -> float:
    """Roughly how many digits it takes to write a constant."""
    if number.is_Rational:
        return math.log10(max(abs(number.p), number.q))
    size = abs(number.evalf(5))
    return abs(float(sp.log(size))) / math.log(10) if size.is_Float and size else 0.0


def checked(expr: sp.Expr, place: Place) -> sp.Expr:
    """`expr`, if its outermost operation gave a finite real result within the limits."""
    parts = [factor for term in sp.Add.make_args(expr) for factor in sp.Mul.make_args(term)]
    if any(part.is_number and (is_undefined(part) or part.is_real is False) for part in parts):
        raise InputError(
            "This is undefined: it divides by zero, or takes a root or logarithm out of range.", place
        )
    if any(part.is_Rational and _digits(part) > MAX_DIGITS for part in parts):
        raise InputError(f"This gives a number beyond the limit of {MAX_DIGITS} digits.", place)
    if any(part.is_Pow and part.exp.is_Rational and abs(part.exp) > MAX_EXPONENT for part in parts):
        raise InputError(f"This gives an exponent beyond the limit of {MAX_EXPONENT}.", place)
    return expr


def raised(base: sp.Expr, exponent: sp.Expr, place: Place) -> sp.Expr:
    constant = exponent.as_coeff_Add()[0] if exponent.free_symbols else exponent
    if abs(constant) > MAX_EXPONENT:
        raise InputError(f"This exponent is beyond the limit of {MAX_EXPONENT}.", place)
    factor = base.as_independent(*base.free_symbols, as_Add=False)[0] if base.free_symbols else base
    if _digits(factor) * abs(float(constant)) > MAX_DIGITS:
        raise InputError(f"This power is beyond the limit of {MAX_DIGITS} digits.", place)
    return checked(power(base, exponent), place)


def called(name: str, arguments: list[sp.Expr], place: Place) -> sp.Expr:
    arity = _ARITIES.get(name, range(1, 2))
    if len(arguments) not in arity:
        wanted = f"{arity[0]}{' or more' if len(arity) > 2 else ''} argument{'s' if arity[0] > 1 else ''}"
        raise InputError(f"{name} takes {wanted}, not {len(arguments)}.", place)
    if name in _GROWING:
        for term in sp.Add.make_args(arguments[0]):
            # SymPy turns exp(n log(a)) into a**n.
            size = term if term.is_number else term.as_coeff_Mul()[0] if term.has(sp.log) else sp.S.Zero
            if abs(size) > MAX_DIGITS * math.log(10):
                raise InputError(f"This {name} is beyond the limit of {MAX_DIGITS} digits.", place)
    if name == "heaviside" and arguments[1:] and not (arguments[1].is_Rational and 0 <= arguments[1] <= 1):
        raise InputError("The second argument of heaviside is its value at zero, from 0 to 1.", place)
    try:
        value = CALLS[name](*arguments)
    except (ZeroDivisionError, TypeError) as error:
        raise InputError(f"{name} is undefined here: {error}.", place) from None
    if name == "abs" and value.has(sp.re, sp.im, sp.arg):  # SymPy allows for complex values in abs(exp(x))
        value = arguments[0] * sp.sign(arguments[0])
    return checked(value, place)


def valued(expr: sp.Expr, values: Mapping[sp.Symbol, sp.Expr], place: Place) -> sp.Expr:
    """`expr` with the values put in, within the limits."""
    done: dict[sp.Basic, sp.Basic] = dict(values)

    def visit(node: sp.Basic) -> sp.Basic:
        if node not in done and node.args:
            parts, name = list(map(visit, node.args)), type(node).__name__.lower()
            if node.is_Pow:
                done[node] = raised(parts[0], parts[1], place)
            elif name in _GROWING:
                done[node] = called(name, parts, place)
            else:
                done[node] = node.func(*parts)
        return done.get(node, node)

    return checked(visit(expr), place)


class Budget:
    """Refuses a formula that grows too large as it is built, and a file that takes too many steps."""

    def __init__(self) -> None:
        self._steps = 0
        self._sizes: dict[sp.Basic, tuple[int, int, int]] = {}

    def _size(self, expr: sp.Basic) -> tuple[int, int, int]:
        """The nodes, the levels, and the smooth functions inside each other."""
        if expr not in self._sizes:
            nodes, levels, calls = zip((0, 0, 0), *map(self._size, expr.args), strict=True)
            self._sizes[expr] = (1 + sum(nodes), 1 + max(levels), is_smooth(expr) + max(calls))
        return self._sizes[expr]

    def reserve(self, steps: int, place: Place) -> None:
        self._steps += max(steps, 0)
        if self._steps > _MAX_STEPS:
            raise InputError(
                f"With its definitions written out, this is beyond the limit of {_MAX_STEPS} operations.",
                place,
            )

    def spend(self, expr: sp.Expr, place: Place) -> sp.Expr:
        self.reserve(1 + len(expr.args) // 4, place)
        nodes, levels, calls = self._size(expr)
        if nodes > MAX_NODES or levels > MAX_DEPTH:
            limits = f"{MAX_NODES} nodes and {MAX_DEPTH} levels"
            raise InputError(
                f"With its definitions written out, this is beyond the limit of {limits}.", place
            )
        if calls > MAX_CALLS:
            raise InputError(f"This has functions nested beyond the limit of {MAX_CALLS} levels.", place)
        return expr

    def combined(
        self, operation: type[sp.Add] | type[sp.Mul], parts: Sequence[sp.Expr], place: Place
    ) -> sp.Expr:
        """A sum or a product. Its numbers are gathered first, since SymPy would do so whatever their size."""
        self.reserve(sum(len(operation.make_args(part)) for part in parts), place)
        numbers: dict[sp.Expr, sp.Expr] = {}
        for piece in (piece for part in parts for piece in operation.make_args(part)):
            number, rest = piece.as_coeff_Mul()
            key = rest if operation is sp.Add else sp.S.One
            numbers[key] = checked(operation(numbers[key], number), place) if key in numbers else number
        return checked(operation(*parts), place)
