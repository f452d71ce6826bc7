"""The errors and the warning that users see."""

import difflib
import warnings
from collections.abc import Iterable
from dataclasses import dataclass


@dataclass(frozen=True)
class Place:
    """A position in a file or string. Lines and columns count from 1; 0 means unknown."""

    source: str
    line: int = 0
    column: int = 0

    def __str__(self) -> str:
        return ":".join(str(part) for part in (self.source, self.line, self.column) if part)


class SymfishError(Exception):
    """Base of every error that symfish raises on purpose."""


class InputError(SymfishError, ValueError):
    """A model, file or argument that cannot be used as given."""

    def __init__(self, cause: str, place: Place | None = None) -> None:
        super().__init__(f"{place}: {cause}" if place else cause)
        self.cause = cause
        self.place = place


class SimulationError(SymfishError, ArithmeticError):
    """A run that cannot be continued past `time`."""

    def __init__(self, message: str, time: float = 0.0) -> None:
        super().__init__(message)
        self.time = time


class SymfishWarning(UserWarning):
    """Input that was accepted, but may not mean what its author intended."""


def warn(message: str, place: Place | None = None) -> None:
    warnings.warn(f"{place}: {message}" if place else message, SymfishWarning, stacklevel=3)


def suggestion(word: str, known: Iterable[str]) -> str:
    """' Did you mean ...?' for the known words nearest to `word`, or '' when none is near."""
    names = list(known)
    near = [name for name in names if name.lower() == word.lower()]
    near = near or difflib.get_close_matches(word, names, n=2, cutoff=0.6)
    return f" Did you mean {' or '.join(near)}?" if near else ""
