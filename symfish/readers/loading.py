"""A model from the catalogue or from a file."""

import os
from pathlib import Path

from symfish.catalog.index import MODELS
from symfish.errors import InputError, Place, suggestion
from symfish.model.model import Model
from symfish.readers.decoding import read_text
from symfish.readers.model_text import read_model
from symfish.readers.sbml.reading import read_sbml
from symfish.readers.xppaut.reading import read_ode


def load(source: str | os.PathLike[str]) -> Model:
    """A catalogue model by its name, or the model in a file of model text, LaTeX, XPPAUT (.ode) or SBML (.xml).

    Args:
        source: a name from `symfish.models()`, or a path. Write ./sir for a file that shares a model's name.
    """
    if isinstance(source, str) and source in MODELS:
        return MODELS[source]()
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"load takes a catalogue name or a path, not {type(source).__name__}.")
    path = Path(source)
    if not os.path.exists(path):
        near = (
            [str(path.parent / name) for name in os.listdir(path.parent)]
            if os.path.isdir(path.parent)
            else []
        )
        hint = suggestion(str(source), [*MODELS, *near]) or " `symfish models` lists the catalogue."
        hint = " Equations go in a file, or to symfish.parse." if "=" in str(source) else hint
        raise InputError(f'"{source}" is neither a catalogue model nor a file.{hint}')
    if path.suffix.lower() == ".ode":
        return read_ode(read_text(path), Place(str(source)), title=path.stem)
    if path.suffix.lower() in (".xml", ".sbml"):
        return read_sbml(read_text(path), Place(str(source)), title=path.stem)
    return read_model(read_text(path), Place(str(source)), title=path.stem)
