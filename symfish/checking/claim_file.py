"""Claim files. Each [[claim]] is parsed by itself, so that a slip in one does not cost the others."""

import os
import re
import tomllib
from collections.abc import Callable
from pathlib import Path
from typing import Any

from symfish.catalog.index import MODELS, PAPERS
from symfish.checking.claim import Claim, Paper, with_places
from symfish.errors import InputError, Place, suggestion
from symfish.model.model import Model
from symfish.readers.decoding import read_text
from symfish.readers.loading import load
from symfish.readers.model_text import read_model
from symfish.readers.structures import Snippet

FORMAT = 1
MAX_CLAIMS = 5000
_MAX_KEYS = 100
_KEYS = ("format", "title", "notes", "model", "equations", "define", "tolerance", "claim")
_STRINGS = r"""'''.*?'{3,5}|\"\"\"(?:\\.|[^\\])*?"{3,5}|'[^'\n]*'|"(?:\\.|[^"\\\n])*"|\#[^\n]*"""
_PARTS = re.compile(
    rf"(?P<head>^[^\S\n]*\[\[?[^\S\n]*[Cc]laims?[^\S\n]*\]\]?)|{_STRINGS}", re.DOTALL | re.MULTILINE
)
_COMMANDS = re.compile(
    r"(?<!\\)(?:\\\\)*\\(?:[bfr][a-z]+|t(?:au|heta|imes|anh?|ext|frac|ilde|ag)|n(?:u|eq|abla|onumber))(?![a-z])"
)


def read_paper(source: str | os.PathLike[str]) -> Paper:
    path = PAPERS[source] if isinstance(source, str) and source in PAPERS else Path(source)
    if not os.path.exists(path):
        hint = suggestion(str(source), PAPERS) or f" The papers are: {', '.join(PAPERS)}."
        raise InputError(f'"{source}" is neither a file nor a paper in the catalogue.{hint}')
    name, text = str(source), read_text(path)
    heads = [match for match in _PARTS.finditer(text) if match["head"]]
    if len(heads) > MAX_CLAIMS:
        raise InputError(f"The file is beyond the limit of {MAX_CLAIMS} claims.", Place(name))
    top, places = _parsed(text[: heads[0].start()] if heads else text, Place(name, 1))
    for key in top.keys() - set(_KEYS):
        raise InputError(
            f'"{key}" has no meaning at the top of a claim file.{suggestion(key, _KEYS)}', places[key]
        )
    if "format" in top and _text(top, "format", places) != str(FORMAT):
        raise InputError(f"This file is in a later format than {FORMAT}. Upgrade symfish.", places["format"])
    inline = top.get("claim", [])
    if not isinstance(inline, list) or not all(isinstance(fields, dict) for fields in inline):
        raise InputError("Start each claim with a line that reads [[claim]].", places["claim"])
    claims = [_claim(fields, number, places["claim"], path) for number, fields in enumerate(inline, 1)]
    for head, end in zip(heads, [*(head.start() for head in heads[1:]), len(text)], strict=False):
        place, body = Place(name, text.count("\n", 0, head.start()) + 1), text[head.end() : end]
        try:
            fields = _parsed(re.sub(r"(?m)^(\s*\[)\s*claim\.", r"\1", body), place)[0]
            claims.append(_claim(fields, len(claims) + 1, place, path))
        except InputError as error:
            label = re.search(r"""(?m)^\s*label\s*=\s*["'“‘](.*?)["'”’]""", body)
            claims.append(Claim(label[1] if label else f"claim {len(claims) + 1}", {}, place, error=error))
    if not claims:
        raise InputError("There is no claim here. Start each with a line that reads [[claim]].", Place(name))
    files = [path]
    notes = top.get("notes", [])
    notes = [
        note.text for note in (notes if isinstance(notes, list) else [notes]) if isinstance(note, Snippet)
    ]
    title = _text(top, "title", places) if "title" in top else path.stem
    return Paper(
        title, _model(top, places, path, files), claims, top.get("define"), top.get("tolerance"), notes, files
    )


def _text(fields: dict[str, Any], key: str, places: dict[str, Place]) -> str:
    if not isinstance(fields[key], Snippet):
        raise InputError(f"`{key}` is a text in quotes.", places[key])
    return str(fields[key].text)


def _claim(fields: dict[str, Any], number: int, place: Place, path: Path) -> Claim:
    label = fields.pop("label", None)
    own: dict[str, Any] = {key: fields.pop(key) for key in ("model", "equations") if key in fields}
    files: list[Path] = []
    model = _model(own, dict.fromkeys(own, place), path, files) if own else None
    name = label.text if isinstance(label, Snippet) else f"claim {number}"
    return Claim(name, fields, place, path.parent, files=files, model=model)


def _model(top: dict[str, Any], places: dict[str, Place], path: Path, files: list[Path]) -> Model:
    if ("model" in top) == ("equations" in top):
        raise InputError(
            "Give either `model`, a catalogue name or a path, or `equations`, but not both.", Place(str(path))
        )
    if "equations" in top:
        return read_model(_text(top, "equations", places), top["equations"].place)
    name = _text(top, "model", places)
    if name in MODELS:
        return load(name)
    if not os.path.isfile(path.parent / name):
        hint = suggestion(name, MODELS)
        raise InputError(
            f'"{name}" is neither a catalogue model nor a file beside this one.{hint}', top["model"].place
        )
    files.append(path.parent / name)
    return load(path.parent / name)


def _parsed(text: str, origin: Place) -> tuple[dict[str, Any], dict[str, Place]]:
    """The fields of a piece of TOML, and where each key stands."""
    whole = Snippet(text, origin)
    for match in _PARTS.finditer(text):
        if match[0].startswith('"') and (command := _COMMANDS.search(match[0])):
            cause = f"Inside double quotes, TOML would garble {command[0][-12:]}. Put LaTeX in single quotes."
            raise InputError(cause, whole.part(match.start() + command.start(), 0).place)
    # Spaces from a word processor or a web page are no spaces to TOML.
    text = re.sub("[\xa0\u2000-\u200b\u202f\ufeff]", " ", text)
    try:
        data = tomllib.loads(text, parse_float=lambda numeral: numeral.replace("_", ""))
    except (tomllib.TOMLDecodeError, ValueError, RecursionError) as error:
        raise _syntax_error(str(error), text, origin) from None
    if len(data) > _MAX_KEYS:
        raise InputError(f"This has more than {_MAX_KEYS} keys. Is it a claim file?", origin)
    fields, places = {}, {}
    for key, value in data.items():
        found = re.search(rf"""(?m)^[^\S\n]*\[?["']?{re.escape(key)}["']?\s*[=.\]]""", text)
        start = found.end() if found else 0
        places[key] = Place(origin.source, whole.part(start, 0).place.line)
        try:
            fields[key] = with_places(value, _locator(Snippet(text, origin), start))
        except RecursionError:
            raise InputError("This is nested too deeply.", places[key]) from None
    return fields, places


def _locator(whole: Snippet, start: int) -> Callable[[str], Place]:
    """Finds each value after the one before it. One written with escapes gets the place of that one."""

    def locate(value: str) -> Place:
        nonlocal start
        quoted = re.compile(rf"""["']\n?({re.escape(value)})["']|[=\[,\s]({re.escape(value)})(?![\w.])""")
        found = quoted.search(whole.text, start)
        position, start = (found.start(found.lastindex or 0), found.end()) if found else (start, start)
        return whole.part(position, position).place

    return locate


def _syntax_error(message: str, text: str, origin: Place) -> InputError:
    found = re.fullmatch(r"(.*) \(at (?:line (\d+), column (\d+)|end of document)\)", message, re.DOTALL)
    cause, line, column = (found[1], int(found[2] or 1), int(found[3] or 0)) if found else (message, 1, 0)
    written = text.split("\n")[line - 1]
    if re.search("[“”‘’]", written):
        advice = "Use straight quotes, not a word processor's curly ones."
    elif "\\" in written and '"' in written:
        advice = "Put LaTeX in single quotes."
    elif "overwrite" in cause:
        advice = "A key stands twice. Is a [[claim]] line missing above it?"
    elif written.count("'") % 2:
        advice = "A formula with a prime, or on several lines, goes between ''' and '''."
    else:
        advice = "A formula goes in single quotes."
    return InputError(
        f"This is not valid TOML: {cause[:80]}. {advice}",
        Place(origin.source, origin.line + line - 1, column),
    )
