"""Rates as straight-line code with few operations. Only numbers and generated names reach it."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence

import sympy as sp

from symfish.algebra.calculus import summands
from symfish.algebra.factorial import MAX_FACTORIAL, Factorial
from symfish.algebra.program import REWRITES

_MATH = {
    "exp",
    "log",
    "sin",
    "cos",
    "sinh",
    "cosh",
    "tanh",
    "asin",
    "acos",
    "atan",
    "asinh",
    "acosh",
    "atanh",
    "erf",
    "pow",
}


def with_constants(
    rates: Sequence[sp.Expr], varying: Sequence[sp.Symbol]
) -> tuple[list[sp.Expr], dict[sp.Expr, sp.Symbol]]:
    """The rates in Horner's form, with a name for each part that stays the same throughout a run."""
    constants: dict[sp.Expr, sp.Symbol] = {}

    def hoisted(expr: sp.Expr) -> sp.Expr:
        if expr.is_number or expr in varying or not isinstance(expr, sp.Expr):
            return (
                expr.func(*map(hoisted, expr.args)) if expr.args and not isinstance(expr, sp.Expr) else expr
            )
        if not expr.has(*varying):
            return constants.setdefault(expr, sp.Dummy())
        if not (expr.is_Add or expr.is_Mul):
            return expr.func(*map(hoisted, expr.args))
        shapes: dict[sp.Expr, sp.Expr] = {}
        for term in summands(expr, varying):
            coefficient, shape = term.as_independent(*varying, as_Add=False)
            shapes[shape] = shapes.get(shape, 0) + coefficient
        terms = [[hoisted(c), *(inner(f) for f in _factors(shape))] for shape, c in shapes.items() if c != 0]
        return _horner(terms)

    def inner(factor: sp.Expr) -> sp.Expr:
        return sp.Add(*map(hoisted, factor.args)) if factor.is_Add else hoisted(factor)

    return [hoisted(rate) for rate in rates], constants


def _factors(shape: sp.Expr) -> list[sp.Expr]:
    found = []
    for factor in sp.Mul.make_args(shape):
        is_small = factor.is_Pow and factor.exp.is_Integer and 1 < abs(factor.exp) <= 4
        found += [factor.base ** sp.sign(factor.exp)] * abs(int(factor.exp)) if is_small else [factor]
    return found


def _horner(terms: list[list[sp.Expr]]) -> sp.Expr:
    counts = Counter(factor for term in terms for factor in dict.fromkeys(term) if not factor.is_number)
    common, count = counts.most_common(1)[0] if counts else (None, 0)
    if count < 2:
        return sp.Add(*(sp.Mul(*term) for term in terms))
    inside = [term[: term.index(common)] + term[term.index(common) + 1 :] for term in terms if common in term]
    return common * _horner(inside) + _horner([term for term in terms if common not in term])


class Code:
    """Collects one assignment for each distinct subexpression."""

    def __init__(self, names: Mapping[sp.Expr, str]) -> None:
        self.names, self.lines = dict(names), list[str]()

    def of(self, expr: sp.Basic) -> str:
        if expr not in self.names:
            if expr.is_Atom:
                value = bool(expr) if expr in (sp.true, sp.false) else float(expr)
                return f"({value!r})" if math.isfinite(value) else "math.nan"
            if expr.func in REWRITES:
                return self.of(REWRITES[expr.func](*expr.args))
            text = self._text(expr)
            self.names[expr] = f"v{len(self.lines)}"
            self.lines.append(f"v{len(self.lines)} = {text}")
        return self.names[expr]

    def _text(self, expr: sp.Basic) -> str:
        if isinstance(expr, sp.Piecewise):
            return (
                "".join(f"{self.of(value)} if {self.of(test)} else " for value, test in expr.args)
                + "math.nan"
            )
        if expr.is_Pow and expr.exp.is_Rational and expr.exp.q <= 2:
            base = self.of(expr.base) if expr.exp.q == 1 else f"math.sqrt({self.of(expr.base)})"
            return f"{'1.0 / ' * bool(expr.exp < 0)}{base} ** {abs(expr.exp.p)}"
        parts = [self.of(part) for part in expr.args]
        if isinstance(expr, Factorial):
            n = parts[0]
            return f"math.gamma({n} + 1.0) if 0 <= {n} <= {MAX_FACTORIAL} and {n} % 1 == 0 else math.nan"
        signs = {sp.Add: "+", sp.Mul: "*", sp.And: "&", sp.Or: "|"}
        if expr.is_Relational or expr.func in signs:
            return f" {expr.rel_op if expr.is_Relational else signs[expr.func]} ".join(parts)
        name = type(expr).__name__.lower()
        prefix = {"abs": "", "min": "", "max": "", "not": "", "sign": "np.", "floor": "np."} | dict.fromkeys(
            _MATH, "math."
        )
        return f"{prefix[name]}{name}({', '.join(parts)})"
