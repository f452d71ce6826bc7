"""Blocks as Markdown with $ mathematics, for notebooks and .md files."""

from collections.abc import Iterable

from symfish.notation.boxes import Box
from symfish.notation.document import Block, Bullets, Display, Heading, Paragraph, Phrase, Strong, Table
from symfish.notation.escaping import markdown_text
from symfish.notation.paging import with_long_formulas_displayed
from symfish.notation.to_latex import display_rows


def _safe(tex: str) -> str:
    """Mathematics without the characters that Markdown would take for emphasis, HTML or a table's bar."""
    for character, command in (("*", r"\ast "), ("<", r"\lt "), (">", r"\gt "), ("|", r"\vert ")):
        tex = tex.replace(character, command)
    return tex.strip()


def _phrase(phrase: Phrase) -> str:
    def part_markdown(part: str | Box | Strong) -> str:
        if isinstance(part, Box):
            return f"${_safe(part.tex())}$"
        return f"**{markdown_text(part.text)}**" if isinstance(part, Strong) else markdown_text(part)

    return "".join(map(part_markdown, phrase)).strip()


def _block(block: Block) -> str:
    if isinstance(block, Heading):
        return f"{'#' * (block.level + 1)} {_phrase(block.phrase)}"
    if isinstance(block, Paragraph):
        return _phrase(block.phrase)
    if isinstance(block, Bullets):
        return "\n".join(f"- {_phrase(item)}" for item in block.items)
    if isinstance(block, Display):
        rows = [_safe(line) for line in display_rows(block)]
        body = rows[0] if len(rows) == 1 else "\\begin{aligned}\n" + " \\\\\n".join(rows) + "\n\\end{aligned}"
        return f"$$\n{body}\n$$"
    if isinstance(block, Table):
        lines = [[_phrase(cell) for cell in cells] for cells in (block.header, *block.rows)]
        lines.insert(1, [":--"] * len(block.header))
        return "\n".join(f"| {' | '.join(cells)} |" for cells in lines)
    return ""


def to_markdown(blocks: Iterable[Block]) -> str:
    return "\n\n".join(filter(None, map(_block, with_long_formulas_displayed(blocks))))
