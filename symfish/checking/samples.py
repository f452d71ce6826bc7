"""Values to try: the paper's own, then small round ones. Floats find candidates, and balls confirm them."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

import numpy as np
import sympy as sp
from flint import acb, arb, ctx, fmpq

from symfish.algebra.balls import BALLS, Ball, Balls, enclosure
from symfish.algebra.program import Program
from symfish.algebra.substitution import symbols_of
from symfish.checking.scope import Scope
from symfish.model.assumptions import excess
from symfish.simulation.compiled import ARRAYS

BITS = 320
Arrays = dict[sp.Symbol, Any]
_TIERS = (
    (1, 2, 3),
    (1, 2, 3, 4, 5, 0.5),
    (0.1, 0.2, 0.5, 1, 2, 3, 5, 10, 20),
    tuple(float(f"{digit}e{power}") for digit in (1, 2, 3, 5, 7) for power in range(-2, 3)),
    tuple(float(f"{digit}e{power}") for digit in (1, 2, 5) for power in range(-5, 6)),
)


class _Floats:
    def number(self, value: fmpq) -> Any:
        return np.float64(float(arb(value)))

    def integer_power(self, base: Any, exponent: int) -> Any:
        return base**exponent

    def call(self, name: str, *arguments: Any) -> Any:
        return (
            np.float64(np.pi)
            if name == "pi"
            else ARRAYS[name](*arguments)
            if name in ARRAYS
            else np.float64(np.nan)
        )


class _ComplexBalls(Balls):
    def number(self, value: fmpq) -> Any:
        return acb(value)

    def integer_power(self, base: Any, exponent: int) -> Any:
        return base**exponent

    def call(self, name: str, *arguments: Any) -> Any:
        if name in ("pow", "imaginaryunit"):
            return arguments[0] ** arguments[1] if arguments else acb(0, 1)
        return acb(super().call(name, *(a.real if a.imag.is_zero() else arb.nan() for a in arguments)))


FLOATS = _Floats()
program_of = lru_cache(maxsize=512)(Program)


def floats(exprs: Sequence[sp.Expr], arrays: Arrays) -> list[Any]:
    """NaN where an expression is undefined."""
    shape = np.broadcast_shapes((1,), *(np.shape(array) for array in arrays.values()))
    with np.errstate(all="ignore"):
        return [
            np.broadcast_to(v, shape)
            for v in program_of(tuple(exprs), tuple(arrays)).run(FLOATS, list(arrays.values()))
        ]


@dataclass(frozen=True)
class Sample:
    """Exact values, and balls for the states that only a relation fixes."""

    values: Mapping[sp.Symbol, sp.Expr]
    roots: Mapping[sp.Symbol, Ball] = field(default_factory=dict)
    is_papers: bool = False

    def balls(self, exprs: Sequence[sp.Expr], is_complex: bool = False) -> list[Ball]:
        """Arithmetic on the results needs `ctx.workprec(BITS)`."""
        with ctx.workprec(BITS):
            inputs = [
                arb(fmpq(v.p, v.q)) if v.is_Rational else enclosure(v, bits=BITS)
                for v in self.values.values()
            ]
            inputs += self.roots.values()
            program = program_of(tuple(exprs), (*self.values, *self.roots))
            return (
                program.run(_ComplexBalls(), list(map(acb, inputs)))
                if is_complex
                else program.run(BALLS, inputs)
            )

    def signs(self, exprs: Sequence[sp.Expr]) -> list[int]:
        """1 if positive, -1 if negative or not real, and 0 on a border."""
        return [
            1 if ball > 0 else -1 if ball < 0 or not ball.is_finite() else 0 for ball in self.balls(exprs)
        ]


def row_of(arrays: Arrays, index: int) -> dict[sp.Symbol, sp.Expr]:
    return {symbol: sp.Rational(repr(float(array[index]))) for symbol, array in arrays.items()}


class Space:
    """The model's parameters and the other symbols in some expressions, within what is assumed and given."""

    def __init__(self, scope: Scope, exprs: Iterable[sp.Expr], fixed: Iterable[sp.Symbol] = ()) -> None:
        self._drawn: dict[tuple[int, bool], Arrays] = {}
        model, self.ranges = scope.model, scope.ranges
        self.limits = [
            *map(excess, model.assume),
            *(expr for expr in scope.given if not expr.has(*model.states)),
        ]
        inside = symbols_of([*exprs, *self.limits]).difference(fixed)
        states = [state for state in model.states if state not in fixed] if inside & {*model.states} else []
        self.symbols = [*model.parameters, *states, *sp.ordered(inside - {*model.parameters, *states})]
        self.limits = [limit for limit in self.limits if limit.free_symbols <= set(self.symbols)]
        starts = {state: start.xreplace(dict(model.values)) for state, start in model.initial.items()}
        self.known = {
            s: v for s, v in {**model.values, **starts}.items() if s in self.symbols and v.is_number
        }
        self.is_valued = all(
            p in self.known for p in model.parameters if any(r.has(p) for r in model.rates.values())
        )

    def paper(self) -> list[dict[sp.Symbol, sp.Expr]]:
        """The paper's values, with round ones for the symbols that it gives none."""
        fills = [[sp.Integer(1 + (k * i + k) % 5) for i in range(len(self.symbols))] for k in range(4)]
        options = [
            {s: self.known.get(s, v) for s, v in zip(self.symbols, fill, strict=True)} for fill in fills
        ]
        others = [s for s in self.symbols if s not in self.ranges]
        options += [{**options[0], **dict(zip(others, fills[k], strict=False))} for k in (1, 2)]
        unique = [values for k, values in enumerate(options) if values not in options[:k]]
        return [values for values in unique if self.is_valued and self.allows(values)]

    def allows(self, values: Mapping[sp.Symbol, sp.Expr]) -> bool:
        return all(sign == 1 for sign in Sample(values).signs(self.limits))

    def draws(self, count: int, generic: bool = False) -> Arrays:
        """Seeded short decimals, the roundest first. Generic ones have four digits and no coincidence."""
        if (count, generic) not in self._drawn:
            self._drawn[count, generic] = self._draw(count, generic)
        return self._drawn[count, generic]

    def _draw(self, count: int, generic: bool) -> Arrays:
        generator, size = np.random.RandomState(len(self.symbols)), len(self.symbols)
        if generic:
            blocks = [
                significant(10 ** (generator.randn(size, count // 3) * spread), 4)
                for spread in (0.2, 0.6, 1.2)
            ]
        else:
            blocks = [
                generator.choice(tier, (size, count * share // 20))
                for tier, share in zip(_TIERS, (1, 2, 4, 6, 3), strict=True)
            ]
        if self.known:
            own = np.array([abs(float(self.known.get(s, 1))) or 1.0 for s in self.symbols])[:, None]
            factors = np.where(
                generator.rand(size, count // 5) < 0.3, 10 ** generator.randn(size, count // 5), 1
            )
            blocks.append(
                significant(own * factors * (1 + generic * generator.rand(size, 1) / 9), 4 if generic else 2)
            )
        table = np.hstack(blocks)
        for row, symbol in zip(table, self.symbols, strict=True):
            kind = self.ranges.get(symbol)
            row *= (
                -1
                if kind == "negative"
                else generator.choice((1, 1, 1, -1), len(row))
                if kind == "real"
                else 1
            )
        arrays = dict(zip(self.symbols, table, strict=True))
        return selected(arrays, np.all([margin > 0 for margin in floats(self.limits, arrays)], axis=0))


def selected(arrays: Arrays, keep: Any) -> Arrays:
    return {symbol: array[np.broadcast_to(keep, array.shape)] for symbol, array in arrays.items()}


def significant(values: Any, digits: int) -> Any:
    """The floats nearest to the values rounded, so that each prints as a short decimal."""
    with np.errstate(all="ignore"):
        shift = digits - 1 - np.floor(np.log10(np.abs(values), out=np.zeros_like(values), where=values != 0))
        scale = 10.0 ** np.abs(shift)
        return np.where(shift >= 0, np.round(values * scale) / scale, np.round(values / scale) * scale)
