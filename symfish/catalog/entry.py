"""The form of a catalogue entry."""

from collections.abc import Mapping
from typing import Any

import sympy as sp

from symfish.model.model import Model


def entry(
    rates: Mapping[Any, sp.Expr], symbols: Mapping[sp.Symbol, tuple[Any, str]], **details: Any
) -> Model:
    """A model in which every symbol has a meaning, and a value or a start."""
    return Model(
        rates,
        {symbol: value for symbol, (value, _) in symbols.items() if symbol not in rates},
        {symbol: value for symbol, (value, _) in symbols.items() if symbol in rates},
        meanings={symbol: meaning for symbol, (_, meaning) in symbols.items()},
        **details,
    )
