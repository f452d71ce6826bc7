"""LaTeX, as papers write it, to the tokens of model text."""

import re
from collections.abc import Iterable

from symfish.errors import InputError, suggestion, warn
from symfish.notation.names import GREEK, STAR, VARIANTS, name_key
from symfish.readers.functions import CALLS
from symfish.readers.text_scanner import NUMBER, TAG
from symfish.readers.tokens import (
    MAX_NESTING,
    OPERAND_ENDS,
    SUBSCRIPTS,
    SUPERSCRIPTS,
    Source,
    Token,
    check_count,
    superscript_tokens,
    symbol_token,
)

_LETTER = rf"[^\W\d_{SUBSCRIPTS}{SUPERSCRIPTS}]"
_WORD = rf"{_LETTER}(?:{_LETTER}|[0-9])*"
_FONT = r"\\(?:math(?:rm|it|bf|sf|cal|bb|scr)|text(?:rm|it|bf)?|mbox|operatorname|boldsymbol|bm)\s*"
_DOTS = r"(?:\\[lc]?dots|\.{2,}|…)"
_SPACE = r"(?:[^\S\n]|[&~]|\\[,;:! ]|\\q?quad|\\hfill|\\hspace\*?\{[^{}]*\})"
_LINE_END = r"(?=\s*(?:$|\\\\|\$|\\\]|\\end\b|%))"
_SKIPPED = re.compile(
    rf"""(?:{_SPACE}|%[^\n]*|\#[^\n]*
    |\\(?:label|tag\*?|eqno)\s*\{{[^{{}}]*\}}
    |\\(?:left|right)\s*\.
    |\\(?:nonumber|notag|displaystyle|textstyle|limits|rm|it)(?![A-Za-z])
    |\\left\s*\\\{{(?=\s*\\begin)
    |(?:(?<=aligned\}})|(?<=array\}})|(?<=cases\}}))\s*\\right\s*\\\}}
    |\\(?:left|right|[Bb]igg?[lrm]?)(?![A-Za-z]))+""",
    re.VERBOSE,
)
_TAG = re.compile(rf"(?:[.,]?(?:{_SPACE}|{_DOTS})*+(?:\\text\{{)?{TAG}\}}?){_LINE_END}", re.MULTILINE)
_ENVIRONMENTS = (
    "align|aligned|alignat|equation|eqnarray|gather|gathered|split|cases|dcases|array|multline|subequations"
)
_BOUNDARY = re.compile(
    rf"""\$+|\\[][()]|\\(?:begin|end)\s*\{{(?:{_ENVIRONMENTS})\*?\}}(?:\{{[lcr\d|@\ ]+\}})?
    |{_FONT}\{{\s*,?\s*(?:and|where|with)\s*:?\s*\}}""",
    re.VERBOSE,
)
_STAR = r"(?:\*|\\ast|\\star)"
_SYMBOLS = {
    "cdot": "*",
    "times": "*",
    "ast": "*",
    "div": "/",
    "lt": "<",
    "gt": ">",
    "coloneqq": "=",
    "equiv": "=",
}
_SYMBOLS |= dict.fromkeys(("le", "leq", "leqslant"), "<=") | dict.fromkeys(("ge", "geq", "geqslant"), ">=")
_SYMBOLS |= dict.fromkeys(("vert", "lvert", "rvert"), "|") | {
    "{": "(",
    "}": ")",
    "lbrace": "(",
    "rbrace": ")",
}
_SYMBOLS |= {"lbrack": "[", "rbrack": "]", "prime": "'"}
_ACCENTS = {
    "bar": "bar",
    "overline": "bar",
    "hat": "hat",
    "widehat": "hat",
    "tilde": "tilde",
    "widetilde": "tilde",
}
_LETTER_COMMANDS = {*GREEK, *VARIANTS, "ell"}


def is_latex(text: str) -> bool:
    return bool(re.search(r"[\\$]|[_^]\s*\{|\}\s*_", re.sub(r"#[^\n]*", "", text)))


def scan_latex(source: Source, words: Iterable[str] = ()) -> list[Token]:
    """Letters side by side multiply, unless they spell a function, a Greek letter or a declared name."""
    declared = re.findall(
        rf"(?:^|[;,$])[^\S\n]*({_WORD})(?:_\w+)?\s*+(?:'|\([^()]*\))?\s*=", source.text, re.MULTILINE
    )
    scanner = _Scanner(source, {*CALLS, *GREEK, "diff", "real", *declared, *words})
    while scanner.position < len(source.text):
        scanner.step()
    return scanner.tokens


class _Scanner:
    def __init__(self, source: Source, words: set[str]) -> None:
        self.source, self.text, self.words = source, source.text, words
        self.tokens: list[Token] = []
        self.position = self.start = self.depth = 0
        self.spaced = False

    def take(self, pattern: str | re.Pattern[str]) -> re.Match[str] | None:
        match = re.compile(pattern).match(self.text, self.position)
        if match:
            self.position = match.end()
        return match

    def error(self, cause: str) -> InputError:
        return InputError(cause, self.source.place(self.start))

    def emit(self, kind: str, text: str, look: str = "") -> None:
        self.tokens.append(Token(kind, text, self.source.place(self.start), self.spaced, look))
        self.spaced = False

    def symbols(self, *texts: str) -> None:
        for text in texts:
            self.tokens.append(symbol_token(text, self.source.place(self.start), self.spaced))
            self.spaced = False

    def step(self) -> None:
        """Read one construct."""
        self.start = self.position
        check_count(self.tokens)
        if self.equation_number():
            return
        if self.take(_SKIPPED):
            self.spaced |= not self.text.startswith(("\\left", "\\big", "\\Big"), self.start)
        elif self.take(_BOUNDARY) or self.take(r"\n|\\\\\*?(?:\[[-.\d]+[a-z]{2}\])?"):
            self.emit("BREAK", "\n")
        elif match := self.take(NUMBER):
            self.emit("NUMBER", match[0])
        elif self.name():
            pass
        elif self.take(r"\^\s*(?:\\prime|\{\s*\\prime\s*\})"):
            self.symbols("'")
        elif self.take(rf"(?:\||\\r?vert)\s*_\s*\{{\s*{_LETTER}\s*="):
            self.symbols("(")
            self.rest_of_group(self.start)
            self.symbols(",")
            self.emit("NAME", "t")
            self.symbols(")")
        elif self.take(r"\^"):
            self.exponent()
        elif match := self.take(rf"[{SUPERSCRIPTS}]+"):
            self.tokens += superscript_tokens(match[0], self.source.place(self.start))
        elif match := self.take(r"\\([A-Za-z]+|.)"):
            self.command(match[1])
        elif not self.take(re.compile(rf"\.{_LINE_END}", re.MULTILINE)):
            match = self.take(r"\*\*|<=|>=|:=|.")
            self.symbols(match[0] if match else "")

    def equation_number(self) -> bool:
        match = _TAG.match(self.text, self.position)
        after_operand = bool(self.tokens) and self.tokens[-1].kind in OPERAND_ENDS
        alone = bool(self.tokens) and self.tokens[-1].kind == "BREAK"
        if not match or self.depth or not (after_operand or alone):
            return False
        gap = match[0][: match[0].index("(")]
        if after_operand and gap in ("", " ", r"\,"):
            if gap:
                warn(
                    f"{match[0].strip()} was read as a factor. If it is an equation number, remove it.",
                    self.source.place(self.start),
                )
            return False
        self.position = match.end()
        return True

    def deepen(self) -> None:
        """An argument in braces counts twice."""
        self.depth += 1
        if self.depth > 2 * MAX_NESTING:
            raise self.error(f"Groups are nested beyond the limit of {MAX_NESTING} levels.")

    def argument(self) -> None:
        """One TeX argument, as an invisible group: what stands in braces, or else a single character or command."""
        self.take(r"\s*")
        self.deepen()
        opening = self.position
        self.symbols("{")
        if self.take(r"\{"):
            self.rest_of_group(opening)
        elif match := self.take(r"[0-9]"):
            self.emit("NUMBER", match[0])
        elif match := self.take(rf"{_LETTER}|\\({'|'.join(_LETTER_COMMANDS)})(?![A-Za-z])"):
            self.emit("NAME", match[1] or match[0])
        elif self.text.startswith("\\", self.position):
            self.step()
        else:
            raise self.error("An argument is missing here. Put it in braces.")
        self.symbols("}")
        self.depth -= 1

    def rest_of_group(self, opening: int, closer: str = "}") -> None:
        first, braces = len(self.tokens), 0
        self.deepen()
        while braces or not self.text.startswith(closer, self.position):
            if self.position >= len(self.text):
                raise InputError(f'This group is never closed. Add a "{closer}".', self.source.place(opening))
            count = len(self.tokens)
            self.step()
            braces += sum((token.text == "{") - (token.text == "}") for token in self.tokens[count:])
        self.depth -= 1
        self.start = self.position
        self.position += 1
        self.tokens[first:] = [token for token in self.tokens[first:] if token.kind != "BREAK"]

    def exponent(self) -> None:
        self.symbols("^")
        if re.compile(r"\s*[0-9][0-9.]*[0-9]").match(self.text, self.position):
            raise self.error(
                "LaTeX raises only the first digit of this exponent. Put the exponent in braces."
            )
        if not re.compile(r"\s*[-(]").match(self.text, self.position):
            self.argument()

    def command(self, name: str) -> None:
        if name in _SYMBOLS:
            self.symbols(_SYMBOLS[name])
        elif name in ("frac", "dfrac", "tfrac", "cfrac"):
            self.symbols("{")
            self.argument()
            self.symbols("/")
            self.argument()
            self.symbols("}")
        elif name == "sqrt":
            self.root()
        elif name in ("dot", "ddot"):
            self.dotted(name)
        elif name == "log" and (base := self.take(r"_(?:\{\s*(10|2|e)\s*\}|(2|e))")):
            self.emit("NAME", "log" + (base[1] or base[2]).strip("e"))
        elif name in CALLS:
            self.emit("NAME", name)
        elif re.fullmatch(_FONT, f"\\{name}"):
            raise self.error(
                rf"Words in \{name} cannot be part of a formula. Remove them or make them a comment."
            )
        else:
            hint = suggestion(
                f"\\{name}", (f"\\{known}" for known in (*_LETTER_COMMANDS, *CALLS, *_SYMBOLS, "frac"))
            )
            raise self.error(rf"The command \{name} is not one that formulas may use.{hint}")

    def root(self) -> None:
        first, opening = len(self.tokens), self.position
        if not self.take(r"\s*\["):
            self.symbols("{")
            self.emit("NAME", "sqrt")
            self.argument()
            self.symbols("}")
            return
        self.rest_of_group(opening, "]")
        index, self.tokens[first:] = self.tokens[first:], []
        self.symbols("{")
        self.argument()
        self.symbols("^", "{")
        self.emit("NUMBER", "1")
        self.symbols("/", "{")
        self.tokens += index
        self.symbols("}", "}", "}")

    def dotted(self, command: str) -> None:
        self.take(r"\s*")
        opening = self.position
        braced = re.compile(r"\{\s*\\?\w+\s*\}\s*[_^]").match(self.text, opening) is None and self.take(
            r"\{\s*"
        )
        if not self.name() or (braced and not self.take(r"\s*\}")):
            raise self.error(rf"\{command} must stand over a single name.")
        self.symbols(*("'" if command == "dot" else "''"))

    def stem(self) -> tuple[str, str] | None:
        """A name without its scripts, and its LaTeX if that cannot be told from the name."""
        if match := self.take(r"(\\partial(?![A-Za-z])|∂)|\\nabla(?![A-Za-z])|∇"):
            return "∂" if match[1] else "∇", ""
        letters = "|".join(_LETTER_COMMANDS)
        single = rf"({_LETTER})|\\({letters})(?![A-Za-z])"
        if match := self.take(rf"\{{\s*(?:{single})\s*\}}(?=\s*[_^])") or self.take(
            rf"()\\({letters})(?![A-Za-z])"
        ):
            return match[1] or match[2], ""
        if match := self.take(
            rf"\\({'|'.join(_ACCENTS)})\s*(?:\{{\s*(?:{single})(_\w|_\{{\w+\}})?\s*\}}|{single})"
        ):
            base = match[2] or match[3] or match[5] or match[6]
            tex = base if len(base) == 1 else f"\\{base}"
            subscript = re.sub("[{}]", "", match[4] or "")
            return base + _ACCENTS[match[1]] + subscript, f"\\{match[1]}{{{tex}}}{match[4] or ''}"
        if match := self.take(rf"({_FONT})\{{\s*(?:({_WORD})|\\({letters}))\s*\}}"):
            word = match[2] or match[3]
            return word, (rf"\mathcal{{{word}}}" if "cal" in match[1] else "")
        word = re.compile(_WORD).match(self.text, self.position)
        if word is None:
            return None
        plain = word[0].rstrip("0123456789")
        whole = word[0] in self.words or (plain in self.words and plain not in CALLS)
        # A function's name may follow a product without a space, as in `a xexp(y)`.
        match = self.take(_WORD if whole else rf"(?:exp|sqrt|ln|log|sin|cos|tanh?)(?=\()|{_LETTER}[0-9]*")
        return (match[0], "") if match else None

    def name(self) -> bool:
        stem = self.stem()
        if stem is None:
            return False
        name, look = stem
        subscript, star, powers = "", "", []
        while True:
            if not subscript and (
                match := self.take(
                    rf"\s*_\s*(\{{(?:[^{{}}]|\{{[^{{}}]*\}})*\}}|{_FONT}\{{\w+\}}|\\[A-Za-z]+|[0-9]+|{_LETTER})|([{SUBSCRIPTS}]+)"
                )
            ):
                subscript = re.sub(rf"{_FONT}|\\rm\b|[\\{{}}\s,]", "", match[1] or match[2])
                if not subscript.isalnum():
                    raise self.error(f'The subscript "{subscript}" is not made of letters and digits.')
            elif self.take(rf"\s*\^\s*(?:{_STAR}|\{{\s*{_STAR}\s*\}})"):
                star = STAR
            elif match := self.take(rf"\s*\^\s*\{{\s*{_STAR}\s*\^?\{{?([0-9]+)\}}?\s*\}}"):
                star, powers = STAR, [match[1]]
            elif self.take(r"\s*\^\s*(?:0(?![0-9.])|\{\s*0\s*\})"):
                subscript += "0"  # x^0 names a starting value; nobody writes it to mean 1
            elif not subscript and (match := self.take(r"\^(?:([0-9])|\{([0-9]+)\})(?=_)")):
                powers = [match[1] or match[2]]
            else:
                break
        look = f"{look}_{{{subscript}}}" if look and subscript else look
        name = f"{name}_{subscript}" if subscript else name
        self.emit("NAME", (name_key(name) if name.startswith("var") else name) + star, look)
        for number in powers:
            self.symbols("^")
            self.emit("NUMBER", number)
        return True
