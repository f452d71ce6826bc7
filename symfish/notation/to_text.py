"""Blocks as terminal text."""

import textwrap
from collections.abc import Iterable

from symfish.notation.boxes import Box, Grid, Row, row
from symfish.notation.breaking import TERMINAL_COLUMNS, columns
from symfish.notation.document import Block, Bullets, Display, Heading, Paragraph, Phrase, Strong, Table
from symfish.notation.escaping import terminal_text
from symfish.notation.paging import display_lines, has_grid, with_long_formulas_displayed

_GLUE = "\N{NO-BREAK SPACE}"


def phrase_text(phrase: Phrase, space: str = " ") -> str:
    return "".join(
        part.text().replace(" ", space)
        if isinstance(part, Box)
        else terminal_text(part.text if isinstance(part, Strong) else part)
        for part in phrase
    )


def _wrapped(phrase: Phrase, width: int = TERMINAL_COLUMNS, first: str = "", later: str = "") -> list[str]:
    lines = textwrap.wrap(
        phrase_text(phrase, _GLUE),
        width,
        initial_indent=first,
        subsequent_indent=later,
        break_long_words=False,
        break_on_hyphens=False,
    )
    return [line.replace(_GLUE, " ") for line in lines]


def _matrix(box: Box) -> list[str]:
    items = box.items if isinstance(box, Row) else (box,)
    grid = next(item for item in items if isinstance(item, Grid))
    label = row(*items[: items.index(grid)]).text()
    lines = grid.text().split("\n")
    return [
        (label if i == (len(lines) - 1) // 2 else " " * len(label)) + line for i, line in enumerate(lines)
    ]


def _table(table: Table) -> list[str]:
    rows = [table.header, *table.rows]
    widths = [max(len(phrase_text(cell)) for cell in column) for column in zip(*rows, strict=True)]
    while sum(widths) + 2 * len(widths) > TERMINAL_COLUMNS + 2 and max(widths) > 24:
        widths[widths.index(max(widths))] -= 1
    wrapped = [[_wrapped(cell, max(w, 1)) for cell, w in zip(cells, widths, strict=True)] for cells in rows]
    widths = [
        max([0, *(len(line) for cell in column for line in cell)]) for column in zip(*wrapped, strict=True)
    ]
    wrapped.insert(1, [["-" * width] for width in widths])
    return [
        "  ".join(
            (cell[i] if i < len(cell) else "").ljust(width) for cell, width in zip(cells, widths, strict=True)
        ).rstrip()
        for cells in wrapped
        for i in range(max(map(len, cells)))
    ]


def _lines(block: Block) -> list[str]:
    if isinstance(block, Heading):
        title = phrase_text(block.phrase)
        return [title, "=-~"[min(block.level, 3) - 1] * len(title)]
    if isinstance(block, Paragraph):
        return _wrapped(block.phrase)
    if isinstance(block, Bullets):
        return [line for item in block.items for line in _wrapped(item, first="- ", later="  ")]
    if isinstance(block, Display):
        lines: list[str] = []
        for box, continues in display_lines(block, columns, TERMINAL_COLUMNS - 4):
            texts = _matrix(box) if has_grid(box) else [box.text().strip()]
            lines += [" " * (8 if continues else 4) + text for text in texts]
        return lines
    return _table(block) if isinstance(block, Table) else []


def to_text(blocks: Iterable[Block]) -> str:
    text, previous = "", None
    for block in with_long_formulas_displayed(blocks):
        lines = _lines(block)
        if not lines:
            continue
        # A display belongs to the sentence around it, so no blank line parts them.
        continues = isinstance(previous, Display) and previous.end != "." and not isinstance(block, Heading)
        lists = isinstance(block, Bullets) and isinstance(previous, Paragraph)
        tight = isinstance(block, Display) or lists or isinstance(previous, Heading) or continues
        text += ("\n" if tight else "\n\n") + "\n".join(lines)
        previous = block
    return text.lstrip("\n")
