"""A model in words and formulas."""

from typing import TYPE_CHECKING

import sympy as sp

from symfish.algebra.writing import length
from symfish.model.assumptions import parameter_range
from symfish.model.space import NO_FLUX, End, Space
from symfish.notation.boxes import JUXTAPOSE, LESS, MINUS, NEGATIVE, PLUS, Box, row
from symfish.notation.document import Block, Display, Inline, Paragraph, Phrase, Table, listed, sentence
from symfish.notation.expressions import is_negative_term
from symfish.notation.numbers import decimal_box, exact_decimal

if TYPE_CHECKING:
    from symfish.model.model import Model

_LONG = 40
_RANGES = {"nonnegative": "positive or zero", "negative": "negative", "real": "of either sign"}


def value_box(model: "Model", value: sp.Expr) -> Box:
    decimal = exact_decimal(value) if value.is_Rational else None
    return model._notation(value) if decimal is None else decimal_box(decimal)


def _shortened(model: "Model", expr: sp.Expr) -> sp.Expr:
    """A long formula with the model's own definitions put back, where it holds them as they stand."""
    if length(expr) <= _LONG:
        return expr
    names = {sign * e: sign * s for s, e in model.definitions.items() if length(e) > 3 for sign in (-1, 1)}
    return expr.func(*(part.xreplace(names) for part in expr.args))


def equations(model: "Model") -> Display:
    write, space = model._notation, model.space
    rows = [
        write.equation(write.partial(u, model.time), rate + space._term(u))
        if space
        else write.equation(write.rate_of(u), _shortened(model, rate))
        for u, rate in model.rates.items()
    ]
    return Display(rows, "," if space else ".", stacked=True)


def _condition(model: "Model", state: sp.Symbol, end: End, position: sp.Expr, x: sp.Symbol) -> Box:
    write, parts = model._notation, list[Box]()
    at = write.vector([position, model.time])
    for weight, what in ((end.slope, write.partial(state, x)), (end.value, write(state))):
        if weight != 0:
            size = -weight if is_negative_term(weight) else weight
            parts += [MINUS if size != weight else PLUS] if parts else [NEGATIVE] * (size != weight)
            parts += [write.factor(size), JUXTAPOSE] * (size != 1) + [what, at]
    return write.equation(row(*parts), end.total)


def habitat_blocks(model: "Model", space: Space) -> list[Block]:
    write, x = model._notation, space.variable
    if space.extent is None:
        return [Paragraph(["on the whole line."])]
    opening: Phrase = ["for ", row(write(space.extent[0]), LESS, write(x), LESS, write(space.extent[1]))]
    sites = [
        (u, end, at) for u, pair in space.ends.items() for end, at in zip(pair, space.extent, strict=True)
    ]
    shown = [_condition(model, *site, x) for site in sites if site[1] != NO_FLUX]
    if not shown:
        return [Paragraph([*opening, ", with no flux at the ends."])]
    is_closed = any(end == NO_FLUX and space.diffusion[u] != 0 for u, end, _ in sites)
    return sentence([*opening, ", with"], shown, ", and no flux elsewhere." if is_closed else ".")


def habitat_and_equations(model: "Model") -> list[Block]:
    return [equations(model), *(habitat_blocks(model, model.space) if model.space else ())]


def assumed(model: "Model") -> Phrase:
    """One sentence that says what is assumed of the parameters."""
    write = model._notation
    if not model.parameters:
        return ["The model has no parameters."]
    exceptions: list[Inline] = []
    for kind, words in _RANGES.items():
        names = [write(p) for p in model.parameters if parameter_range(model, p) == kind]
        if names:
            exceptions += [", and " if exceptions else ", except ", *listed(names), f" ({words})"]
    declared = [", with ", *listed(map(write, model.assume))] if model.assume else []
    return ["All parameters are taken as positive", *exceptions, *declared, "."]


def symbol_table(model: "Model") -> list[Block]:
    """Values and starts: as a table when the symbols have meanings, otherwise in a line."""
    write, known = model._notation, {**model.values, **model.initial}
    if model.meanings:
        rows: list[list[Phrase]] = [
            [[write(s)], [value_box(model, known[s])] if s in known else [], [model.meanings.get(s, "")]]
            for s in (*model.states, *model.parameters)
        ]
        return [Table([["Symbol"], ["Start or value"], ["Meaning"]], rows)]
    phrase: list[Inline] = []
    for opening, symbols in (("Values: ", model.parameters), ("Start: ", model.states)):
        pairs = [write.equation(s, value_box(model, known[s])) for s in symbols if s in known]
        phrase += [opening, *listed(pairs), ". "] if pairs else []
    return [Paragraph(phrase)] if phrase else []


def model_blocks(model: "Model") -> list[Block]:
    write = model._notation
    blocks = habitat_and_equations(model)
    if model.definitions:
        blocks += [
            Paragraph(["It defines"]),
            Display([write.equation(s, _shortened(model, e)) for s, e in model.definitions.items()]),
        ]
    if model.history:
        blocks += sentence(
            ["Before the start, the history is"], [write.equation(*pair) for pair in model.history.items()]
        )
    return [*blocks, Paragraph(assumed(model)), *symbol_table(model)]
