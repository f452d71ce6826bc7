"""Model text to tokens."""

import re

from symfish.errors import warn
from symfish.notation.names import STAR
from symfish.readers.tokens import (
    DOT_ABOVE,
    OPERAND_ENDS,
    SUBSCRIPTS,
    SUPERSCRIPTS,
    Source,
    Token,
    check_count,
    superscript_tokens,
    symbol_token,
)

NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?"
TAG = r"\(\s*[1-9][0-9]*(?:\.[0-9]+)*[a-z]?\s*\)"
_LETTER = rf"[^\W\d_{SUBSCRIPTS}{SUPERSCRIPTS}]"
_PATTERN = re.compile(
    rf"""(?P<skip>[^\S\n]+|\#[^\n]*)
    |(?P<BREAK>\n)
    |(?P<tag>{TAG}(?=[^\S\n]*(?:\#[^\n]*)?$))
    |(?P<NUMBER>{NUMBER})
    |(?P<NAME>{_LETTER}{DOT_ABOVE}?(?:{_LETTER}|[0-9_{SUBSCRIPTS}])*
        (?:\^\*|\*(?=\s*(?:[/),^=<>;\]]|$)|\ [+-]\ ))?)
    |(?P<operator>∂(?:_[a-z]{{1,2}}(?![a-z])|_[a-z])?|∇)
    |(?P<superscript>[{SUPERSCRIPTS}]+)
    |(?P<root>√)
    |(?P<stop>\.(?=[^\S\n]*$))
    |(?P<symbol>\*\*|<=|>=|:=|\.[*/^]|.)""",
    re.VERBOSE | re.MULTILINE,
)


def scan_text(source: Source) -> list[Token]:
    tokens: list[Token] = []
    position, gap = 0, ""
    while match := _PATTERN.match(source.text, position):
        kind, text, place = match.lastgroup, match[0], source.place(position)
        position = match.end()
        if kind == "skip":
            gap += text
            continue
        if kind == "tag" and gap and tokens and tokens[-1].kind in OPERAND_ENDS and gap != " ":
            warn(f"{text} was read as an equation number. To multiply by it, write *{text}.", place)
        elif kind == "tag":
            if gap and tokens and tokens[-1].kind in OPERAND_ENDS:
                warn(f"{text} was read as a factor. If it is an equation number, remove it.", place)
            tokens.append(symbol_token("(", place, bool(gap)))
            position = match.start() + 1
        elif kind == "NAME":
            name = text.replace(DOT_ABOVE, "")
            name = name.rstrip("^*") + STAR if name.endswith("*") else name
            tokens.append(Token("NAME", name, place, bool(gap)))
            tokens += [Token("PRIME", "'", place)] if DOT_ABOVE in text else []
        elif kind in ("NUMBER", "BREAK"):
            tokens.append(Token(kind, text, place, bool(gap)))
        elif kind == "superscript":
            tokens += superscript_tokens(text, place)
        elif kind == "operator":
            tokens.append(Token("NAME", text, place, bool(gap)))
        elif kind == "root":
            tokens.append(Token("NAME", "sqrt", place, bool(gap)))
        elif kind == "symbol":
            tokens.append(symbol_token(text, place, bool(gap)))
        gap = ""
        check_count(tokens)
    return tokens
