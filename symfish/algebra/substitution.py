"""Substitution that cannot hang.

SymPy expands (x/120)**1.23456789 by raising the primes of 120 to the exponent's numerator, which never
ends. `power` hides such an exponent from it, and `substitute` builds every power that way.
"""

from collections.abc import Callable, Iterable, Mapping
from operator import is_
from typing import Any

import sympy as sp

from symfish.algebra.effort import spend
from symfish.errors import InputError

_MAX_BITS = 4_000_000


class LongExponent(sp.AtomicExpr):
    """A rational exponent with many digits, which SymPy treats as it treats pi."""

    is_commutative = is_number = is_real = is_finite = True
    __slots__ = ("value",)

    def __new__(cls, value: sp.Rational) -> "LongExponent":
        self = super().__new__(cls)
        self.value = value
        return self

    def __getnewargs__(self) -> tuple[sp.Rational]:
        return (self.value,)

    def _hashable_content(self) -> tuple[sp.Rational]:
        return (self.value,)

    def _eval_is_extended_positive(self) -> bool:
        return True

    def _eval_evalf(self, prec: int) -> sp.Float:
        return self.value._eval_evalf(prec)

    def _sympystr(self, printer: Any) -> str:
        return f"({self.value})"

    def _latex(self, printer: Any) -> str:
        return str(printer._print(self.value))

    _pythoncode = _numpycode = _mpmathcode = _sympystr


def power(base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
    """base**exponent over the reals, where a fractional power implies that its base is not negative."""
    if base.is_Pow and not base.exp.is_integer and not exponent.is_integer:
        base, exponent = base.base, base.exp * exponent
    if exponent.is_Rational and (number := base.as_coeff_Mul(rational=True)[0]):
        bits = max(abs(number.p), number.q).bit_length() - 1
        if bits * abs(exponent.p) > _MAX_BITS * exponent.q:
            raise InputError("With the values put in, a power has more than a million digits.")
    if exponent.is_Rational and exponent.q > 1000 and abs(base.as_coeff_Mul()[0]) not in (0, 1):
        exponent = sp.sign(exponent) * LongExponent(abs(exponent))
    return sp.Pow(base, exponent)


def substitute(
    expr: sp.Basic,
    values: Mapping[sp.Basic, sp.Basic],
    is_positive: Callable[[sp.Expr], bool] = lambda exponent: False,
) -> sp.Basic:
    """`expr` with the values put in at once. 0**a becomes 0 where `is_positive(a)`."""
    done: dict[sp.Basic, sp.Basic] = dict(values)

    def visit(node: sp.Basic) -> sp.Basic:
        if node not in done:
            spend(2 + 8 * len(node.args))
            arguments = tuple(map(visit, node.args))
            if all(map(is_, arguments, node.args)):
                done[node] = node
            elif node.is_Pow and arguments[0] == 0 and not arguments[1].is_number:
                done[node] = sp.S.Zero if is_positive(arguments[1]) else sp.nan
            elif any(argument is sp.nan or argument is sp.zoo for argument in arguments):
                done[node] = sp.nan
            elif (
                node.is_Mul and any(a is sp.S.Zero for a in arguments) and not {sp.oo, -sp.oo} & {*arguments}
            ):
                done[node] = sp.S.Zero  # SymPy would first ask at length whether the other factors are finite
            elif isinstance(node, sp.Heaviside) and arguments[0].has(sp.Add) and not arguments[0].is_number:
                done[node] = sp.Heaviside(*arguments, evaluate=False)  # or it works out the imaginary part
            elif isinstance(node, sp.log) and isinstance(arguments[0], sp.exp):
                done[node] = arguments[0].args[0]
            else:
                # SymPy asks a function's arguments many questions, such as their signs.
                spend(
                    80 * len(distinct_nodes(arguments))
                    if isinstance(node, sp.Function | sp.Min | sp.Max)
                    else 0
                )
                done[node] = power(*arguments) if node.is_Pow else node.func(*arguments)
        return done[node]

    return visit(expr)


def is_undefined(expr: sp.Basic) -> bool:
    """Whether a substitution divided by zero or left the real numbers."""
    if expr.is_Rational or expr.is_Symbol:
        return False
    if expr.has(sp.nan, sp.zoo, sp.oo, -sp.oo, sp.I, sp.AccumBounds):
        return True
    return any(p.base.is_Number and p.base < 0 and not p.exp.is_integer for p in expr.atoms(sp.Pow))


def distinct_nodes(exprs: Iterable[sp.Basic], closed: Any = ()) -> list[sp.Basic]:
    """Each subexpression once, outer ones first. SymPy's own traversal visits a shared one again at every use.

    Nodes of the `closed` types are not entered.
    """
    seen: dict[sp.Basic, None] = {}
    stack = list(exprs)[::-1]
    while stack:
        if (node := stack.pop()) not in seen:
            seen[node] = None
            stack += () if isinstance(node, closed) else node.args[::-1]
    return list(seen)


def tree_size(expr: sp.Basic) -> int:
    """The nodes of an expression written out in full, which is what SymPy's own methods visit."""
    sizes: dict[sp.Basic, int] = {}

    def size(node: sp.Basic) -> int:
        if node not in sizes:
            sizes[node] = 1 + sum(map(size, node.args))
        return sizes[node]

    return size(expr)


def symbols_of(exprs: Iterable[sp.Basic]) -> set[sp.Symbol]:
    return {node for node in distinct_nodes(exprs) if node.is_Symbol}
