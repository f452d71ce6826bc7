"""Text to a libSBML document that is well formed, and has no feature beyond differential equations."""

import re
from typing import Any
from xml.parsers import expat

import libsbml

from symfish.errors import InputError, Place

_MAX_NESTING = 250  # libSBML recurses without a limit, and would take the process down
_MAX_OPERANDS = 5000  # it also nests the terms of a sum
_PACKAGE = re.compile(r"http://www\.sbml\.org/sbml/level3/version\d+/(\w+)/version\d+")
# Faults in what has no bearing on the equations.
_HARMLESS = re.compile(r"annotation|notes|xhtml|sbo|metaid|rdf|\bunit|empty|\bname\b", re.IGNORECASE)


def place_of(element: Any, origin: Place) -> Place:
    return Place(origin.source, element.getLine()) if element.getLine() else origin


def supported_document(text: str, origin: Place) -> Any:
    # The text is decoded already, whatever its declaration says.
    body = re.sub(r"\A\s*<\?xml\s[^>]*\?>", lambda match: "\n" * match[0].count("\n"), text)
    _check_xml(body, origin)
    document = libsbml.readSBMLFromString('<?xml version="1.0" encoding="UTF-8"?>' + body)
    for error in map(document.getError, range(document.getNumErrors())):
        is_harmless = error.getPackage() not in ("core", "") or _HARMLESS.search(error.getShortMessage())
        if error.isFatal() or (error.isError() and not is_harmless):
            detail = error.getMessage().strip().partition("\nReference:")[2].partition("\n")[2]
            cause = " ".join((detail or error.getShortMessage()).split()).rstrip(".")
            raise InputError(f"This is not valid SBML: {cause}.", place_of(error, origin))
    if document.getModel() is None:
        raise InputError("This SBML file holds no model.", origin)
    _refuse_features(document.getModel(), origin)
    return document


def _check_xml(text: str, origin: Place) -> None:
    parser, children = expat.ParserCreate(namespace_separator=" "), list[int]()

    def refuse(cause: str) -> None:
        raise InputError(cause, Place(origin.source, parser.CurrentLineNumber))

    def opened(name: str, attributes: dict[str, str]) -> None:
        tag = name.rpartition(" ")[2]
        if not children and tag != "sbml":
            refuse(f"This is XML, but not SBML: it starts with <{tag}>. Export the model as SBML.")
        for key, value in () if children else attributes.items():
            uri, _, attribute = key.rpartition(" ")
            package = match[1] if (match := _PACKAGE.fullmatch(uri)) else uri
            # Flux balance is marked as optional, but its reactions have bounds in place of rates.
            if attribute == "required" and (value.strip() in ("true", "1") or package == "fbc"):
                advice = " Flatten the model first." * (package == "comp")
                refuse(f'The SBML package "{package}" is not supported.{advice}')
        if children and tag in ("apply", "ci", "cn", "csymbol", "piece"):
            children[-1] += 1
        if len(children) > _MAX_NESTING or sum(children) > _MAX_OPERANDS:
            refuse(f"This is beyond the limit of {_MAX_NESTING} levels and {_MAX_OPERANDS} operands.")
        children.append(0)

    parser.StartElementHandler, parser.EndElementHandler = opened, lambda name: children.pop()
    parser.EntityDeclHandler = lambda *entity: refuse("XML entities are not supported. Write their text out.")
    try:
        parser.Parse(text, True)
    except expat.ExpatError as error:
        raise InputError(
            f"This is not well-formed XML: {expat.ErrorString(error.code)}.",
            Place(origin.source, error.lineno, error.offset + 1),
        ) from None


def _refuse_features(model: Any, origin: Place) -> None:
    features = {
        "events": list(model.getListOfEvents()),
        "algebraic rules": [rule for rule in model.getListOfRules() if rule.isAlgebraic()],
        "fast reactions": [r for r in model.getListOfReactions() if r.isSetFast() and r.getFast()],
    }
    if found := {name: elements for name, elements in features.items() if elements}:
        raise InputError(
            f"The model has {' and '.join(found)}, which are not supported. "
            "Only reactions, rate rules and assignment rules can be read.",
            place_of(next(iter(found.values()))[0], origin),
        )
