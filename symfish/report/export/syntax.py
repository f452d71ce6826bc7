"""Formulas in the syntax of another language. Only names that `names` has vetted reach the text."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from functools import reduce
from typing import ClassVar

import sympy as sp

from symfish.algebra.delayed import Delayed
from symfish.algebra.program import REWRITES
from symfish.algebra.substitution import LongExponent
from symfish.errors import InputError
from symfish.model.model import Model
from symfish.notation.numbers import decimal_box, exact_decimal

SUM, PRODUCT, POWER, ATOM = range(4)
Written = tuple[str, int]  # a formula, and how tightly it holds together


def numeral(value: sp.Expr) -> str:
    """A number for a program that computes in floats: as it was typed, or to the last bit."""
    if not value.is_real or not math.isfinite(float(value)):
        raise InputError(f"The number {sp.N(value, 3)} is beyond the range of other programs.")
    return repr(float(value)).removesuffix(".0")


class Syntax(ABC):
    """Infix notation, with every bracket that any of the languages needs. A subclass says what differs."""

    power: ClassVar[str] = "^"
    pi: ClassVar[str] = "pi"
    functions: ClassVar[Mapping[str, str]] = {}  # by SymPy's name in lower case; others are in REWRITES
    relations: ClassVar[Mapping[str, str]] = {}
    connectives: ClassVar[Sequence[str]] = ()  # and, or, not

    def __init__(self, model: Model, names: Mapping[sp.Symbol, str]) -> None:
        self.model, self.names = model, names
        self.known: dict[sp.Basic, str] = {model.time: "t", **names}

    def __call__(self, expr: sp.Basic) -> str:
        return self.written(expr)[0]

    def definitions(self, symbols: Iterable[sp.Symbol]) -> list[tuple[str, str]]:
        """Names and formulas, inner ones first. From then on, each name stands for its formula."""
        pairs, formulas = [], self.model.definitions
        for symbol in sorted(symbols, key=lambda s: sum(1 for _ in sp.preorder_traversal(formulas[s]))):
            pairs.append((self.names[symbol], self(formulas[symbol])))
            self.define(symbol, pairs[-1][1])
        return pairs

    def define(self, symbol: sp.Symbol, formula: str) -> None:
        if self.model.definitions[symbol].args:
            self.known.setdefault(self.model.definitions[symbol], self.names[symbol])

    def within(self, expr: sp.Basic, level: int) -> str:
        text, own = self.written(expr)
        return text if own >= level else f"({text})"

    def written(self, expr: sp.Basic) -> Written:
        if expr in self.known:
            return self.known[expr], ATOM
        if isinstance(expr, LongExponent):
            return self.written(expr.value)
        if expr.is_Add:
            return self.sum([self(term) for term in self.model._notation._ordered_terms(expr)]), SUM
        if expr.is_Rational or expr.is_Mul or (expr.is_Pow and _is_below(expr)):
            return self._product(expr)
        if expr.is_Pow and expr.exp == sp.S.Half:
            return self.call("sqrt", [expr.base])
        if expr.is_Pow:
            return f"{self.within(expr.base, ATOM)}{self.power}{self.within(expr.exp, ATOM)}", POWER
        if isinstance(expr, sp.NumberSymbol):
            plain = self.call("exp", [sp.S.One]) if expr is sp.E else (numeral(expr), ATOM)
            return (self.pi, ATOM) if expr is sp.pi else plain
        if isinstance(expr, Delayed):
            return self.delayed(*expr.args), ATOM
        if isinstance(expr, sp.Piecewise):
            return self.cases([pair.args for pair in expr.args]), ATOM
        if isinstance(expr, sp.logic.boolalg.Boolean):
            return self.test(expr), ATOM
        return self.function(expr)

    def sum(self, terms: Sequence[str]) -> str:
        return terms[0] + "".join(f" - {term[1:]}" if term[0] == "-" else f" + {term}" for term in terms[1:])

    def product(self, factors: Sequence[str]) -> str:
        return "*".join(factors)

    def whole(self, number: int) -> str:
        return numeral(sp.Integer(number))

    def _product(self, expr: sp.Expr) -> Written:
        number, rest = expr.as_coeff_Mul()
        size, factors = abs(number), sorted(set(sp.Mul.make_args(rest)) - {1}, key=self.model._notation._rank)
        decimal = exact_decimal(size) if size.q % 5 == 0 or size.q == 1 or not factors else None
        if decimal is None:
            above, divisor = [self.whole(size.p)], [self.whole(size.q)] * (size.q != 1)
        else:
            above, divisor = [decimal_box(decimal).text()], []
        lower = [f for f in factors if f.is_Pow and _is_below(f) and f not in self.known]
        upper = [self.within(f, POWER) for f in factors if f not in lower]
        above = upper if upper and above == ["1"] else above + upper
        below = [
            self.within(sp.Pow(f.base, -f.exp, evaluate=False) if f.exp != -1 else f.base, POWER)
            for f in lower
        ]
        # Read back, 2*(a + b) would be multiplied out, so a number stays outside the bracket.
        below = ([f"({self.product(below)})"] if below[1:] else below) + divisor
        text = "/".join([self.product(above), *below])
        return (f"-{text}", SUM) if number < 0 else (text, PRODUCT if below or above[1:] else ATOM)

    def call(self, name: str, arguments: Sequence[sp.Basic]) -> Written:
        return f"{self.functions[name]}({', '.join(map(self, arguments))})", ATOM

    def function(self, expr: sp.Expr) -> Written:
        name = type(expr).__name__.lower()
        if name in ("min", "max"):
            parts = map(self, sp.ordered(expr.args))
            return reduce(lambda a, b: f"{self.functions[name]}({a}, {b})", parts), ATOM
        if name in self.functions:
            return self.call(name, expr.args)
        if expr.func not in REWRITES:
            raise InputError(f"This format has no function {name}. Write the model as .txt or .py instead.")
        return f"({self(REWRITES[expr.func](*expr.args))})", ATOM

    def test(self, test: sp.Basic) -> str:
        if test.is_Relational:
            sign = self.relations.get(test.rel_op, test.rel_op)
            return f"({self.within(test.lhs, ATOM)} {sign} {self.within(test.rhs, ATOM)})"
        if isinstance(test, sp.Not):
            return f"({self.connectives[2]}{self(test.args[0])})"
        if isinstance(test, sp.And | sp.Or):
            return "(" + f" {self.connectives[isinstance(test, sp.Or)]} ".join(map(self, test.args)) + ")"
        return self.test(test.to_nnf(simplify=False))

    @abstractmethod
    def delayed(self, state: sp.Symbol, lag: sp.Expr) -> str: ...

    @abstractmethod
    def cases(self, pieces: Sequence[tuple[sp.Expr, sp.Basic]]) -> str: ...


def _is_below(power: sp.Pow) -> bool:
    return bool(power.exp.is_Rational and power.exp < 0)
