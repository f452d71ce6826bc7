"""The look of a symbol: from its name, or from a LaTeX name that the user chose."""

import re
from functools import lru_cache
from html import escape

from symfish.errors import InputError
from symfish.notation.boxes import Box, Glyph, Row, Scripts, digits, mark, row
from symfish.notation.escaping import tex_text
from symfish.notation.names import GREEK, GREEK_NAMES, split_name

_LETTERS = GREEK | {"phi": "ϕ", "epsilon": "ϵ", "varphi": "φ", "varepsilon": "ε", "vartheta": "ϑ"}
_LETTERS |= {"varrho": "ϱ", "ell": "ℓ", "infty": "∞", "partial": "∂"}
_ACCENTS = {"hat": "^", "widehat": "^", "bar": "¯", "overline": "¯", "tilde": "~", "widetilde": "~"}
_ACCENTS |= {"dot": "˙", "ddot": "¨", "check": "ˇ", "vec": "→"}
_FONTS = {"mathrm": "normal", "text": "normal", "mathit": "italic", "mathbf": "bold", "mathcal": "script"}
_FONTS |= {"mathbb": "double-struck", "mathsf": "sans-serif"}
_SCRIPT_CAPITALS = "𝒜ℬ𝒞𝒟ℰℱ𝒢ℋℐ𝒥𝒦ℒℳ𝒩𝒪𝒫𝒬ℛ𝒮𝒯𝒰𝒱𝒲𝒳𝒴𝒵"
ASTERISK = Glyph("*", '<mo lspace="0" rspace="0">∗</mo>', "*", 0.6)


def _letter_widths(word: str) -> float:
    return sum(1.1 if c in "MW" else 0.9 if c.isupper() or c in "mw" else 0.6 for c in word)


def upright(word: str) -> Glyph:
    """A word in roman type, such as a function's name."""
    plain = word.isascii() and word.isalnum()
    tex = rf"\mathrm{{{word}}}" if plain else rf"\text{{{tex_text(word)}}}"
    width = _letter_widths(word) if word.isascii() else 4.5 * len(word)
    return Glyph(tex, f'<mi mathvariant="normal">{escape(word)}</mi>', word, width)


def letter(word: str) -> Box:
    """A stem or subscript: a Latin or Greek letter, digits, or a word."""
    word = GREEK_NAMES.get(word, word)
    if word in _LETTERS:
        upper = ' mathvariant="normal"' if word[0].isupper() else ""
        return Glyph(
            f"\\{word} ", f"<mi{upper}>{_LETTERS[word]}</mi>", _LETTERS[word], 0.8 if upper else 0.65
        )
    if word.isascii() and word.isdigit():
        return digits(word)
    if word.isascii() and word.isalpha() and len(word) == 1:
        return Glyph(word, f"<mi>{word}</mi>", word, _letter_widths(word))
    if len(word) > 1 and any(c in GREEK_NAMES for c in word):
        return Row(tuple(map(letter, word)))
    return upright(word)


@lru_cache(maxsize=4096)
def default_look(name: str) -> Box:
    stem, subscript = split_name(name)
    return Scripts(letter(stem), letter(subscript)) if subscript else letter(stem)


@lru_cache(maxsize=1024)
def latex_look(source: str) -> Box:
    """Read a symbol's LaTeX name. Only letters, accents, fonts and scripts pass, so it can hold no command."""
    if len(source) > 120:
        raise InputError("A LaTeX name may have 120 characters at most.")
    tokens = re.findall(r"\\[A-Za-z]+|\S", source.strip("$"))[::-1]

    def refuse(what: str) -> InputError:
        return InputError(
            f'The LaTeX name "{source}" has {what}. Use letters, digits, subscripts, superscripts, '
            r"accents such as \hat and fonts such as \mathcal."
        )

    def item() -> Box:
        if not tokens:
            raise refuse("an unfinished group")
        token = tokens.pop()
        command = token[1:] if token.startswith("\\") else ""
        if token == "{":
            body = sequence()
            if not tokens:
                raise refuse("an unclosed brace")
            tokens.pop()
            return body
        if command in _ACCENTS:
            body = item()
            mathml = f'<mover accent="true">{body.mathml()}<mo>{_ACCENTS[command]}</mo></mover>'
            return Glyph(f"{token}{{{body.tex()}}}", mathml, body.text(), body.width())
        if command in _FONTS:
            word = item().text()
            if not (word.isascii() and word.isalnum()):
                raise refuse(f"more than plain letters inside {token}")
            shown = word
            if command == "mathcal":
                shown = re.sub("[A-Z]", lambda match: _SCRIPT_CAPITALS[ord(match[0]) - 65], word)
            mathml = f'<mi mathvariant="{_FONTS[command]}">{shown}</mi>'
            return Glyph(f"{token}{{{word}}}", mathml, word, 1.1 * _letter_widths(word))
        if command in ("max", "min"):
            return upright(command)
        if command in _LETTERS or token.isalnum():
            return letter(command or token)
        if token in ("*", r"\ast", r"\star"):
            return ASTERISK
        if token in ",+-()'":
            return mark(token)
        raise refuse(f'"{token}"')

    def sequence() -> Box:
        items: list[Box] = []
        while tokens and tokens[-1] != "}":
            base, scripts = item(), {}
            while tokens and tokens[-1] in "_^" and tokens[-1] not in scripts:
                sign = tokens.pop()
                scripts[sign] = item()
            items.append(Scripts(base, scripts.get("_"), scripts.get("^")) if scripts else base)
        if not items:
            raise refuse("an empty group")
        return row(*items)

    look = sequence()
    if tokens:
        raise refuse("a stray closing brace")
    return look


def with_star(look: Box) -> Box:
    if isinstance(look, Scripts) and look.above is None:
        return Scripts(look.base, look.below, ASTERISK)
    return Scripts(look, None, ASTERISK)
