"""The functions that formulas may call, and arithmetic that refuses numbers beyond the limits."""

import math
from collections.abc import Callable

import sympy as sp

from symfish.algebra.substitution import is_undefined, power
from symfish.errors import InputError, Place
from symfish.model.exact import FUNCTIONS, MAX_DIGITS, MAX_EXPONENT

CALLS: dict[str, Callable[..., sp.Expr]] = {
    **FUNCTIONS,
    **{f"arc{name}": FUNCTIONS[f"a{name}"] for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")},
    "ln": sp.log,
    "log10": lambda x: sp.log(x) / sp.log(10),
    "log2": lambda x: sp.log(x) / sp.log(2),
    "sqrt": sp.sqrt,
    "ceil": sp.ceiling,
    "sgn": sp.sign,
}
_ARITIES = {"min": range(2, 100), "max": range(2, 100), "mod": range(2, 3), "log": range(1, 3)}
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
    try:
        return checked(CALLS[name](*arguments), place)
    except (ZeroDivisionError, TypeError) as error:
        raise InputError(f"{name} is undefined here: {error}.", place) from None
