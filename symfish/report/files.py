"""Output files, which are written whole or not at all."""

import os
import secrets
import shutil
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from symfish.errors import InputError, Place


def checked_target(path: str | os.PathLike[str], formats: Sequence[str]) -> Path:
    """The path, if its extension is one of the formats and its folder exists."""
    target, place = Path(path), Place(str(path))
    if target.suffix.lower() not in formats:
        raise InputError(f"The extension picks the format, and must be one of {', '.join(formats)}.", place)
    if os.path.isdir(target):
        raise InputError("This is a folder. Give a file's name.", place)
    if not os.path.isdir(target.parent):
        raise InputError(f"The folder {target.parent} does not exist. Create it first.", place)
    return target


def write_whole(path: Path, content: bytes | str) -> None:
    """Write beside the target and then rename, so that a failure leaves any earlier file as it was."""
    target = Path(os.path.realpath(path))
    draft = target.with_name(f".symfish-{secrets.token_hex(6)}.part")
    try:
        with draft.open("xb") as file:
            file.write(content.encode(errors="replace") if isinstance(content, str) else content)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        os.replace(draft, target)
    except OSError as error:
        raise InputError(f"The file cannot be written: {error.strerror}.", Place(str(path))) from None
    finally:
        with suppress(OSError):
            draft.unlink()
