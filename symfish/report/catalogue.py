"""The catalogue as a list."""

from typing import Any

from symfish.catalog.index import MODELS
from symfish.model.model import Model
from symfish.notation.document import Paragraph, Phrase, Table
from symfish.notation.python import python_syntax
from symfish.report.documents import Document
from symfish.report.plain import json_text, number


def model_data(name: str, model: Model) -> dict[str, Any]:
    return {
        "name": name,
        "title": model.title,
        "source": model.source,
        "notes": list(model.notes),
        "states": [state.name for state in model.states],
        "rates": {state.name: python_syntax(rate) for state, rate in model.rates.items()},
        "diffusion": model.space and {u.name: python_syntax(d) for u, d in model.space.diffusion.items()},
        "parameters": {symbol.name: number(value) for symbol, value in model.values.items()},
        "initial": {
            u.name: number(value) if value.is_number else python_syntax(value)
            for u, value in model.initial.items()
        },
        "meanings": {symbol.name: meaning for symbol, meaning in model.meanings.items()},
    }


def rendered_catalogue(suffix: str) -> bytes | str:
    models = {name: declare() for name, declare in MODELS.items()}
    if suffix == ".json":
        return json_text({"models": [model_data(*pair) for pair in models.items()]})
    rows: list[list[Phrase]] = [
        [[name], [str(len(model.states))], [model.title]] for name, model in models.items()
    ]
    advice = Paragraph(["Each name can stand for MODEL, as in: symfish analyze prey_reserve"])
    return Document("The catalogue", [Table([["Name"], ["States"], ["Model"]], rows), advice]).rendered(
        suffix
    )
