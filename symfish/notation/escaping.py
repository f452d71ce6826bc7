"""Users' text made harmless in LaTeX and Markdown."""

import re
import unicodedata

from symfish.notation.names import GREEK_NAMES

_TEX = {character: "\\" + character for character in "#$%&_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\textquotedbl{}",
    "`": r"\textasciigrave{}",
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
    "–": "--",
    "—": "---",
    "−": r"\ensuremath{-}",
    "±": r"\ensuremath{\pm}",
    "×": r"\ensuremath{\times}",
    "≤": r"\ensuremath{\leq}",
    "≥": r"\ensuremath{\geq}",
    "∞": r"\ensuremath{\infty}",
    "→": r"\ensuremath{\to}",
    "‘": "`",
    "’": "'",
    "“": "``",
    "”": "''",
}


def _tex_character(character: str) -> str:
    if character in _TEX:
        return _TEX[character]
    if character.isspace():
        return " "
    if character in GREEK_NAMES:
        return rf"\ensuremath{{\{GREEK_NAMES[character]}}}"
    if " " < character <= "~" or ("À" <= character <= "ÿ" and character.isalpha()):
        return character
    # pdflatex stops at a character that it has no font for, so fall back on the base letter or the code.
    base = "".join(c for c in unicodedata.normalize("NFKD", character) if not unicodedata.combining(c))
    if base != character:
        return "".join(map(_tex_character, base))
    return f"(U+{ord(character):04X})"


def tex_text(text: str) -> str:
    """`text` for LaTeX's text mode. A very long word may break anywhere."""
    words = re.split(r"(\s)", text)
    return "".join(
        (r"\allowbreak{}" if len(word) > 24 else "").join(map(_tex_character, word)) for word in words
    )


def markdown_text(text: str) -> str:
    plain = re.sub(r"\s", " ", text).replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
    return re.sub(r"([\\`*_\[\]|$#~])", r"\\\1", plain)


def terminal_text(text: str) -> str:
    """`text` without control characters, which could move the cursor or recolour the screen."""
    return "".join(" " if unicodedata.category(c) == "Cc" else c for c in text)
