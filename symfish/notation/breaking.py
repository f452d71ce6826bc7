"""Breaks a formula into lines that fit a width."""

from collections.abc import Callable
from html import escape

from symfish.notation import boxes as b
from symfish.notation.boxes import Box, Fence, Fraction, Glyph, Operator, Root, Row, Scripts, Spelled, row

Measure = Callable[[Box], float]
PAGE_EMS = 36.0
TERMINAL_COLUMNS = 100
_SLASH = Operator(r"\Big/", "<mo>/</mo>", "/", 0.9, 2)


def ems(box: Box) -> float:
    return box.width()


def columns(box: Box) -> float:
    return max(map(len, box.text().split("\n")))


def fits(box: Box) -> bool:
    """Whether a box stays on one line, both on the page and in a terminal."""
    return ems(box) <= PAGE_EMS and columns(box) <= TERMINAL_COLUMNS


def _bracket(character: str, side: str) -> Glyph:
    # \left and \right cannot span lines, so brackets that may be parted have a fixed size.
    mathml = f'<mo stretchy="true" minsize="1.6em" maxsize="1.6em">{escape(character)}</mo>'
    return Glyph(rf"\Big{side}{character}", mathml, character, 0.7)


def _opened(box: Box, measure: Measure, limit: float, depth: int) -> list[tuple[Box, int]]:
    """The box as a list of pieces no wider than `limit`, each with its depth in brackets."""
    if isinstance(box, Row):
        return [piece for item in box.items for piece in _opened(item, measure, limit, depth)]
    if measure(box) <= limit:
        return [(box, depth)]

    def inside(body: Box, pair: str = "()") -> list[tuple[Box, int]]:
        pieces = _opened(body, measure, limit, depth + 1)
        return [(_bracket(pair[0], "l"), depth), *pieces, (_bracket(pair[1], "r"), depth)]

    if isinstance(box, b.Cases):
        return inside(box.line.body)
    if isinstance(box, Fence):
        return inside(box.body, box.pair)
    if isinstance(box, Fraction):
        bottom = (
            inside(box.bottom) if isinstance(box.bottom, Row) else _opened(box.bottom, measure, limit, depth)
        )
        return [*inside(box.top), (_SLASH, depth), *bottom]
    if isinstance(box, b.Framed):
        return inside(box.body, "[]")
    if isinstance(box, Root):
        half = row(b.digits("1"), b.mark("/"), b.digits("2"))
        return _opened(Scripts(Fence(box.body), None, half), measure, limit, depth)
    if isinstance(box, Scripts) and isinstance(box.base, Fence):
        *pieces, (last, _) = inside(box.base.body, box.base.pair)
        return [*pieces, (Scripts(last, box.below, box.above), depth)]
    if isinstance(box, Spelled) and isinstance(box.look, Fraction):
        return inside(box.look)
    if isinstance(box, Glyph) and box.as_text.isdigit():
        groups: list[Box] = [b.digits(box.as_text[i : i + 10]) for i in range(0, len(box.as_text), 10)]
        return [(piece, depth) for group in groups for piece in (Operator("", "", "", 0, 3), group)][1:]
    return [(box, depth)]


def break_lines(box: Box, measure: Measure, limit: float) -> list[Box]:
    """Lines no wider than `limit`, each broken at the outermost operator that leaves it at least half full.

    A line may be shorter if that keeps the next term whole.
    """
    if measure(box) <= limit:
        return [box]
    pieces = _opened(box, measure, 0.8 * limit, 0)
    sizes = [measure(piece) for piece, _ in pieces]
    signs = [
        k for k, (p, depth) in enumerate(pieces) if isinstance(p, Operator) and p.rank <= 1 and not depth
    ]

    def term_size(first: int) -> float:
        return sum(sizes[first : next((k for k in signs if k > first), None)])

    lines: list[Box] = []
    start = 0
    while start < len(pieces):
        room, used, end = limit * (0.9 if lines else 1), 0.0, start
        breaks: list[tuple[bool, int, int, int]] = []
        while end < len(pieces) and (used <= room or not breaks):
            piece, depth = pieces[end]
            after_comma = end > start and pieces[end - 1][0] in (b.COMMA, b.SEMICOLON, b.GAP)
            if after_comma or (isinstance(piece, Operator) and end > start):
                rank = piece.rank if isinstance(piece, Operator) else 0
                keeps_a_term = (depth, rank) == (0, 1) and term_size(end) <= 0.9 * limit
                breaks.append(
                    (used < (0.2 if keeps_a_term else 0.45) * room, rank > 1, 4 * depth + rank, -end)
                )
            used += sizes[end]
            end += 1
        if used > room and breaks:
            early = all(choice[0] for choice in breaks)
            end = -(breaks[-1] if early else min(breaks))[-1]
        line = [piece for piece, _ in pieces[start:end]]
        if isinstance(line[0], Operator) and line[0].rank == 2 and line[0] != _SLASH:
            line[0] = b.TIMES
        lines.append(row(*line))
        start = end
    return lines
