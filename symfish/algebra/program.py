"""Expressions as a straight-line program, which runs in any arithmetic: exact, ball or interval."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, Protocol

import sympy as sp
from flint import fmpq

from symfish.algebra.effort import spend
from symfish.algebra.substitution import LongExponent


class Arithmetic(Protocol):
    """Values support + and *; the rest is asked of this."""

    def number(self, value: fmpq) -> Any: ...

    def integer_power(self, base: Any, exponent: int) -> Any: ...

    def call(self, name: str, *arguments: Any) -> Any: ...


def _step(sign: sp.Expr, middle: sp.Expr) -> sp.Expr:
    """0, `middle` and 1 at the signs -1, 0 and 1."""
    return middle + sign / 2 + (sp.S.Half - middle) * sign**2


# Functions that are written through others, so that each arithmetic needs only a few.
REWRITES: dict[Any, Callable[..., sp.Expr]] = {
    sp.cot: lambda x: sp.cos(x) / sp.sin(x),
    sp.sec: lambda x: 1 / sp.cos(x),
    sp.csc: lambda x: 1 / sp.sin(x),
    sp.tan: lambda x: sp.sin(x) / sp.cos(x),
    sp.coth: lambda x: 1 / sp.tanh(x),
    sp.sech: lambda x: 1 / sp.cosh(x),
    sp.csch: lambda x: 1 / sp.sinh(x),
    sp.Heaviside: lambda x, middle=sp.S.Half: _step(sp.sign(x, evaluate=False), middle),
    sp.ceiling: lambda x: -sp.floor(-x, evaluate=False),
    sp.Mod: lambda a, b: a - b * sp.floor(a / b),
}


def _truth(test: sp.Basic) -> sp.Expr:
    """1 where a condition holds, and 0 where it does not."""
    if test in (sp.true, sp.false):
        return sp.Integer(bool(test))
    if isinstance(test, sp.And | sp.Or):
        return (sp.Min if isinstance(test, sp.And) else sp.Max)(*map(_truth, test.args), evaluate=False)
    if isinstance(test, sp.Not):
        return 1 - _truth(test.args[0])
    if not test.is_Relational:
        return _truth(test.to_nnf(simplify=False))
    if isinstance(test, sp.Eq | sp.Ge | sp.Le):
        return 1 - _truth(test.negated)
    if isinstance(test, sp.Ne):
        return sp.Abs(sp.sign(test.lhs - test.rhs, evaluate=False), evaluate=False)
    return sp.Max(sp.sign(test.gts - test.lts, evaluate=False), 0, evaluate=False)


class Program:
    def __init__(self, outputs: Sequence[sp.Expr], inputs: Sequence[sp.Expr]) -> None:
        self._slots: dict[sp.Expr, int] = {symbol: i for i, symbol in enumerate(inputs)}
        self._inputs = len(inputs)
        self._steps: list[tuple[str, Any, list[int]]] = []
        self._outputs = [self._slot(output) for output in outputs]
        self.is_rational = all(kind != "call" for kind, _, _ in self._steps)

    def _slot(self, expr: sp.Expr) -> int:
        if expr in self._slots:
            return self._slots[expr]
        if isinstance(expr, LongExponent):
            return self._slot(expr.value)
        if expr.func in REWRITES:
            return self._slot(REWRITES[expr.func](*expr.args))
        step: tuple[str, Any, Sequence[sp.Expr]]
        if expr.is_Rational:
            step = ("number", fmpq(expr.p, expr.q), ())
        elif expr.is_Add or expr.is_Mul:
            step = ("add" if expr.is_Add else "multiply", None, expr.args)
        elif expr.is_Pow and expr.exp.is_Integer:
            step = ("power", int(expr.exp), [expr.base])
        elif isinstance(expr, sp.Piecewise):
            step = ("call", "cases", [part for value, test in expr.args for part in (_truth(test), value)])
        elif expr is sp.E:
            step = ("call", "exp", [sp.S.One])
        else:
            step = ("call", type(expr).__name__.lower(), expr.args)
        spend(10)
        arguments = [self._slot(argument) for argument in step[2]]
        self._steps.append((step[0], step[1], arguments))
        self._slots[expr] = self._inputs + len(self._steps) - 1
        return self._slots[expr]

    @cached_property
    def operations(self) -> int:
        return sum(max(len(arguments) - 1, 1) for _, _, arguments in self._steps)

    def run(self, arithmetic: Arithmetic, values: Sequence[Any]) -> list[Any]:
        spend(5 + 3 * len(self._steps) + len(self._outputs) / 10)
        slots = list(values)
        for kind, detail, arguments in self._steps:
            if kind == "number":
                value = arithmetic.number(detail)
            elif kind == "power":
                value = arithmetic.integer_power(slots[arguments[0]], detail)
            elif kind == "call":
                value = arithmetic.call(detail, *(slots[i] for i in arguments))
            else:
                value = slots[arguments[0]]
                for i in arguments[1:]:
                    value = value + slots[i] if kind == "add" else value * slots[i]
            slots.append(value)
        return [slots[i] for i in self._outputs]
