"""The base of every result that prints itself."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, TypeVar, overload

from symfish.notation.document import Block
from symfish.notation.to_markdown import to_markdown
from symfish.notation.to_text import to_text

Item = TypeVar("Item")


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


class Listing(Typeset, Sequence[Item]):
    """A result that is a sequence of its `_items`."""

    @abstractmethod
    def _items(self) -> Sequence[Item]: ...

    @overload
    def __getitem__(self, index: int) -> Item: ...
    @overload
    def __getitem__(self, index: slice) -> Sequence[Item]: ...
    def __getitem__(self, index: int | slice) -> Item | Sequence[Item]:
        return self._items()[index]

    def __len__(self) -> int:
        return len(self._items())
