"""What a model's assumptions settle of a list of conditions, and a formula's number at its values."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any

import sympy as sp

from symfish.algebra.polynomials import Ratio, TooLarge, Undefined, used
from symfish.algebra.proofs import Prover
from symfish.algebra.ring import Ring, count_atoms
from symfish.algebra.substitution import substitute
from symfish.algebra.writing import length, written
from symfish.model.assumptions import excess, parameter_range
from symfish.model.model import Model
from symfish.notation.boxes import APPROX, Box, row
from symfish.notation.document import Block, Phrase, sentence
from symfish.notation.expressions import Notation
from symfish.notation.numbers import rounded

NEVER = (sp.S.NegativeOne,)
_MAX_LENGTH = 400


def prover_of(model: Model, positive: Iterable[sp.Symbol] = ()) -> Prover:
    """It knows what is assumed of the parameters, and that these symbols are positive."""
    ranges: dict[sp.Symbol, str] = {p: parameter_range(model, p) for p in model.parameters}
    strict = [relation for relation in model.assume if isinstance(relation, sp.Gt | sp.Lt)]
    return Prover(ranges | dict.fromkeys(positive, "positive"), tuple(map(excess, strict)))


def factored(expr: sp.Expr) -> sp.Expr:
    """In lowest terms, even if that is longer. What is over the budget stays as it is."""
    if expr.is_Atom or length(expr) > _MAX_LENGTH:
        return expr
    ring = Ring(list(sp.ordered(expr.free_symbols)), count_atoms([expr]))
    with suppress(TooLarge, Undefined):
        value = ring.without_squared_radicals(ring.ratio(expr))
        if len(value) <= _MAX_LENGTH:
            forms = dict.fromkeys(written(ring, form) for form in (value, *_with_a_root_raised(ring, value)))
            return min(forms, key=length)
    return expr


def _with_a_root_raised(ring: Ring, value: Ratio) -> Iterator[Ratio]:
    """For each square root that is a factor below the bar, the same value with that root above it."""
    for generator in used(value.den.term_content()):
        if (square := ring.radical(generator)) is not None:
            radical = ring.variable(generator)
            above = ring.without_squared_radicals(Ratio.of(value.num) * radical)
            yield above * radical / (Ratio.of(value.den) * square)


def shortest(expr: sp.Expr) -> sp.Expr:
    return min(factored(expr), expr, key=length)


def root(expr: sp.Expr, prover: Prover) -> sp.Expr:
    """The square root, with the squares of what is positive taken out of it."""
    outside, inside = sp.S.One, sp.S.One
    for factor in sp.Mul.make_args(shortest(expr)):
        base, exponent = factor.as_base_exp()
        if exponent.is_even and (sign := prover.signs([base])[0]):
            outside *= (sign * base) ** (exponent // 2)
        else:
            inside *= factor
    return outside * sp.sqrt(inside)


def open_conditions(prover: Prover, positive: Iterable[sp.Expr]) -> tuple[sp.Expr, ...]:
    """The same conditions without those, and those factors, whose sign is known. NEVER if one is known to fail."""
    found: list[sp.Expr] = []
    for expr in positive:
        known = prover.given(*found)
        powers = [factor.as_base_exp() for factor in sp.Mul.make_args(factored(expr))]
        bases = [
            base ** (2 - k % 2) if k.is_Integer else base**k if not base.is_Number else base
            for base, k in powers
        ]
        rest = sp.Mul(
            *(b if sign is None else sign for b, sign in zip(bases, known.signs(bases), strict=True))
        )
        if (
            rest.free_symbols == expr.free_symbols
            and length(expr) <= length(rest) + 2
            and sp.fraction(expr)[1] == 1
        ):
            rest = expr
        sign = known.signs([rest])[0]
        if sign in (0, -1) or (sign is None and known.is_nonnegative(-rest)):
            return NEVER
        found += [rest] if sign is None and rest not in found else []
    return tuple(found)


def number_at(model: Model, expr: sp.Expr, more: Mapping[sp.Symbol, Any] | None = None) -> float | None:
    """None if a value is missing, or the number is not real."""
    value = substitute(expr, {**model.values, **{s: sp.Float(v, 20) for s, v in (more or {}).items()}})
    number = complex(value.evalf(20)) if value.is_number and not value.has(sp.zoo, sp.nan) else math.nan
    return number.real if math.isfinite(number.real) and not number.imag else None


def with_number(write: Notation, name: Any, formula: sp.Expr | None, value: float | None) -> Box:
    """name = formula ≈ value, with whichever of the two there is."""
    shown = write(name) if formula is None else write.equation(name, formula)
    is_plain = value is None or (formula is not None and formula.is_Integer)
    return shown if is_plain else row(shown, APPROX, rounded(value, 7))


def if_blocks(
    write: Notation,
    opening: Phrase,
    conditions: Sequence[sp.Expr],
    word: str = "if and only if",
    end: str = ".",
) -> list[Block]:
    """A sentence that ends in the conditions, or says that they always or never hold."""
    if conditions in ((), NEVER):
        return sentence(
            [*opening, " for", " no" if conditions else " all", " values of the parameters"], [], end
        )
    return sentence([*opening, f" {word}"], [write.positive(condition) for condition in conditions], end)
