"""The one place where a file's bytes become text."""

import codecs
import re
from pathlib import Path

from symfish.errors import InputError, Place, warn

MAX_BYTES = 20_000_000
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: Path) -> str:
    """The file's text with plain line ends, from UTF-8, UTF-16, UTF-32 or, with a warning, Windows-1252."""
    place = Place(str(path))
    try:
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except (OSError, ValueError) as error:
        raise InputError(f"The file cannot be read: {getattr(error, 'strerror', error)}.", place) from None
    if len(data) > MAX_BYTES:
        raise InputError(f"The file is beyond the limit of {MAX_BYTES // 10**6} MB.", place)
    if data.startswith((b"PK\x03\x04", b"%PDF", b"{\\rtf", b"\xd0\xcf\x11\xe0", b"\x1f\x8b")):
        raise InputError("This is an office, PDF or compressed file. Save it as plain text or CSV.", place)
    text = _decode(data, place)
    if "\0" in text.rstrip("\0"):
        raise InputError("This is not a text file. Save it as plain text in UTF-8.", place)
    return plain_lines(text.rstrip("\0\x1a"))


def plain_lines(text: str) -> str:
    for end in ("\r\r\n", "\r\n", "\r", "\u2028", "\u2029", "\x85", "\x0c"):
        text = text.replace(end, "\n")
    # Text copied from a web page or a chat may still have its Markdown fence.
    return re.sub(r"(?m)^```\w*[^\S\n]*$", "", text.lstrip("\ufeff"))


def _decode(data: bytes, place: Place) -> str:
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and data.count(0) > len(data) / 4:
        encoding = "utf-16-le" if data[1::2].count(0) > data[::2].count(0) else "utf-16-be"
    try:
        return data.decode(encoding)
    except UnicodeDecodeError as error:
        if encoding != "utf-8":
            raise InputError(
                f"The file is marked as {encoding} but is damaged. Save it again.", place
            ) from None
        line = data.count(b"\n", 0, error.start) + 1
    warn(
        "The file is not UTF-8, so it was read as Windows-1252. Check any accented or Greek letters.",
        Place(place.source, line),
    )
    return data.decode("cp1252", errors="replace")
