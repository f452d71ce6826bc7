"""Expressions in Python syntax, for JSON and for messages."""

from typing import Any

import sympy as sp
from sympy.printing.str import StrPrinter


class _Printer(StrPrinter):
    def _print_Exp1(self, expr: Any) -> str:
        return "exp(1)"  # E may be the user's effort

    def _print_ImaginaryUnit(self, expr: Any) -> str:
        return "1j"

    def _print_Abs(self, expr: Any) -> str:
        return f"abs({self._print(expr.args[0])})"

    def _print_LatticeOp(self, expr: Any) -> str:
        arguments = sorted(expr.args, key=sp.default_sort_key)
        return f"{type(expr).__name__.lower()}({self.stringify(arguments, ', ')})"

    _print_Min = _print_Max = _print_LatticeOp

    def _print_Factorial(self, expr: Any) -> str:
        return f"factorial({self._print(expr.args[0])})"

    def _print_Heaviside(self, expr: Any) -> str:
        return f"heaviside({self._print(expr.args[0])})"


def python_syntax(expr: sp.Expr) -> str:
    return str(_Printer().doprint(expr))
