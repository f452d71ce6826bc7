"""Tokens, which the text and LaTeX scanners both produce, and their grouping into statements."""

import bisect
import re
import unicodedata
from dataclasses import dataclass, replace

from symfish.errors import InputError, Place

MAX_CHARACTERS = 1_000_000
MAX_NAME = 300
MAX_TOKENS = 200_000
MAX_NESTING = 40
OPERAND_ENDS = ("NAME", "NUMBER", "CLOSE", "UNBAR", "PRIME")
RELATIONS = ("=", "<", ">", "<=", ">=")
_PAIRS = {"(": ")", "[": "]", "{": "}", "|": "|"}

# What a PDF, a word processor or another keyboard puts in place of plain characters.
_LOOKALIKES = {
    **dict.fromkeys("−–—‐‑‒﹣", "-"),
    **dict.fromkeys("×·⋅∙•∗⨯", "*"),
    **dict.fromkeys("÷⁄∕", "/"),
    **dict.fromkeys("′’‘´ʹʼ`", "'"),
    **dict.fromkeys("≤⩽≦", "<="),
    **dict.fromkeys("≥⩾≧", ">="),
    **dict.fromkeys("\u200b\u200c\u200d\u2060\ufeff\xad\u200e\u200f\u2061\u202a\u202c", ""),
    "\u2062": " ",
    "″": "''",
    "ˆ": "^",
    "∆": "Δ",
    "≔": "=",
}
SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻"
SUBSCRIPTS = "₀₁₂₃₄₅₆₇₈₉"
DOT_ABOVE = "\u0307"


@dataclass(frozen=True)
class Token:
    """`kind` is a terminal of the grammar, or RELATION, PRIME, BREAK (a line end) or END (a statement's end)."""

    kind: str
    text: str
    place: Place
    spaced: bool = False
    look: str = ""


class Source:
    """Text with look-alike characters made plain, which still knows where each character stood."""

    def __init__(self, text: str, origin: Place) -> None:
        if len(text) > MAX_CHARACTERS:
            raise InputError(f"The text is beyond the limit of {MAX_CHARACTERS} characters.", origin)
        self._origin = origin
        self._line_starts = [0, *(match.end() for match in re.finditer("\n", text))]
        pieces = [_plain(character) for character in text]
        self._offsets = [offset for offset, piece in enumerate(pieces) for _ in piece] + [len(text)]
        self.text = "".join(pieces)

    def place(self, position: int) -> Place:
        offset = self._offsets[min(position, len(self.text))]
        line = bisect.bisect_right(self._line_starts, offset) - 1
        first_column = max(self._origin.column, 1) if line == 0 else 1
        return Place(
            self._origin.source,
            max(self._origin.line, 1) + line,
            offset - self._line_starts[line] + first_column,
        )


def _plain(character: str) -> str:
    if character in _LOOKALIKES:
        return _LOOKALIKES[character]
    if character.isascii() or character in SUPERSCRIPTS + SUBSCRIPTS + "…":
        return character
    decomposed = unicodedata.normalize("NFKD", character)
    if decomposed.endswith(DOT_ABOVE):
        return decomposed
    if "⁄" in decomposed:
        return f"({decomposed.replace('⁄', '/')})"
    if unicodedata.decomposition(character).startswith("<super>"):
        return f"^{decomposed} "
    if unicodedata.decomposition(character).startswith("<sub>"):
        return f"_{decomposed}"
    return unicodedata.normalize("NFKC", character)


def check_count(tokens: list[Token]) -> None:
    if len(tokens) > MAX_TOKENS:
        raise InputError(
            f"The text is beyond the limit of {MAX_TOKENS} names, numbers and signs.", tokens[-1].place
        )


def superscript_tokens(text: str, place: Place) -> list[Token]:
    """⁻³ as ^ - 3."""
    match = re.fullmatch(r"([+−]?)(\d+)", unicodedata.normalize("NFKC", text))
    if not match:
        raise InputError(f'The superscript "{text}" is not a number. Write powers with ^.', place)
    sign = [Token("SIGN", match[1].replace("−", "-"), place)] if match[1] else []
    return [Token("POWER", "^", place), *sign, Token("NUMBER", match[2], place)]


def symbol_token(text: str, place: Place, spaced: bool) -> Token:
    """The token of an operator, bracket or separator."""
    kinds = {
        "SIGN": "+ -",
        "TIMES": "* / .* ./",
        "POWER": "^ ** .^",
        "OPEN": "( [ {",
        "CLOSE": ") ] }",
        "COMMA": ",",
    }
    kinds |= {"BAR": "|", "PRIME": "'", "END": ";", "RELATION": "= := < > <= >="}
    for kind, members in kinds.items():
        if text in members.split():
            return Token(kind, text.lstrip(".:"), place, spaced)
    shown = f'"{text}"' if text.isprintable() else f"U+{ord(text[0]):04X}"
    advice = {"%": " A comment starts with #.", "_": " A subscript needs a name before it."}.get(text, "")
    raise InputError(f"The character {shown} has no meaning in a formula.{advice}", place)


def statements(tokens: list[Token]) -> list[list[Token]]:
    """The tokens of each statement. A line goes on when one of the two lines has no = or inequality."""
    lines: list[list[Token]] = [[]]
    closed = [False]
    for token in tokens:
        if token.kind not in ("BREAK", "END"):
            lines[-1].append(token)
        elif lines[-1]:
            lines.append([])
            closed.append(token.kind == "END")
        else:
            closed[-1] |= token.kind == "END"
    joined: list[list[Token]] = []
    depth, has_relation = 0, False  # of the statement so far
    for line, after_end in zip(lines, closed, strict=True):
        if joined and line and not after_end and _continues(joined[-1][-1], depth, has_relation, line):
            joined[-1] += [replace(line[0], spaced=True), *line[1:]]
        elif line:
            joined.append(line)
            depth, has_relation = 0, False
        depth += sum((token.kind == "OPEN") - (token.kind == "CLOSE") for token in line)
        has_relation |= any(token.kind == "RELATION" for token in line)
    return [part for line in joined for part in split_at_commas(balanced(line))]


def _continues(last: Token, depth: int, has_relation: bool, line: list[Token]) -> bool:
    if any(token.kind == "RELATION" for token in line):
        return line[0].kind == "RELATION" and not has_relation
    return line[0].kind in ("SIGN", "TIMES", "CLOSE") or last.kind not in (*OPERAND_ENDS, "BAR") or depth > 0


def balanced(tokens: list[Token]) -> list[Token]:
    """The tokens with each | known as opening or closing, once all brackets are found to match."""
    opened: list[Token] = []
    checked: list[Token] = []
    for token in tokens:
        if token.kind == "BAR" and opened and opened[-1].text == "|" and checked[-1].kind in OPERAND_ENDS:
            token = replace(token, kind="UNBAR")
        if token.kind in ("OPEN", "BAR"):
            opened.append(token)
            if len(opened) > MAX_NESTING:
                raise InputError(
                    f"Brackets are nested beyond the limit of {MAX_NESTING} levels.", token.place
                )
        elif token.kind in ("CLOSE", "UNBAR"):
            if not opened:
                raise InputError(
                    f'This "{token.text}" closes nothing. Remove it or add its partner.', token.place
                )
            if _PAIRS[opened[-1].text] != token.text:
                break
            opened.pop()
        checked.append(token)
    if opened:
        last = opened[-1]
        raise InputError(f'This "{last.text}" is never closed. Add a "{_PAIRS[last.text]}".', last.place)
    return checked


def split_at_commas(tokens: list[Token]) -> list[list[Token]]:
    parts: list[list[Token]] = [[]]
    depth = 0
    for index, token in enumerate(tokens):
        depth += (token.kind == "OPEN") - (token.kind == "CLOSE")
        if token.kind != "COMMA" or depth:
            parts[-1].append(token)
            continue
        around = tokens[max(index - 1, 0) : index + 2]
        if [t.kind for t in around] == ["NUMBER", "COMMA", "NUMBER"] and not around[2].spaced:
            written = f"{around[0].text},{around[2].text}"
            advice = "Write decimals with a point, and large numbers without separators."
            raise InputError(f'"{written}" could be a decimal or a list. {advice}', token.place)
        parts.append([])
    return [part for part in parts if part]
