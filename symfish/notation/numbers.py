"""Numbers as a paper prints them."""

import math
from decimal import Decimal, localcontext
from typing import Any

import sympy as sp

from symfish.notation.boxes import NEGATIVE, PLUS_MINUS, TIMES, Box, Scripts, Spelled, digits, row
from symfish.notation.symbols import letter


def decimal_box(value: Decimal) -> Box:
    if value < 0:
        return row(NEGATIVE, decimal_box(value.copy_negate()))
    if value == 0:
        return digits("0")
    power = value.adjusted()
    if -5 < power < 12:
        plain = f"{value:f}"
        return digits(plain.rstrip("0").rstrip(".") if "." in plain else plain)
    figures = "".join(map(str, value.as_tuple().digits)).rstrip("0")
    mantissa = f"{figures[0]}.{figures[1:]}".rstrip(".")
    scale = Scripts(digits("10"), None, decimal_box(Decimal(power)))
    return Spelled(scale if mantissa == "1" else row(digits(mantissa), TIMES, scale), f"{mantissa}e{power}")


def exact_decimal(value: sp.Rational) -> Decimal | None:
    """The decimal that equals `value`, if a short one does."""
    with localcontext(prec=17):
        decimal = Decimal(value.p) / Decimal(value.q)
    return decimal if decimal.as_integer_ratio() == (value.p, value.q) else None


def rounded(value: Any, figures: int = 6) -> Box:
    """A real number, to `figures` significant figures."""
    if isinstance(value, float) and math.isinf(value):
        return row(NEGATIVE, letter("infty")) if value < 0 else letter("infty")
    decimal = Decimal(str(sp.Float(sp.N(value, figures + 15), figures + 15)))
    # A number that is written without a power of ten is not padded with zeros that are not its own.
    with localcontext(prec=max(figures, decimal.adjusted() + 1) if decimal.adjusted() < 12 else figures):
        return decimal_box(+decimal)


def conjugate_pair(value: complex, figures: int = 6) -> Box:
    """a ± bi, or a alone when b is zero."""
    if value.imag == 0:
        return rounded(value.real, figures)
    imaginary = row(PLUS_MINUS, rounded(abs(value.imag), figures), letter("i"))
    return row(rounded(value.real, figures), imaginary)
