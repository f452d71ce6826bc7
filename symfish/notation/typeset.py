"""The base of every result that prints itself."""

from abc import ABC, abstractmethod
from typing import Any

from symfish.notation.document import Block
from symfish.notation.to_markdown import to_markdown
from symfish.notation.to_text import to_text


class Typeset(ABC):
    """Text in a terminal and typeset mathematics in a notebook, both from `_blocks`."""

    @abstractmethod
    def _blocks(self) -> list[Block]: ...

    def __repr__(self) -> str:
        return to_text(self._blocks())

    def _repr_markdown_(self) -> str:
        return to_markdown(self._blocks())

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(repr(self))
