"""Matrices and lists in LaTeX or text, cut into their entries, each with its place."""

import re
from dataclasses import dataclass

from symfish.errors import InputError, Place
from symfish.readers.latex_scanner import is_latex
from symfish.readers.text_scanner import TAG

_MATRIX = re.compile(
    r"\\begin\s*\{([pbBvV]?matrix|smallmatrix|array)\*?\}(?:\[\w\])?(.*)\\end\s*\{\1\*?\}", re.DOTALL
)
_DRESS = (
    rf"(?:\s|[$.,&]|\\[][()]|\\(?:left|right)\s*[][().]|\\q?quad|\\[,;]"
    rf"|\\(?:tag|label)\{{[^{{}}]*\}}|\\(?:begin|end)\{{equation\*?\}}|{TAG})*+"
)
_NAME = r"(?:[^=<>+/]{1,40}=)?"


@dataclass(frozen=True)
class Snippet:
    """A piece of a longer text. It is read as LaTeX if that text was."""

    text: str
    place: Place
    latex: bool = False

    def part(self, start: int, end: int) -> "Snippet":
        lines, column = self.text.count("\n", 0, start), start - self.text.rfind("\n", 0, start)
        column += 0 if lines else max(self.place.column, 1) - 1
        place = Place(self.place.source, max(self.place.line, 1) + lines, column)
        return Snippet(self.text[start:end], place, self.latex or is_latex(self.text))

    def split(self, separator: str) -> list["Snippet"]:
        """At each separator that stands outside all brackets."""
        parts, depth, start = [], 0, 0
        for match in re.finditer(rf"(?P<cut>{separator})|\\[^{{}}]|[][(){{}}]", self.text):
            if match["cut"] and not depth:
                parts.append(self.part(start, match.start()))
                start = match.end()
            depth += (match[0] in "([{") - (match[0] in ")]}")
        return [*parts, self.part(start, len(self.text))]


def matrix_cells(snippet: Snippet) -> list[list[Snippet]]:
    """From pmatrix and its kin, or from [[a, b], [c, d]] or [a, b; c, d]. A name and a tag may stand around it."""
    text, match = snippet.text, _MATRIX.search(snippet.text)
    if match is None:
        inside = bracketed(snippet)
        if inside is None:
            raise InputError(
                "A matrix is a list of rows, or LaTeX in pmatrix, bmatrix or array.", snippet.place
            )
        rows = inside.split(";")
        nested = [bracketed(part) for part in inside.split(",")] if len(rows) == 1 else [None]
        return [row.split(",") for row in (rows if None in nested else nested) if row]
    if not re.fullmatch(_DRESS + _NAME + _DRESS, text[: match.start()]) or not re.fullmatch(
        _DRESS, text[match.end() :]
    ):
        raise InputError(
            "Only a name and an equation number may stand around a matrix. Move any factor into it.",
            snippet.place,
        )
    columns = re.match(r"\s*\{[lcr|@{} ]*\}", match[2]) if match[1] == "array" else None
    body = snippet.part(match.start(2) + (columns.end() if columns else 0), match.end(2))
    return [row.split("&") for row in body.split(r"\\\\(?:\[[-.\d]+[a-z]{2}\])?") if row.text.strip()]


def bracketed(snippet: Snippet) -> Snippet | None:
    """The inside of P = (a, b, c) or [a, b, c], if the text is of that form."""
    text = snippet.text
    opening = re.match(r"[\s$]*(?:[^=<>+/]{1,60}=|[A-Z][\w^*{}]*(?=\(|\\left))?\s*(?:\\left\s*)?[(\[]", text)
    depth, start = 1, opening.end() if opening else len(text)
    for bracket in re.compile(r"(\\right\s*)?[)\]]|[(\[]").finditer(text, start):
        depth += 1 if bracket[0] in "([" else -1
        if not depth:
            return (
                snippet.part(start, bracket.start()) if re.fullmatch(_DRESS, text[bracket.end() :]) else None
            )
    return None


def both_signs(snippet: Snippet) -> list[Snippet]:
    """a ± b as a + b and a - b."""
    pattern = r"(\\pm(?![A-Za-z])|±|\+/-)|\\mp(?![A-Za-z])|∓"
    if not re.search(pattern, snippet.text):
        return [snippet]
    latex = snippet.latex or is_latex(snippet.text)

    def with_signs(signs: str) -> str:
        return re.sub(pattern, lambda match: signs[match[1] is None].ljust(len(match[0])), snippet.text)

    texts = map(with_signs, ("+-", "-+"))
    return [Snippet(text, snippet.place, latex) for text in texts]
