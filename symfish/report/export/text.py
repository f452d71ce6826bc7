"""A model as model text, which reads back as the same model."""

import re
from collections.abc import Iterator, Sequence
from typing import ClassVar

import sympy as sp

from symfish.algebra.partial import Partial
from symfish.errors import InputError, Place
from symfish.model.assumptions import parameter_range
from symfish.model.exact import FUNCTIONS
from symfish.model.model import Model
from symfish.model.space import NO_FLUX, Space
from symfish.notation.names import name_key
from symfish.readers.functions import CALLS
from symfish.readers.model_text import scan
from symfish.report.export.names import identifier, remarks, vetted_names
from symfish.report.export.syntax import ATOM, POWER, PRODUCT, Syntax, Written

_DERIVATIVES = ("t", "tt", "x", "xx", "y", "yy", "z", "zz")


class _Text(Syntax):
    functions: ClassVar = {
        **{name: name for name in FUNCTIONS},
        "sqrt": "sqrt",
        "factorial": "factorial",
        "ceiling": "ceil",
    }

    def whole(self, number: int) -> str:
        return str(number)

    def written(self, expr: sp.Basic) -> Written:
        text, level = super().written(expr)
        # A bare e^x would draw the reader's warning that e is not Euler's number.
        return (f"(e){text[1:]}" if level == POWER and text.startswith("e^") else text), level

    def function(self, expr: sp.Expr) -> Written:
        if isinstance(expr, Partial):
            inside, by = expr.args
            is_second = isinstance(inside, Partial)
            return (
                f"diff({self(inside.args[0] if is_second else inside)}, {self(by)}{', 2' * is_second})",
                ATOM,
            )
        is_plain_step = isinstance(expr, sp.Heaviside) and expr.args[1] == sp.S.Half
        return self.call(type(expr).__name__.lower(), expr.args[:1] if is_plain_step else expr.args)

    def delayed(self, state: sp.Symbol, lag: sp.Expr) -> str:
        return f"{self(state)}(t - {self.within(lag, PRODUCT)})"

    def cases(self, pieces: Sequence[tuple[sp.Expr, sp.Basic]]) -> str:
        return (
            f"piecewise({', '.join(self(part) for piece in pieces for part in piece if part is not sp.true)})"
        )

    def test(self, test: sp.Basic) -> str:
        if isinstance(test, sp.Ne):
            return f"not({self(test.lhs)} = {self(test.rhs)})"
        if test.is_Relational:
            return f"{self(test.lhs)} {test.rel_op.replace('==', '=')} {self(test.rhs)}"
        if isinstance(test, sp.And | sp.Or | sp.Not):
            return f"{type(test).__name__.lower()}({', '.join(map(self, test.args))})"
        return super().test(test)


def _spelling(name: str) -> str:
    try:
        is_one_name = re.fullmatch(r"\w+", name) and [t.text for t in scan(name, Place(""))] == [name]
    except InputError:
        is_one_name = False
    return name if is_one_name else identifier(name)


def _habitat(write: _Text, space: Space) -> Iterator[str]:
    if space.extent is None:
        return
    x, extent = write(space.variable), list(map(write, space.extent))
    yield f"{extent[0]} < {x} < {extent[1]}"
    for state, pair in space.ends.items():
        for end, place in zip(pair, extent, strict=True):
            traces = (f"{write(state)}({place}, t)", f"diff({write(state)}, {x})({place}, t)")
            terms = [
                trace if weight == 1 else f"{write.within(weight, PRODUCT)}*{trace}"
                for weight, trace in zip(end[:2], traces, strict=True)
                if weight != 0
            ]
            yield from [f"{' + '.join(terms)} = {write(end.total)}"] * (end != NO_FLUX)


def _assumptions(write: _Text, model: Model) -> Iterator[str]:
    """With those that a SymPy symbol carries, for which text has no other way."""
    yield from map(write, model.assume)
    real = list(model.real)
    for symbol in (p for p in model.parameters if p not in real and p != sp.Symbol(p.name)):
        kind = parameter_range(model, symbol)
        real += [symbol] * (kind == "real")
        if kind in ("negative", "nonnegative"):
            yield f"{write(symbol)} {'<' if kind == 'negative' else '>='} 0"
    yield from [f"real({', '.join(map(write, real))})"] * bool(real)


def model_text(model: Model) -> str:
    space = model.space
    slopes = [f"{state.name}_{by}" for state in model.states for by in _DERIVATIVES if space or by[1:]]
    steps = [p.name for p in model.parameters if p.name in ("dt", "dx", "dy", "dz") and p not in model.values]
    reserved = [*steps, "t", "pi", "diff", *CALLS, *slopes]
    names = vetted_names(model, reserved, spelling=_spelling, key=name_key)
    write = _Text(model, names)
    definitions = [f"{name} = {formula}" for name, formula in write.definitions(model.definitions)]
    rates = [
        f"{names[u]}' = "
        + write.sum([write(e) for e in (rate, space._term(u) if space else 0) if e != 0] or ["0"])
        for u, rate in model.rates.items()
    ]
    at = f"{names[space.variable]}, 0" if space else "0"
    groups = [
        [f"# {line}" for line in remarks(model, names)],
        [*rates, *definitions],
        [f"{names[p]} = {write(model.values[p])}" for p in model.parameters if p in model.values],
        list(_assumptions(write, model)),
        [
            *(_habitat(write, space) if space else ()),
            *(f"{names[u]}({at}) = {write(start)}" for u, start in model.initial.items()),
            *(f"{names[u]}(t <= 0) = {write(past)}" for u, past in model.history.items()),
        ],
    ]
    return "\n".join("".join(f"{line}\n" for line in group) for group in groups if group)
