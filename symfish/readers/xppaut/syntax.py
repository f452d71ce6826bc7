"""XPPAUT's formulas as trees.

Every operator groups from the left, ^ too. Comparisons bind as tightly as ^, & as * does, and | as + does.
"""

import re
from dataclasses import dataclass

from symfish.errors import InputError, Place, warn
from symfish.readers.text_scanner import NUMBER
from symfish.readers.tokens import MAX_NESTING

NAME = r"[^\W\d][\w.]*"
COMPARISONS = ("<", ">", "<=", ">=", "==", "!=")
_LEVELS = (("+", "-", "|"), ("*", "/", "&"), ("^", *COMPARISONS))
_CLAUSES = {"if": ("then", "else"), "sum": ("of",)}
_TOKEN = re.compile(rf"[iI]'|{NUMBER}|{NAME}|\*\*|[<>=!]=|\S")


@dataclass(frozen=True)
class Tree:
    """`kind` is number, name, call, prefix, chain or group. A chain has an operator between each two parts."""

    kind: str
    text: str = ""
    parts: tuple["Tree", ...] = ()
    operators: tuple[str, ...] = ()


def tree_of(text: str, place: Place) -> Tree:
    parser = _Parser(text, place)
    tree = parser.chain(0)
    if parser.tokens:
        raise parser.fault("An operator")
    return tree


class _Parser:
    def __init__(self, text: str, place: Place) -> None:
        self.tokens = ["^" if token == "**" else token for token in _TOKEN.findall(text)][::-1]
        self.place, self.depth, self.last = place, 0, ""

    def peek(self) -> str:
        return self.tokens[-1].lower() if self.tokens else ""

    def take(self) -> str:
        self.last = self.tokens.pop()
        return self.last

    def fault(self, wanted: str) -> InputError:
        where = f'before "{self.tokens[-1][:30]}"' if self.tokens else "at the end of the formula"
        return InputError(f"{wanted} is missing {where}.", self.place)

    def expect(self, token: str) -> None:
        if self.peek() != token:
            raise self.fault(f'A "{token}"')
        self.take()

    def chain(self, level: int) -> Tree:
        if level == len(_LEVELS):
            return self.operand()
        parts, operators = [self.prefixed(level)], list[str]()
        while self.peek() in _LEVELS[level]:
            operators.append(self.take())
            parts.append(self.prefixed(level))
        if not operators:
            return parts[0]
        self.warn_of_grouping(parts, operators)
        return Tree("chain", "", tuple(parts), tuple(operators))

    def prefixed(self, level: int) -> Tree:
        """A sign or `not` binds as * does. XPPAUT has no sign after an operator; there it takes the next operand."""
        if level == 0 or self.peek() not in ("-", "+", "not"):
            return self.chain(level + 1)
        if self.peek() == "not" and self.last.lower() not in ("", "(", ",", "|", "+"):
            raise InputError(f'XPPAUT misreads "not" after {self.last}. Write (not(...)).', self.place)
        operator = self.take().lower()
        self.deepen()
        inner = self.prefixed(level)
        self.depth -= 1
        if operator == "-":
            self.warn_of_grouping([inner], [operator])
        return Tree("prefix", operator, (inner,))

    def warn_of_grouping(self, parts: list[Tree], operators: list[str]) -> None:
        beside = [(part, operators[max(k - 1, 0) : k + 1]) for k, part in enumerate(parts)]
        if any(set(p.operators) & set(COMPARISONS) and set(near) - {"&", "|"} for p, near in beside) or (
            operators[0] in COMPARISONS and "^" in operators
        ):
            warn("XPPAUT compares before it adds or multiplies: a<b+c is (a<b)+c. It is read so.", self.place)
        elif operators.count("^") > 1:
            warn("XPPAUT reads a^b^c as (a^b)^c, and so it is read here.", self.place)

    def deepen(self) -> None:
        self.depth += 1
        if self.depth > MAX_NESTING:
            raise InputError(f"Brackets are nested beyond the limit of {MAX_NESTING} levels.", self.place)

    def bracket(self) -> list[Tree]:
        self.expect("(")
        self.deepen()
        parts = [self.chain(0)]
        while self.peek() == ",":
            self.take()
            parts.append(self.chain(0))
        self.depth -= 1
        if self.peek() != ")":
            raise self.fault('An operator or a ")"')
        self.take()
        return parts

    def single(self) -> Tree:
        first, *others = self.bracket()
        if others:
            raise InputError("A comma may stand only between a function's arguments.", self.place)
        return first

    def operand(self) -> Tree:
        if self.peek() == "(":
            return Tree("group", "", (self.single(),))
        if re.fullmatch(NUMBER, self.peek()):
            return Tree("number", self.take())
        if not self.tokens or not re.fullmatch(rf"{NAME}|[iI]'", self.tokens[-1]):
            raise self.fault("A number, a name or a bracket")
        name = self.take()
        if self.peek() != "(":
            return Tree("name", name)
        parts = self.bracket()
        for word in _CLAUSES.get(name.lower(), ()):
            self.expect(word)
            parts.append(self.single())
        return Tree("call", name, tuple(parts))
