"""An SBML file's text to a Model."""

from importlib.util import find_spec

from symfish.errors import InputError, Place
from symfish.model.model import Model


def require_libsbml(origin: Place | None = None) -> None:
    if find_spec("libsbml") is None:
        raise InputError('SBML needs libSBML. Install it with: pip install "symfish[sbml]"', origin)


def read_sbml(text: str, origin: Place, title: str = "") -> Model:
    require_libsbml(origin)
    from symfish.readers.sbml.document import supported_document
    from symfish.readers.sbml.system import System

    document = supported_document(text, origin)  # libSBML frees the model with its document
    try:
        return System(document.getModel(), origin).model(title)
    except RecursionError:
        raise InputError("The rules and functions are nested too deeply.", origin) from None
