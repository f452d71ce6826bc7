"""A model in words and formulas."""

from typing import TYPE_CHECKING

import sympy as sp

from symfish.model.assumptions import parameter_range
from symfish.notation.boxes import Box
from symfish.notation.document import Block, Display, Inline, Paragraph, Phrase, Table, listed, sentence
from symfish.notation.numbers import decimal_box, exact_decimal

if TYPE_CHECKING:
    from symfish.model.model import Model

_RANGES = {"nonnegative": "positive or zero", "negative": "negative", "real": "of either sign"}


def value_box(model: "Model", value: sp.Expr) -> Box:
    decimal = exact_decimal(value) if value.is_Rational else None
    return model._notation(value) if decimal is None else decimal_box(decimal)


def equations(model: "Model") -> Display:
    write = model._notation
    return Display(
        [write.equation(write.rate_of(state), rate) for state, rate in model.rates.items()], stacked=True
    )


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
    blocks: list[Block] = [equations(model)]
    if model.definitions:
        blocks += [
            Paragraph(["It defines"]),
            Display([write.equation(*d) for d in model.definitions.items()]),
        ]
    if model.history:
        blocks += sentence(
            ["Before the start, the history is"], [write.equation(*pair) for pair in model.history.items()]
        )
    return [*blocks, Paragraph(assumed(model)), *symbol_table(model)]
