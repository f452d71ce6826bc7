"""Blocks as HTML with MathML, which browsers typeset with no script and no network."""

from collections.abc import Iterable
from html import escape

from symfish.notation.boxes import Box
from symfish.notation.breaking import PAGE_EMS, ems
from symfish.notation.document import Block, Bullets, Display, Heading, Paragraph, Phrase, Strong, Table
from symfish.notation.paging import display_lines, with_long_formulas_displayed


def _math(box: Box, style: str = "") -> str:
    source = f'<annotation encoding="application/x-tex">{escape(box.tex())}</annotation>'
    return f"<math{style}><semantics><mrow>{box.mathml()}</mrow>{source}</semantics></math>"


def phrase_html(phrase: Phrase) -> str:
    def part_html(part: str | Box | Strong) -> str:
        if isinstance(part, Box):
            return _math(part)
        return f"<strong>{escape(part.text)}</strong>" if isinstance(part, Strong) else escape(part)

    return "".join(map(part_html, phrase))


def _block(block: Block) -> str:
    if isinstance(block, Heading):
        return f"<h{block.level + 1}>{phrase_html(block.phrase)}</h{block.level + 1}>"
    if isinstance(block, Paragraph):
        return f"<p>{phrase_html(block.phrase)}</p>"
    if isinstance(block, Bullets):
        return f"<ul>{''.join(f'<li>{phrase_html(item)}</li>' for item in block.items)}</ul>"
    if isinstance(block, Display):
        lines = (
            f'<div class="{"continued" if continues else "line"}">'
            + _math(box, ' displaystyle="true"')
            + "</div>"
            for box, continues in display_lines(block, ems, PAGE_EMS)
        )
        return f'<div class="display">{"".join(lines)}</div>'
    if isinstance(block, Table):
        rows = [
            "<tr>" + "".join(f"<{tag}>{phrase_html(cell)}</{tag}>" for cell in cells) + "</tr>"
            for tag, cells in [("th", block.header), *(("td", cells) for cells in block.rows)]
        ]
        return f'<div class="table"><table>{"".join(rows)}</table></div>'
    return f"<figure>{block.source}<figcaption>{escape(block.caption)}</figcaption></figure>"


def to_html(blocks: Iterable[Block]) -> str:
    return "\n".join(map(_block, with_long_formulas_displayed(blocks)))
