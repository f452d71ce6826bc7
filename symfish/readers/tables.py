"""Tables of numbers, as people save or paste them."""

import csv
import re
import unicodedata
from collections import Counter
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path

from symfish.errors import InputError, Place, warn
from symfish.readers.decoding import plain_lines, read_text

_MISSING = {"", "-", "--", "---", ".", "?", "na", "n/a", "nan", "null", "none", "nd", "#n/a", "missing"}
_NUMERAL = re.compile(r"[+-]?(?:\d[\d.,' ]*|[.,]\d+)(?:[eE][+-]?\d{1,3})?")
_RULE = re.compile(r"(?:[-=_:|+\s]{3,}|\s*\\(?:begin|end|caption|label|centering)\b.*|\s*```.*)")
_UNITS = re.compile(
    r"\(.*\)|\[.*\]|-?|%|[mk]?g|t|tonnes?|tons?|lbs?|k?m[²³23]?|ha|[sdh]|min|(?:yr|year|month|week|day|hour)s?|\w+/\w+"
)
_MAX_CELL = 200  # characters in what may be a number
_DELIMITERS = ("\t", ";", "|", "&", ",", "  ", " ")
Row = tuple[int, list[str]]


@dataclass(frozen=True)
class DataTable:
    """Cells keep their printed digits, and an empty one is None. `places` has one place for each row."""

    header: tuple[str, ...]
    rows: tuple[tuple[Decimal | None, ...], ...]
    places: tuple[Place, ...]
    place: Place


def read_table(path: Path) -> DataTable:
    return parse_table(read_text(path), Place(str(path)))


def parse_table(text: str, origin: Place) -> DataTable:
    """The header is the last row before the numbers that has a name for each column. Rows above it are titles."""
    lines = [
        (number, re.sub(r"\\\\.*|\\(?:hline|\w+rule)\b", "", line))
        for number, line in enumerate(plain_lines(text).split("\n"), max(origin.line, 1))
    ]
    lines = [(number, line) for number, line in lines if line.strip() and not _RULE.fullmatch(line)]
    delimiter = max(_DELIMITERS, key=lambda delimiter: _fit(_split(lines[:60], delimiter)))
    rows = _split(lines, delimiter)
    first = next((i for i, (_, cells) in enumerate(rows) if _is_data(cells)), None)
    if first is None:
        raise InputError(
            "There is no row of numbers here. A table has a header, then a time and values in each row.",
            origin,
        )
    used = sorted({i for _, cells in rows[first:] if _is_data(cells) for i, cell in enumerate(cells) if cell})
    line, header = _header(rows[:first], used, Place(origin.source, rows[first][0]))
    # A first row with a faulty cell is still a row, and must not pass for a title.
    below = [
        row for k, row in enumerate(rows) if row[0] > line and (k >= first or any(map(_is_number, row[1])))
    ]
    body = _body([row for row in below if not re.match(r"#(?![A-Z/0]+[!?]|N/A)", row[1][0])], header, origin)
    used = _numeric_columns(body, header, Place(origin.source, line))
    mark = _decimal_mark(body, delimiter, origin)
    numbers = [
        tuple(
            _number(cells[i] if i < len(cells) else "", mark, header[i], Place(origin.source, number))
            for i in used
        )
        for number, cells in body
    ]
    places = tuple(Place(origin.source, number) for number, _ in body)
    return DataTable(tuple(header[i] for i in used), tuple(numbers), places, Place(origin.source, line))


def _split(lines: list[tuple[int, str]], delimiter: str) -> list[Row]:
    rows = []
    for number, line in lines:
        if delimiter.startswith(" "):
            cells = re.split(r"\s{2,}" if delimiter == "  " else r"[ \t]+", line.strip())
        else:
            try:
                cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
            except csv.Error:
                cells = [line]
        if any(cell.strip() for cell in cells):
            rows.append((number, [cell.strip() for cell in cells]))
    return rows


def _plain(cell: str) -> str:
    """A cell without the dress of a spreadsheet or a typesetter."""
    if len(cell) > _MAX_CELL:
        return "words"
    cell = re.sub(r"\s*[×x]\s*10(?=[⁻⁰¹²³⁴-⁹])", "e", cell)
    cell = re.sub("[−–—]", "-", unicodedata.normalize("NFKC", cell)).replace("’", "'").replace("\\,", " ")
    cell = re.sub(r"\s*(?:×|x|\*|\\times)\s*10\^\{?([+-]?\d+)\}?", r"e\1", cell)
    return re.sub(r"^[$'=\"\s]+|[$\"\s]+$|\s*\\?%$|[\u200b\ufeff]", "", cell)


def _is_number(cell: str) -> bool:
    return bool(_NUMERAL.fullmatch(_plain(cell)))


def _is_data(cells: list[str]) -> bool:
    filled = [cell for cell in cells if _plain(cell).lower() not in _MISSING]
    return (
        len(cells) > 1
        and bool(filled)
        and _is_number(filled[0])
        and 2 * sum(map(_is_number, filled)) >= len(filled)
    )


def _fit(rows: list[Row]) -> int:
    """How many rows are numbers, counted twice if a row of names is as wide as they are."""
    widths = Counter(len(cells) for _, cells in rows if _is_data(cells))
    if not widths:
        return 0
    width = widths.most_common(1)[0][0]
    named = any(len(cells) >= width and not _is_data(cells) for _, cells in rows)
    return widths.total() * (1 + named)


def _header(above: list[Row], used: list[int], place: Place) -> Row:
    """NumPy writes its header as a comment, and some people write a row of units below theirs."""
    above = [
        (n, [cells[0].lstrip("# "), *cells[1:]] if cells[0] != "#" else cells[1:])
        for n, cells in above
        if cells != ["#"]
    ]
    named = [
        (n, c)
        for n, c in above
        if len(c) > used[-1] and all(c[i] for i in used[1:]) and not any(map(_is_number, c))
    ]
    while named[1:] and all(map(_UNITS.fullmatch, named[-1][1])):
        named.pop()
    if named:
        return named[-1]
    if above and len(above[-1][1]) > 1:
        advice = "Name each column. If commas are decimal marks, put ; or tabs between the columns."
        raise InputError(f"This row has numbers in more columns than the header names. {advice}", place)
    raise InputError("The table has no header. Put a row such as t,x,y above the numbers.", place)


def _body(rows: list[Row], header: list[str], origin: Place) -> list[Row]:
    """The rows of numbers. Words below them are a footnote, but among them they are a fault."""
    rows = [(number, cells) for number, cells in rows if cells != header]
    last = max(i for i, (_, cells) in enumerate(rows) if _is_data(cells) or _is_number(cells[0]))
    for number, cells in rows[: last + 1]:
        if any(cell for i, cell in enumerate(cells) if i >= len(header)):
            raise InputError(
                "This row has more cells than the header has names.", Place(origin.source, number)
            )
    if rows[last + 1 :]:
        warn("The text below the numbers was left out.", Place(origin.source, rows[last + 1][0]))
    return rows[: last + 1]


def _numeric_columns(rows: list[Row], header: list[str], place: Place) -> list[int]:
    """A column of nothing but words holds remarks."""
    kept = []
    for i, name in enumerate(header):
        filled = [
            cells[i] for _, cells in rows if i < len(cells) and _plain(cells[i]).lower() not in _MISSING
        ]
        if filled and not any(re.search(r"\d", cell) for cell in filled):
            warn(f'The column "{name[:30]}" holds no numbers, and was left out.', place)
        elif filled or name:
            kept.append(i)
    return kept


def _decimal_mark(rows: list[Row], delimiter: str, origin: Place) -> str:
    """Told from the cells that can be read in one way only, such as 0,5 or 1,234.5."""
    evidence: dict[str, tuple[int, str]] = {}
    doubtful = None
    for number, cell in (
        (number, _plain(cell)) for number, cells in rows for cell in cells if _is_number(cell)
    ):
        marks = re.findall("[.,]", cell)
        if len(marks) == 1 and re.fullmatch(r"[+-]?[1-9]\d{0,2}[.,]\d{3}", cell):
            doubtful = doubtful or ((number, cell) if "," in cell else None)
        elif marks:
            is_grouping = len(marks) > 1 and len(set(marks)) == 1
            evidence.setdefault(".,".replace(marks[0], "") if is_grouping else marks[-1], (number, cell))
    if len(evidence) > 1:
        (_, one), (number, other) = sorted(evidence.values())
        raise InputError(
            f'"{one}" and "{other}" use different decimal marks. Use one throughout.',
            Place(origin.source, number),
        )
    if evidence or doubtful is None:
        return next(iter(evidence), ".")
    if delimiter == ";":  # spreadsheets part columns by ; just where the comma is the decimal mark
        return ","
    advice = "Write decimals with a point, and large numbers without separators."
    raise InputError(
        f'"{doubtful[1]}" could be a decimal or thousands. {advice}', Place(origin.source, doubtful[0])
    )


def _number(cell: str, mark: str, column: str, place: Place) -> Decimal | None:
    plain = _plain(cell)
    if plain.lower() in _MISSING:
        return None
    group = "[,' ]" if mark == "." else "[.' ]"
    whole = rf"(?:\d{{1,3}}(?:{group}\d{{2,3}})*{group}\d{{3}}|\d*)"
    if (
        len(plain) > 100
        or not _is_number(cell)
        or not re.fullmatch(rf"[+-]?{whole}(?:[{mark}]\d*)?(?:[eE][+-]?\d+)?", plain)
    ):
        raise InputError(
            f'"{cell[:30]}" in the column {column[:30]} is not a number. Correct it, or leave the cell empty.',
            place,
        )
    value = Decimal(re.sub(group, "", plain).replace(mark, "."))
    if abs(value.adjusted()) > 300:
        raise InputError(f'"{cell}" is beyond the range of floating-point numbers.', place)
    return value
