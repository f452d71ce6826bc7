"""The functions that formulas may call, and arithmetic that refuses numbers beyond the limits."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager

import sympy as sp

from symfish.algebra.factorial import Factorial
from symfish.algebra.substitution import is_undefined, power, substitute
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
from symfish.model.sizes import check_sizes

CALLS: dict[str, Callable[..., sp.Expr]] = {
    **FUNCTIONS,
    **{f"arc{name}": FUNCTIONS[f"a{name}"] for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")},
    "ln": sp.log,
    "log10": lambda x: sp.log(x) / sp.log(10),
    "log2": lambda x: sp.log(x) / sp.log(2),
    "sqrt": sp.sqrt,
    "ceil": sp.ceiling,
    "sgn": sp.sign,
    "factorial": Factorial,
    "piecewise": sp.Piecewise,
}
_ARITIES = {
    "min": range(2, 100),
    "max": range(2, 100),
    "mod": range(2, 3),
    "log": range(1, 3),
    "heaviside": range(1, 3),
}
_MAX_STEPS, _CALL_STEPS = 500_000, 8
_MAX_TERMS = 60
_PRYING = (sp.Heaviside, sp.Mod, sp.Abs, sp.sign, sp.erf, sp.Min, sp.Max)  # which ask for that at once
_HYPERBOLIC = (sp.sinh, sp.cosh, sp.tanh, sp.coth, sp.sech, sp.csch)
_MAX_INNER_POWER = 20  # SymPy multiplies it out whenever it is asked about one of those
_GROWING = ("exp", "sinh", "cosh", "tanh", "coth", "sech", "csch")


@contextmanager
def blamed_on(place: Place) -> Iterator[None]:
    """Gives an error its place. SymPy itself gives up when it cannot tell the sign or the floor of a constant."""
    try:
        yield
    except InputError as error:
        raise InputError(error.cause, error.place or place) from error.__cause__
    except RecursionError:
        raise InputError("This formula is nested too deeply.", place) from None
    except (ArithmeticError, ValueError, TypeError, AttributeError) as error:
        cause = "A constant here is not real, or is too extreme to be worked out. Give it as a plain number."
        raise InputError(cause, place) from error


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


def _has_hyperbolic(expr: sp.Expr) -> bool:
    return any(not node.args[0].is_Atom and node.free_symbols for node in expr.atoms(*_HYPERBOLIC))


def is_light(*exprs: sp.Expr) -> bool:
    """Whether SymPy may look into them. To learn a sign, it multiplies out a formula's real and imaginary parts."""
    counts: dict[sp.Basic, float] = {}

    def terms(node: sp.Basic) -> float:
        if node not in counts:
            parts = list(map(terms, node.args))
            if node.is_Pow and node.exp.is_Integer and parts[0] > 1:
                count: float = math.comb(int(parts[0]) + abs(node.exp.p) - 1, int(parts[0]) - 1)
            elif node.is_Add or node.is_Mul:
                count = sum(parts) if node.is_Add else math.prod(parts)
            else:
                count = 2 if node.is_Symbol else sum(parts) ** 2 if max(parts, default=1) > 1 else 1
            counts[node] = min(count, _MAX_TERMS)
        return counts[node]

    return all(terms(expr) < _MAX_TERMS and not _has_hyperbolic(expr) for expr in exprs)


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
    function = CALLS[name]
    if function in _HYPERBOLIC:
        for node in arguments[0].atoms(sp.Pow):
            if node.exp.is_Rational and abs(node.exp) > _MAX_INNER_POWER and not node.is_number:
                raise InputError(f"A power inside {name} is beyond the limit of {_MAX_INNER_POWER}.", place)
    is_left = function in _PRYING and (len(arguments) > 4 or not is_light(*arguments))
    is_left |= function in FUNCTIONS.values() and not arguments[1:] and _has_hyperbolic(arguments[0])
    options = {"evaluate": False} if is_left else {}
    try:
        value = function(*arguments, **options)
    except (ZeroDivisionError, TypeError) as error:
        raise InputError(f"{name} is undefined here: {error}.", place) from None
    # SymPy allows for complex values, and writes abs(exp(x)) with a real part.
    if name == "abs" and (value.has(sp.re, sp.im, sp.arg) or (options and value.has(sp.exp))):
        value = arguments[0] * sp.sign(arguments[0], **options)
    return checked(value, place)


def valued(expr: sp.Expr, values: Mapping[sp.Symbol, sp.Expr], place: Place) -> sp.Expr:
    """`expr` with the values put in, within the limits."""
    with blamed_on(place):
        check_sizes([expr], values)
        return checked(substitute(expr, values), place)


class Budget:
    """Refuses a formula that grows too large as it is built, and a file that takes too many steps."""

    def __init__(self) -> None:
        self._steps = 0
        self._sizes: dict[sp.Basic, tuple[int, int, int]] = {}

    def _size(self, expr: sp.Basic) -> tuple[int, int, int]:
        """The nodes, the levels, and the smooth functions inside each other."""
        if expr not in self._sizes:
            nodes, levels, calls = zip((0, 0, 0), *map(self._size, expr.args), strict=True)
            is_root = expr.is_Pow and not expr.exp.is_Integer and expr.is_number
            self._sizes[expr] = (1 + sum(nodes), 1 + max(levels), (is_smooth(expr) or is_root) + max(calls))
        return self._sizes[expr]

    def reserve(self, steps: int, place: Place) -> None:
        self._steps += max(steps, 0)
        if self._steps > _MAX_STEPS:
            raise InputError(
                f"With its definitions written out, this is beyond the limit of {_MAX_STEPS} operations.",
                place,
            )

    def spend(self, expr: sp.Expr, place: Place) -> sp.Expr:
        self.reserve(_CALL_STEPS if expr.is_Function else 1 + len(expr.args) // 4, place)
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
        if operation is sp.Mul and sum(map(_digits, _radicands(parts))) > MAX_DIGITS:
            raise InputError(f"This gives a number beyond the limit of {MAX_DIGITS} digits.", place)
        return checked(operation(*parts), place)


def _radicands(factors: Sequence[sp.Expr]) -> set[sp.Expr]:
    return {f.base for factor in factors for f in sp.Mul.make_args(factor) if f.is_Pow and f.base.is_Rational}
