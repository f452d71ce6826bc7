"""The lines of an .ode file, with continuations joined, comments dropped and arrays written out."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from symfish.errors import InputError, Place, warn
from symfish.readers.tokens import MAX_CHARACTERS, Source

MAX_LINES = 20_000
_RANGE = re.compile(r"\[\s*([+-]?[0-9]{1,9})\s*\.\.\s*([+-]?[0-9]{1,9})\s*\]")
_INDEX = re.compile(r"j\s*(?:([+*-])\s*([0-9]{1,9})\s*)?|\s*([+-]?[0-9]{1,9})\s*")
_COMMENTS = ("#", '"', "“", "”")


@dataclass(frozen=True)
class Line:
    """`is_array_start` marks x[1..9](0) = ..., the one kind of start whose formula XPPAUT evaluates."""

    text: str
    place: Place
    is_array_start: bool = False


def unsupported(feature: str, place: Place) -> InputError:
    return InputError(f"This uses {feature}, which symfish does not support.", place)


def lines(text: str, origin: Place) -> Iterator[Line]:
    """Lazily, since anything at all may follow `done`."""
    characters = 0
    for count, line in enumerate(_expanded(_joined(Source(text, origin).text, origin))):
        characters += len(line.text)
        if count > MAX_LINES or characters > MAX_CHARACTERS:
            raise InputError(
                f"With its arrays written out, the file is beyond the limit of {MAX_LINES} lines "
                f"and {MAX_CHARACTERS} characters.",
                line.place,
            )
        yield line


def _joined(text: str, origin: Place) -> Iterator[Line]:
    """A backslash anywhere ends its line and joins the next to it, even in a comment."""
    parts, first = list[str](), origin
    for number, physical in enumerate([*text.split("\n"), ""], 1):
        place = Place(origin.source, number)
        if not parts:
            first = place
        elif parts[0].lstrip().startswith(_COMMENTS) and not f"{physical}#".lstrip().startswith(_COMMENTS):
            warn("This line is skipped, as in XPPAUT: the backslash above makes it part of a comment.", place)
        kept, backslash, _ = physical.partition("\\")
        parts.append(kept)
        if backslash:
            continue
        whole, parts = "".join(parts), []
        if whole.startswith("#include "):
            raise unsupported("an included file (#include)", first)
        if re.search(r"(?i)\bint\s*[{\[](?!j|[^\]]*\.\.)", whole.partition("#")[0]) and whole[0] != '"':
            raise unsupported("a Volterra integral (int)", first)
        if whole.strip() and not whole.lstrip().startswith(_COMMENTS):
            yield Line(whole.partition("#")[0].rstrip(), first)


def _expanded(source: Iterator[Line]) -> Iterator[Line]:
    for line in source:
        ranges = list(_RANGE.finditer(line.text))
        if len(ranges) > 1:
            raise InputError("A line may have one range. Write [j] in place of the others.", line.place)
        indices: range | list[None] = [None]
        if ranges:
            low, high = map(int, ranges[0].groups())
            indices = range(low, high + 1) if low <= high else range(low, high - 1, -1)
        is_block = line.text.startswith("%")
        is_start = "](0)" in line.text and not is_block
        if is_block and not ranges:
            raise InputError(
                "A block opens with %[1..9] and closes with %. A comment starts with #.", line.place
            )
        if is_start and not ranges:
            raise InputError("XPPAUT skips a start such as x[3](0) = ... Write x3(0) = ...", line.place)
        body = _block(source, line) if is_block else [Line(_RANGE.sub("[j]", line.text), line.place)]
        for j in indices if body else ():
            yield from (Line(_indexed(each, j), each.place, is_start) for each in body)


def _block(source: Iterator[Line], opening: Line) -> list[Line]:
    body = list[Line]()
    for line in source:
        if line.text.startswith("%"):
            return body
        body.append(line)
    raise InputError("This block is never closed. End it with a line that holds only %.", opening.place)


def _indexed(line: Line, j: int | None) -> str:
    """Indices are replaced as text, so x[j+1] becomes the name x4, and [j] alone a number."""

    def number(brackets: re.Match[str]) -> str:
        match = _INDEX.fullmatch(brackets[1])
        if not match:
            raise InputError(
                f"XPPAUT cannot read the index {brackets[0][:30]}. "
                "It takes [j], [j+2], [j-2], [j*2], a whole number, or a range of them such as [1..9].",
                line.place,
            )
        if match[3]:
            return str(int(match[3]))
        if j is None:
            raise InputError("This uses [j], but has no range such as x[1..9].", line.place)
        step = int(match[2] or 0)
        return str(j * step if match[1] == "*" else j - step if match[1] == "-" else j + step)

    if line.text.count("[") > line.text.count("]"):
        raise InputError('A "[" is never closed. Add a "]".', line.place)
    return line.text if line.text.lstrip().startswith("@") else re.sub(r"\[([^\[\]]*)\]", number, line.text)
