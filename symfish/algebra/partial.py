"""A derivative along space, as a node of an expression."""

from typing import Any

import sympy as sp


class Partial(sp.Function):
    """The derivative of the first argument by the second. It stays as it is, since only a model knows what varies."""

    nargs = 2

    def _sympystr(self, printer: Any) -> str:
        return f"diff({printer._print(self.args[0])}, {printer._print(self.args[1])})"

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        inner, variable = map(printer._print, self.args)
        return rf"\partial_{{{variable}}}\left({inner}\right)" + (f"^{{{exp}}}" if exp else "")
