"""Claims as they were written, before any formula in them is read."""

import numbers
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import sympy as sp

from symfish.errors import InputError, Place
from symfish.model.model import Model
from symfish.notation.typeset import Typeset
from symfish.readers.structures import Snippet, bracketed, matrix_cells


@dataclass(frozen=True, eq=False)
class Claim:
    """Each text or number in `fields` is a Snippet. From Python, a field may also hold SymPy's objects."""

    label: str
    fields: Mapping[str, Any]
    place: Place
    folder: Path = Path()
    error: InputError | None = None  # why it could not even be parsed
    files: list[Path] = field(default_factory=list)  # the files that it has read
    model: Model | None = None  # its own, in place of the paper's

    @staticmethod
    def as_list(value: Any) -> list[Any]:
        return value if isinstance(value, list) else [value]

    def refuse(self, key: str, cause: str) -> InputError:
        value = self.fields.get(key)
        while isinstance(value, list | dict) and value:
            value = next(iter(value.values() if isinstance(value, dict) else value))
        return InputError(cause, value.place if isinstance(value, Snippet) else self.place)

    def need(self, key: str, meaning: str) -> Any:
        if key not in self.fields:
            raise InputError(f"This claim needs `{key}`: {meaning}.", self.place)
        return self.fields[key]

    def items(self, key: str) -> list[Any]:
        """A list, or one text with its entries between commas."""
        value = self.fields.get(key, [])
        if isinstance(value, Snippet):
            inside = bracketed(value)
            parts = inside.split(",") if inside else []
            return [part for part in (parts if parts[1:] else value.split(",")) if part.text.strip()]
        if isinstance(value, dict):
            raise self.refuse(key, f"`{key}` is a list, as in {key} = ['a', 'b'].")
        return self.as_list(value)

    def table(self, key: str) -> dict[Any, Any]:
        value = self.fields.get(key, {})
        if not isinstance(value, dict):
            raise self.refuse(key, f"`{key}` gives a value for each name, as in {key} = {{ K = 20 }}.")
        return value

    def matrix(self, key: str) -> list[list[Any]]:
        value = self.fields[key]
        rows = matrix_cells(value) if isinstance(value, Snippet) else value
        if not isinstance(rows, list) or not rows or not all(isinstance(row, list) for row in rows):
            raise self.refuse(key, "A matrix is a list of rows, as in [['a', 'b'], ['c', 'd']], or LaTeX.")
        for number, row in enumerate(rows, 1):
            if len(row) != len(rows):
                raise self.refuse(
                    key, f"The matrix has {len(rows)} rows, but row {number} has {len(row)} entries."
                )
        return rows


@dataclass(frozen=True)
class Paper:
    title: str
    model: Model
    claims: Sequence[Claim]
    define: Any = None
    tolerance: Any = None
    notes: Sequence[str] = ()
    files: list[Path] = field(default_factory=list)  # every file that was read


def with_places(value: Any, locate: Callable[[str], Place]) -> Any:
    """A field's value with a Snippet for each text and number."""
    if isinstance(value, sp.MatrixBase | np.ndarray):
        value = value.tolist()
    if isinstance(value, Mapping) and not isinstance(value, Typeset):
        return {name: with_places(part, locate) for name, part in value.items()}
    if isinstance(value, list | tuple | range):
        return [with_places(part, locate) for part in value]
    if isinstance(value, complex):
        value = f"{value.real!r} + {value.imag!r} i".replace("+ -", "- ")
    if isinstance(value, str | numbers.Real) and not isinstance(value, bool | sp.Basic):
        return Snippet(str(value), locate(str(value)))
    return value
