"""The base of every result that is also one table of numbers."""

import math
from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from symfish.notation.boxes import Box
from symfish.notation.document import Block, Paragraph, Phrase, Table
from symfish.notation.numbers import rounded
from symfish.notation.symbols import letter
from symfish.notation.typeset import Typeset

_MAX_ROWS = 400


@dataclass(frozen=True)
class Label:
    """A name as CSV has it, and as it is typeset."""

    text: str
    look: Phrase = ()

    def phrase(self) -> Phrase:
        return self.look or [self.text]

    @staticmethod
    def of(box: Box) -> "Label":
        return Label(box.text(), [box])


Rows = Sequence[Sequence[Any]]  # each cell is a Label or a number
TIME = Label.of(letter("t"))


class Tabular(Typeset):
    @abstractmethod
    def _rows(self) -> Rows:
        """The header, and then the rows."""


def cell(value: Any, figures: int = 6) -> Phrase:
    if isinstance(value, Label):
        return value.phrase()
    return ["–"] if math.isnan(value) else [rounded(float(value), figures)]


def table_blocks(rows: Rows, figures: int = 6) -> list[Block]:
    header, *body = ([cell(value, figures) for value in row] for row in rows[: _MAX_ROWS + 1])
    rest = len(rows) - 1 - _MAX_ROWS
    note = [Paragraph([f"The other {rest} rows are left out here. A CSV file has them all."])]
    return [Table(header, body), *note * (rest > 0)]
