"""A table in a claim."""

import os

from symfish.analysis.observations import as_table
from symfish.checking.claim import Claim
from symfish.readers.structures import Snippet
from symfish.readers.tables import DataTable, parse_table, read_table


def printed_table(claim: Claim, key: str) -> DataTable:
    value = claim.fields[key]
    if isinstance(value, Snippet) and "\n" in value.text.strip():
        return parse_table(value.text, value.place)
    if isinstance(value, Snippet | os.PathLike):
        path = claim.folder / (value.text if isinstance(value, Snippet) else value)
        if not os.path.isfile(path):
            raise claim.refuse(key, f"There is no file {path}.")
        claim.files.append(path)
        return read_table(path)
    if isinstance(value, dict):
        value = [list(value), *zip(*(claim.as_list(column) for column in value.values()), strict=False)]
    if isinstance(value, list) and all(isinstance(row, list | tuple) for row in value):
        return parse_table(
            "\n".join("\t".join(str(getattr(c, "text", c)) for c in row) for row in value), claim.place
        )
    return as_table(value)


def last_digits(table: DataTable, column: int) -> list[float]:
    """The worth of each cell's last digit. Spreadsheets drop trailing zeros, so the whole column is asked."""
    cells = [row[column] for row in table.rows]
    shapes = [cell.as_tuple() for cell in cells if cell is not None]
    finest, most = min(int(shape.exponent) for shape in shapes), max(len(shape.digits) for shape in shapes)
    return [10.0 ** (max(finest, cell.adjusted() + 1 - most) if cell else finest) for cell in cells]
