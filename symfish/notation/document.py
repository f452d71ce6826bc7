"""The blocks of which every result's prose is made, before it is rendered in any format."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from symfish.notation.boxes import Box, is_cramped


@dataclass(frozen=True)
class Strong:
    text: str


Inline = str | Box | Strong
Phrase = Sequence[Inline]


@dataclass(frozen=True)
class Heading:
    level: int
    phrase: Phrase


@dataclass(frozen=True)
class Paragraph:
    phrase: Phrase


@dataclass(frozen=True)
class Display:
    """Displayed formulas. Short ones share a line unless `stacked`; the last is followed by `end`."""

    formulas: Sequence[Box]
    end: str = "."
    stacked: bool = False


@dataclass(frozen=True)
class Bullets:
    items: Sequence[Phrase]


@dataclass(frozen=True)
class Table:
    header: Sequence[Phrase]
    rows: Sequence[Sequence[Phrase]]


@dataclass(frozen=True)
class Picture:
    """A drawing, ready for the one format that is being written: inline SVG, or the name of a PDF file."""

    source: str
    caption: str


Block = Heading | Paragraph | Display | Bullets | Table | Picture
INLINE_EMS = 15.0


def opens_a_topic(block: Block) -> bool:
    return isinstance(block, Paragraph) and any(isinstance(part, Strong) for part in block.phrase[:3])


def listed(items: Iterable[Inline], word: str = "and") -> list[Inline]:
    """a, b and c."""
    entries = list(items)
    phrase: list[Inline] = []
    for index, entry in enumerate(entries):
        if index:
            phrase.append(f" {word} " if index == len(entries) - 1 else ", ")
        phrase.append(entry)
    return phrase


def sentence(opening: Phrase, formulas: Sequence[Box], end: str = ".") -> list[Block]:
    """A sentence that ends in formulas: in the line when they are few and short, otherwise displayed."""
    if len(formulas) <= 3 and all(
        formula.width() <= INLINE_EMS and not is_cramped(formula) for formula in formulas
    ):
        return [Paragraph([*opening, *[" "] * bool(opening and formulas), *listed(formulas), end])]
    return [Paragraph(opening), Display(formulas, end)]


def run_on(blocks: Iterable[Block]) -> list[Block]:
    """The blocks with neighbouring paragraphs joined into one."""
    joined: list[Block] = []
    for block in blocks:
        if isinstance(block, Paragraph) and joined and isinstance(joined[-1], Paragraph):
            joined[-1] = Paragraph([*joined[-1].phrase, " ", *block.phrase])
        else:
            joined.append(block)
    return joined


def counted(number: int, singular: str, plural: str = "") -> str:
    return f"{number or 'no'} {singular if number == 1 else plural or singular + 's'}"
