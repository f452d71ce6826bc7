"""The base of every result that is also one table of numbers."""

import math
from abc import abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from symfish.errors import SymfishError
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


class Count(Label):
    """A whole number, such as a branch's, which is never rounded."""


Rows = Sequence[Sequence[Any]]  # each cell is a Label or a number
TIME = Label.of(letter("t"))


class Tabular(Typeset):
    @abstractmethod
    def _rows(self) -> Rows:
        """The header, and then the rows."""

    def to_pandas(self) -> Any:
        """A pandas DataFrame with the rows and columns of the CSV file."""
        header, *rows = self._rows()
        return data_frame((name.text, [_plain(row[k]) for row in rows]) for k, name in enumerate(header))


def _plain(value: Any) -> str | float:
    if isinstance(value, Label):
        return int(value.text) if isinstance(value, Count) else value.text
    return float(value)


def data_frame(columns: Iterable[tuple[str, Any]]) -> Any:
    """A later column whose name is taken gets a suffix, since a state may be called `run` or `verdict`."""
    try:
        import pandas
    except ImportError:
        raise SymfishError("This needs pandas. Install it with: pip install pandas") from None
    table: dict[str, Any] = {}
    for name, values in columns:
        while name in table:
            name += "_"
        table[name] = values
    return pandas.DataFrame(table)


def cell(value: Any, figures: int = 6) -> Phrase:
    if isinstance(value, Label):
        return value.phrase()
    return ["–"] if math.isnan(value) else [rounded(float(value), figures)]


def table_blocks(rows: Rows, figures: int = 6) -> list[Block]:
    header, *body = ([cell(value, figures) for value in row] for row in rows[: _MAX_ROWS + 1])
    rest = len(rows) - 1 - _MAX_ROWS
    note = [Paragraph([f"The other {rest} rows are left out here. A CSV file has them all."])]
    return [Table(header, body), *note * (rest > 0)]
