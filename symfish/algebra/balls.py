"""Certified real numbers: Arb's balls. An undefined value is a ball that is not finite."""

from collections.abc import Mapping
from functools import reduce
from typing import Any

import sympy as sp
from flint import arb, ctx, fmpq

from symfish.algebra.polynomials import TooLarge
from symfish.algebra.program import Program

Ball = Any  # flint.arb
_MAX_EXPONENT = 10_000  # of two, in a number that is written as a fraction


class Ambiguous(Exception):
    """A ball holds zero, so its sign is not known at this precision."""


class Balls:
    def number(self, value: fmpq) -> Ball:
        return arb(value)

    def integer_power(self, base: Ball, exponent: int) -> Ball:
        if exponent > 0 and base.contains(0) and not base.is_zero():
            return arb(0, base.abs_upper() ** exponent)
        return base**exponent

    def call(self, name: str, *arguments: Ball) -> Ball:
        if name == "pow":
            base, exponent = arguments
            return arb(0) if base.is_zero() and exponent > 0 else base**exponent
        if name == "pi":
            return arb.pi()
        if name == "cases":
            value = arb.nan()
            for truth, piece in zip(arguments[-2::-2], arguments[::-2], strict=True):
                value = value if truth.is_zero() else piece if truth > 0.5 else value.union(piece)
            return value
        if name in ("min", "max"):
            return reduce(getattr(arb, name), arguments)
        if name in ("abs", "sign"):
            return abs(arguments[0]) if name == "abs" else arguments[0].sgn()
        return getattr(arguments[0], name)() if len(arguments) == 1 and hasattr(arb, name) else arb.nan()


BALLS = Balls()


def ball_sign(value: Ball) -> int:
    if value.is_zero():
        return 0
    if value > 0 or value < 0:
        return 1 if value > 0 else -1
    raise Ambiguous


def enclosure(expr: sp.Expr, values: Mapping[sp.Symbol, sp.Expr] | None = None, bits: int = 256) -> Ball:
    """A ball that holds the value of `expr` at the given exact values."""
    values, inside = values or {}, expr.free_symbols
    symbols = [symbol for symbol in values if symbol in inside]
    with ctx.workprec(bits):
        inputs = Program([values[symbol] for symbol in symbols], []).run(BALLS, [])
        return Program([expr], symbols).run(BALLS, inputs)[0]


def midpoint(value: Ball) -> sp.Rational:
    mantissa, exponent = value.mid().man_exp()
    if abs(exponent) > _MAX_EXPONENT:
        raise TooLarge
    return sp.Integer(int(mantissa)) * sp.Integer(2) ** int(exponent)


def as_float(value: Ball, digits: int) -> sp.Float:
    mantissa, exponent = value.mid().man_exp()
    return sp.Float(sp.Float((int(mantissa < 0), abs(int(mantissa)), int(exponent)), digits + 20), digits)
