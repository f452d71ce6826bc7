"""Matplotlib figures as bytes that are the same at every run."""

import io
from typing import Any

IMAGES = (".png", ".svg", ".pdf")
_UNDATED = {".pdf": {"CreationDate": None}, ".svg": dict.fromkeys(("Date", "Creator", "Format", "Type"))}


def image_bytes(figure: Any, suffix: str) -> bytes:
    from matplotlib import rc_context

    out = io.BytesIO()
    with rc_context({"svg.hashsalt": "symfish", "pdf.fonttype": 42}):
        figure.savefig(out, format=suffix[1:], dpi=150, metadata=_UNDATED.get(suffix))
    return out.getvalue()


def inline_svg(figure: Any) -> str:
    text = image_bytes(figure, ".svg").decode()
    return text[text.index("<svg") :]
