"""A state's value some time ago, as a node of an expression."""

from collections.abc import Iterable
from typing import Any

import sympy as sp


class Delayed(sp.Function):
    """state(t - lag). A constant is its own past, so a value put in for the state replaces the whole."""

    nargs = 2

    @classmethod
    def eval(cls, state: sp.Expr, lag: sp.Expr) -> sp.Expr | None:
        return state if lag.is_zero or not state.is_Symbol else None

    def _eval_subs(self, old: sp.Expr, new: sp.Expr) -> sp.Expr | None:
        return new if old == self.args[0] else None

    def _sympystr(self, printer: Any) -> str:
        return f"{printer._print(self.args[0])}(t - {printer.parenthesize(self.args[1], 45)})"

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        text = rf"{printer._print(self.args[0])}\left(t - {printer.parenthesize(self.args[1], 45)}\right)"
        return text if exp is None else f"{text}^{{{exp}}}"


def delayed_values(exprs: Iterable[sp.Expr]) -> list[Delayed]:
    return list(sp.ordered({node for expr in exprs for node in expr.atoms(Delayed)}))


def earlier(expr: sp.Expr, lag: sp.Expr, states: Iterable[sp.Symbol], time: sp.Symbol) -> sp.Expr:
    """A whole formula, `lag` ago."""
    shifts = {node: Delayed(node.args[0], node.args[1] + lag) for node in delayed_values([expr])}
    return expr.xreplace({time: time - lag, **{state: Delayed(state, lag) for state in states}, **shifts})
