"""The user's names and remarks, made harmless in another language."""

import re
import textwrap
import unicodedata
from collections.abc import Callable, Iterable, Mapping

import sympy as sp

from symfish.model.model import Model
from symfish.notation.names import GREEK_NAMES


def ascii_text(text: str) -> str:
    spelled = "".join(GREEK_NAMES.get(c, c) for c in unicodedata.normalize("NFKD", text.replace("–", "-")))
    return spelled.encode("ascii", "ignore").decode()


def identifier(name: str) -> str:
    """ASCII letters, digits and underscores, with a letter first."""
    if re.fullmatch(r"[A-Za-z]\w*", name, re.ASCII):
        return name
    plain = re.sub(r"\W+", "_", ascii_text(name)).strip("_")
    return plain if plain[:1].isalpha() else f"v{plain}"


def vetted_names(
    model: Model,
    reserved: Iterable[str],
    *,
    spelling: Callable[[str], str] = identifier,
    key: Callable[[str], str] = str,
    length: int = 60,
) -> dict[sp.Symbol, str]:
    """A name for each symbol: its own where the language allows. Names with one `key` would be confused."""
    coordinate = [model.space.variable] if model.space else []
    symbols = [*model.states, *coordinate, *model.parameters, *model.definitions]
    taken, names = set(map(key, reserved)), {}
    for symbol in sorted(symbols, key=lambda s: spelling(s.name)[:length] != s.name or key(s.name) in taken):
        stem = spelling(symbol.name)
        name, count = stem[:length], 1
        while key(name) in taken:
            count += 1
            name = f"{stem[: length - len(str(count)) - 1]}_{count}"
        taken.add(key(name))
        names[symbol] = name
    return names


def remarks(model: Model, names: Mapping[sp.Symbol, str], more: Iterable[str] = ()) -> list[str]:
    """Lines for a comment. They hold no line end, and no backslash, which would join two lines in XPPAUT."""
    renamed = [f"{name} is {symbol.name}" for symbol, name in names.items() if name != symbol.name]
    paragraphs = [model.title, model.source, *model.notes]
    paragraphs += [
        f"{names[symbol]}: {meaning}" for symbol, meaning in model.meanings.items() if symbol in names
    ]
    paragraphs += [f"Renamed: {'; '.join(renamed)}."] * bool(renamed) + list(more)
    printable = (
        "".join(c if c.isprintable() and c != "\\" else " " for c in str(text)) for text in paragraphs
    )
    return [line for text in printable for line in textwrap.wrap(text, 100)]


def ascii_remarks(model: Model, names: Mapping[sp.Symbol, str], more: Iterable[str] = ()) -> list[str]:
    return [ascii_text(line).replace("\\", " ") for line in remarks(model, names, more)]
