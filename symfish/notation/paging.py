"""Fits blocks to a width. Shared by all the renderers."""

from collections.abc import Iterable, Iterator

from symfish.notation.boxes import GAP, Box, Grid, Row, mark, row, words
from symfish.notation.breaking import Measure, break_lines
from symfish.notation.document import INLINE_EMS, Block, Display, Inline, Paragraph

_MAX_LINES = 30  # of one formula


def display_lines(display: Display, measure: Measure, limit: float) -> list[tuple[Box, bool]]:
    """Each line of a display, and whether it continues the formula above."""
    groups: list[Box] = []
    for formula in display.formulas:
        shared = row(groups[-1], GAP, formula) if groups and not display.stacked else None
        if shared is not None and measure(shared) <= limit and not has_grid(shared):
            groups[-1] = shared
        else:
            groups.append(formula)
    lines: list[tuple[Box, bool]] = []
    for index, group in enumerate(groups):
        end = display.end if index == len(groups) - 1 else ","
        parts = [group] if has_grid(group) else break_lines(group, measure, limit)
        if len(parts) > _MAX_LINES:
            parts = [*parts[:3], words(f"... ({len(parts) - 3} more lines are left out)")]
        if end and not has_grid(group):
            parts[-1] = row(parts[-1], mark(end))
        lines += [(part, position > 0) for position, part in enumerate(parts)]
    return lines


def has_grid(box: Box) -> bool:
    return isinstance(box, Grid) or (isinstance(box, Row) and any(isinstance(i, Grid) for i in box.items))


def with_long_formulas_displayed(blocks: Iterable[Block]) -> Iterator[Block]:
    """The blocks, with any formula too long for running text set on a line of its own."""
    for block in blocks:
        if not isinstance(block, Paragraph):
            yield block
            continue
        phrase: list[Inline] = []
        parts = list(block.phrase)
        while parts:
            part = parts.pop(0)
            if not isinstance(part, Box) or part.width() <= 1.5 * INLINE_EMS:
                phrase.append(part)
                continue
            end = ""
            if parts and isinstance(parts[0], str) and parts[0].startswith((".", ",", ";")):
                end, parts[0] = parts[0][0], parts[0][1:].lstrip()
            yield from (Paragraph(phrase), Display([part], end))
            phrase = []
        if any(part != "" for part in phrase):
            yield Paragraph(phrase)
