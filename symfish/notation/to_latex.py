"""Blocks as the body of a LaTeX document, which needs amsmath, array, booktabs and longtable."""

from collections.abc import Iterable, Sequence

from symfish.notation.boxes import Box
from symfish.notation.breaking import PAGE_EMS, break_lines, ems
from symfish.notation.document import (
    Block,
    Bullets,
    Display,
    Heading,
    Paragraph,
    Phrase,
    Strong,
    Table,
    opens_a_topic,
)
from symfish.notation.escaping import tex_text
from symfish.notation.paging import display_lines, with_long_formulas_displayed

_TABLE_EMS = 42.0
_COLUMN_GAP = 1.1
_SHORT_TABLE = 16  # rows


def _phrase(phrase: Phrase, limit: float = PAGE_EMS - 4) -> str:
    def part_tex(part: str | Box | Strong) -> str:
        if isinstance(part, Box):
            return " ".join(f"${line.tex().strip()}$" for line in break_lines(part, ems, limit))
        return rf"\textbf{{{tex_text(part.text)}}}" if isinstance(part, Strong) else tex_text(part)

    return "".join(map(part_tex, phrase))


def display_rows(display: Display) -> list[str]:
    """The rows of an align environment."""
    lines = display_lines(display, ems, PAGE_EMS)
    if len(lines) == 1:
        return [lines[0][0].tex()]
    return [(r"&\qquad{}" if continues else "&") + box.tex() for box, continues in lines]


def _display(display: Display) -> str:
    rows = display_rows(display)
    if len(rows) == 1:
        return f"\\[\n{rows[0]}\n\\]"
    return "\\begin{align*}\n" + " \\\\\n".join(rows) + "\n\\end{align*}"


def _phrase_ems(phrase: Phrase) -> float:
    texts = (part.text if isinstance(part, Strong) else part for part in phrase)
    return sum(
        part.width()
        if isinstance(part, Box)
        else sum(0.85 if c.isupper() or c in "mw" else 0.55 for c in part)
        for part in texts
    )


def _table(table: Table) -> str:
    rows = [table.header, *table.rows]
    natural = [max(map(_phrase_ems, column)) for column in zip(*rows, strict=True)]
    widths = list(natural)
    # Words wrap before formulas do.
    formulas = [
        max([0, *(p.width() for cell in column for p in cell if isinstance(p, Box))])
        for column in zip(*rows, strict=True)
    ]
    for floors in ([max(width, 7.0) for width in formulas], [10.0] * len(widths)):
        while sum(widths) + _COLUMN_GAP * len(widths) > _TABLE_EMS:
            slack = [width - floor for width, floor in zip(widths, floors, strict=True)]
            if max(slack) < 0.5:
                break
            widths[slack.index(max(slack))] -= 0.5
    # A table that is still too wide is cut into several, each of which repeats the first column.
    parts: list[list[int]] = [[0]]
    for column in range(1, len(widths)):
        if sum(widths[c] + _COLUMN_GAP for c in [*parts[-1], column]) > _TABLE_EMS:
            parts.append([0])
        parts[-1].append(column)

    def line(cells: Sequence[Phrase], part: list[int]) -> str:
        return " & ".join(_phrase(cells[c], widths[c] + 0.01) for c in part) + r" \\"

    # Only a table that may pass a page's end is a longtable, whose columns take two runs of LaTeX to settle.
    is_short = len(table.rows) <= _SHORT_TABLE and widths == natural

    def typeset(part: list[int]) -> str:
        shape = "".join(
            "l" if widths[c] == natural[c] else rf">{{\raggedright\arraybackslash}}p{{{widths[c]:.1f}em}}"
            for c in part
        )
        kind, rule = ("tabular", r"\midrule") if is_short else ("longtable", r"\midrule\endhead")
        head = [rf"\begin{{{kind}}}{{@{{}}{shape}@{{}}}}", r"\toprule", line(table.header, part), rule]
        body = [line(cells, part) for cells in table.rows]
        text = "\n".join([*head, *body, r"\bottomrule", rf"\end{{{kind}}}"])
        return f"\\begin{{center}}\n{text}\n\\end{{center}}" if is_short else text

    return "\n".join(map(typeset, parts))


def _block(block: Block) -> str:
    if isinstance(block, Heading):
        command = ("section", "subsection", "subsubsection")[min(block.level, 3) - 1]
        return f"\\{command}*{{{_phrase(block.phrase)}}}"
    if isinstance(block, Paragraph):
        return _phrase(block.phrase)
    if isinstance(block, Bullets):
        items = [f"\\item{{}} {_phrase(item)}" for item in block.items]
        return "\n".join([r"\begin{itemize}", *items, r"\end{itemize}"])
    if isinstance(block, Display):
        return _display(block)
    if isinstance(block, Table):
        return _table(block)
    picture = rf"\includegraphics[width=0.7\linewidth]{{{block.source}}}"
    return f"\\begin{{center}}\n{picture}\\\\*\n{tex_text(block.caption)}\n\\end{{center}}"


def to_latex(blocks: Iterable[Block]) -> str:
    text, previous = "", None
    for block in with_long_formulas_displayed(blocks):
        tight = isinstance(block, Display) or (isinstance(previous, Display) and isinstance(block, Paragraph))
        spaced = opens_a_topic(block) and not isinstance(previous, Heading | None)
        text += ("\n\n\\medskip\n" if spaced else "\n" if tight else "\n\n") + _block(block)
        previous = block
    return text.lstrip("\n")
