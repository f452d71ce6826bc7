"""The layout of a formula as a tree of boxes, each of which knows its three renderings and its width.

Widths are in ems of Computer Modern and err on the wide side, so that line breaking needs no TeX run.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from html import escape


class Box(ABC):
    @abstractmethod
    def tex(self) -> str: ...

    @abstractmethod
    def mathml(self) -> str: ...

    @abstractmethod
    def text(self) -> str: ...

    @abstractmethod
    def width(self) -> float: ...

    def tall(self) -> bool:
        return False


@dataclass(frozen=True)
class Glyph(Box):
    """A leaf, with its renderings spelled out."""

    as_tex: str
    as_mathml: str
    as_text: str
    ems: float

    def tex(self) -> str:
        return self.as_tex

    def mathml(self) -> str:
        return self.as_mathml

    def text(self) -> str:
        return self.as_text

    def width(self) -> float:
        return self.ems


@dataclass(frozen=True)
class Operator(Glyph):
    """A glyph before which a line may break; the lower the rank, the better the break."""

    rank: int = 1


def operator(character: str, tex: str = "", text: str = "", rank: int = 1) -> Operator:
    mathml = f'<mo form="infix">{escape(character)}</mo>'
    return Operator(f" {tex or character} ", mathml, f" {text or character} ", 1.35, rank)


PLUS = operator("+")
MINUS = operator("−", "-", "-")
TIMES = operator("×", r"\times", "*", rank=2)
EQUALS = operator("=", rank=0)
APPROX = operator("≈", r"\approx", "=", rank=0)
NOT_EQUAL = operator("≠", r"\neq", "!=", rank=0)
GREATER = operator(">", rank=0)
LESS = operator("<", rank=0)
AT_LEAST = operator("≥", r"\geq", ">=", rank=0)
AT_MOST = operator("≤", r"\leq", "<=", rank=0)
PLUS_MINUS = operator("±", r"\pm", "±")
NEGATIVE = Glyph("-", '<mo form="prefix">−</mo>', "-", 0.8)
PARTIAL = Glyph(r"\partial ", "<mi>∂</mi>", "∂", 0.6)
JUXTAPOSE = Operator(" ", '<mspace width="0.08em"></mspace>', " ", 0.0, 2)
COMMA = Glyph(r",\,", '<mo>,</mo><mspace width="0.2em"></mspace>', ", ", 0.8)
GAP = Glyph(r",\qquad ", '<mo>,</mo><mspace width="2em"></mspace>', ",   ", 2.5)
SEMICOLON = Glyph(r";\ ", '<mo>;</mo><mspace width="0.3em"></mspace>', "; ", 0.9)
SPACE = Operator(r"\ ", '<mspace width="0.33em"></mspace>', " ", 0.33, 1)


def words(text: str) -> Glyph:
    """Plain words of our own inside a formula."""
    return Glyph(rf"\text{{{text}}}", f"<mtext>{text}</mtext>", text, 0.55 * len(text))


def mark(character: str) -> Glyph:
    """Punctuation or another character that is the same in all renderings."""
    return Glyph(character, f'<mo lspace="0" rspace="0">{escape(character)}</mo>', character, 0.5)


def digits(number: str) -> Glyph:
    return Glyph(number, f"<mn>{number}</mn>", number, 0.5 * len(number))


@dataclass(frozen=True)
class Spelled(Box):
    """A box that reads differently in a terminal, as a name does that keeps the user's spelling."""

    look: Box
    spelling: str

    def tex(self) -> str:
        return self.look.tex()

    def mathml(self) -> str:
        return self.look.mathml()

    def text(self) -> str:
        return self.spelling

    def width(self) -> float:
        return self.look.width()

    def tall(self) -> bool:
        return self.look.tall()


@dataclass(frozen=True)
class Row(Box):
    items: tuple[Box, ...]

    def tex(self) -> str:
        return "".join(item.tex() for item in self.items)

    def mathml(self) -> str:
        return f"<mrow>{''.join(item.mathml() for item in self.items)}</mrow>"

    def text(self) -> str:
        return "".join(item.text() for item in self.items)

    def width(self) -> float:
        return sum(item.width() for item in self.items)

    def tall(self) -> bool:
        return any(item.tall() for item in self.items)


def row(*items: Box) -> Box:
    flat = [part for item in items for part in (item.items if isinstance(item, Row) else (item,))]
    return flat[0] if len(flat) == 1 else Row(tuple(flat))


def joined(separator: Box, items: list[Box]) -> Box:
    return row(*[part for item in items for part in (separator, item)][1:])


@dataclass(frozen=True)
class Fence(Box):
    body: Box
    pair: str = "()"

    def tex(self) -> str:
        left, right = (r"\left", r"\right") if self.tall() else ("", "")
        return f"{left}{self.pair[0]}{self.body.tex()}{right}{self.pair[1]}"

    def mathml(self) -> str:
        stretch = "" if self.tall() else ' stretchy="false"'
        left, right = (f'<mo lspace="0" rspace="0"{stretch}>{side}</mo>' for side in self.pair)
        return f"<mrow>{left}{self.body.mathml()}{right}</mrow>"

    def text(self) -> str:
        return f"{self.pair[0]}{self.body.text()}{self.pair[1]}"

    def width(self) -> float:
        return self.body.width() + (1.9 if self.tall() else 0.8)

    def tall(self) -> bool:
        return self.body.tall()


def is_cramped(box: Box) -> bool:
    """Whether a formula holds a fraction so long that it would be hard to read in running text."""
    if isinstance(box, Cases):
        return True
    if isinstance(box, Fraction):
        return box.width() > 4.6 or box.top.tall() or box.bottom.tall()
    inner = (
        box.items if isinstance(box, Row) else (getattr(box, name, None) for name in ("body", "look", "base"))
    )
    return any(part is not None and is_cramped(part) for part in inner)


def is_sum(box: Box) -> bool:
    return isinstance(box, Row) and any(item in (PLUS, MINUS) for item in box.items)


def _unit(box: Box) -> str:
    """Text that can follow a / or ^ without changing its meaning."""
    return f"({box.text()})" if isinstance(box, Row | Fraction) else box.text()


@dataclass(frozen=True)
class Fraction(Box):
    top: Box
    bottom: Box

    def tex(self) -> str:
        return rf"\frac{{{self.top.tex()}}}{{{self.bottom.tex()}}}"

    def mathml(self) -> str:
        return f"<mfrac><mrow>{self.top.mathml()}</mrow><mrow>{self.bottom.mathml()}</mrow></mfrac>"

    def text(self) -> str:
        bare = not is_sum(self.top) and not isinstance(self.top, Fraction)
        return f"{self.top.text() if bare else _unit(self.top)}/{_unit(self.bottom)}"

    def width(self) -> float:
        return max(self.top.width(), self.bottom.width()) + 0.3

    def tall(self) -> bool:
        return True


@dataclass(frozen=True)
class Scripts(Box):
    base: Box
    below: Box | None = None
    above: Box | None = None

    def _parts(self) -> list[tuple[str, Box]]:
        return [(sign, box) for sign, box in (("_", self.below), ("^", self.above)) if box is not None]

    def tex(self) -> str:
        inner = self.base.look if isinstance(self.base, Spelled) else self.base
        doubled = isinstance(inner, Scripts) and any(
            sign in dict(inner._parts()) for sign, _ in self._parts()
        )
        base = f"{{{self.base.tex()}}}" if doubled else self.base.tex()
        return base + "".join(f"{sign}{{{box.tex()}}}" for sign, box in self._parts())

    def mathml(self) -> str:
        inner = self.base.look if isinstance(self.base, Spelled) else self.base
        if isinstance(inner, Scripts) and inner.above is None and self.below is None:
            return Scripts(inner.base, inner.below, self.above).mathml()
        tag = "m" + "".join({"_": "sub", "^": "sup"}[sign] for sign, _ in self._parts())
        parts = [self.base, *(box for _, box in self._parts())]
        return f"<{tag}>{''.join(f'<mrow>{part.mathml()}</mrow>' for part in parts)}</{tag}>"

    def text(self) -> str:
        return self.base.text() + "".join(sign + _unit(box) for sign, box in self._parts())

    def width(self) -> float:
        return self.base.width() + 0.82 * max(box.width() for _, box in self._parts()) + 0.06

    def tall(self) -> bool:
        return self.base.tall()


@dataclass(frozen=True)
class Root(Box):
    body: Box

    def tex(self) -> str:
        return rf"\sqrt{{{self.body.tex()}}}"

    def mathml(self) -> str:
        return f"<msqrt>{self.body.mathml()}</msqrt>"

    def text(self) -> str:
        return f"sqrt({self.body.text()})"

    def width(self) -> float:
        return self.body.width() + 1.1

    def tall(self) -> bool:
        return self.body.tall()


@dataclass(frozen=True)
class Framed(Box):
    """A part of a formula to which attention is drawn."""

    body: Box

    def tex(self) -> str:
        return rf"\boxed{{{self.body.tex()}}}"

    def mathml(self) -> str:
        return f'<mrow class="framed">{self.body.mathml()}</mrow>'

    def text(self) -> str:
        return f"«{self.body.text()}»"

    def width(self) -> float:
        return 1.15 * self.body.width() + 0.9

    def tall(self) -> bool:
        return self.body.tall()


@dataclass(frozen=True)
class Cases(Box):
    """Values, each with the words that say when it holds. `line` has them all in a row, which can be broken."""

    rows: tuple[tuple[Box, Box], ...]

    @property
    def line(self) -> Fence:
        return Fence(joined(SEMICOLON, [row(value, SPACE, when) for value, when in self.rows]))

    def tex(self) -> str:
        tall = any(cell.tall() for cells in self.rows for cell in cells)
        lines = [
            " & ".join(r"\displaystyle " * cell.tall() + cell.tex() for cell in cells) for cells in self.rows
        ]
        body = (r" \\[2ex] " if tall else r" \\ ").join(lines)
        return rf"\left\{{\begin{{array}}{{ll}}{body}\end{{array}}\right\}}"

    def mathml(self) -> str:
        cell = '<mtd style="text-align: left">{}</mtd>'.format
        body = "".join(f"<mtr>{cell(value.mathml())}{cell(when.mathml())}</mtr>" for value, when in self.rows)
        return f"<mrow><mo>{{</mo><mtable>{body}</mtable><mo>}}</mo></mrow>"

    def text(self) -> str:
        return self.line.text()

    def width(self) -> float:
        return sum(max(cell.width() for cell in column) for column in zip(*self.rows, strict=True)) + 3.8

    def tall(self) -> bool:
        return True


@dataclass(frozen=True)
class Grid(Box):
    """A matrix."""

    rows: tuple[tuple[Box, ...], ...]

    def tex(self) -> str:
        tall = any(cell.tall() for cells in self.rows for cell in cells)
        lines = [
            " & ".join((r"\displaystyle " if cell.tall() else "") + cell.tex() for cell in cells)
            for cells in self.rows
        ]
        body = (" \\\\[2.5ex]\n" if tall else " \\\\\n").join(lines)
        return f"\\begin{{pmatrix}}\n{body}\n\\end{{pmatrix}}"

    def mathml(self) -> str:
        # The brackets are drawn by the style sheet, since they stretch only where a math font is installed.
        body = "".join(
            f"<mtr>{''.join(f'<mtd>{cell.mathml()}</mtd>' for cell in cells)}</mtr>" for cells in self.rows
        )
        return f'<mtable class="matrix" displaystyle="true">{body}</mtable>'

    def text(self) -> str:
        widths = [max(len(cell.text()) for cell in column) for column in zip(*self.rows, strict=True)]
        lines = [
            "   ".join(cell.text().center(width) for cell, width in zip(cells, widths, strict=True))
            for cells in self.rows
        ]
        return "\n".join(f"[ {line} ]" for line in lines)

    def width(self) -> float:
        return sum(max(cell.width() for cell in column) + 1 for column in zip(*self.rows, strict=True)) + 1.2

    def tall(self) -> bool:
        return True
