"""A commented claim file to fill in."""

import json
from pathlib import Path

import jinja2

from symfish.checking.spatial_rates import whole_rate
from symfish.model.model import Model


def template(model: Model, reference: str) -> str:
    """`reference` is what the file's `model` should say."""
    source = Path(__file__).with_name("template.toml.jinja").read_text(encoding="utf-8")
    states = [state.name for state in model.states]
    return jinja2.Template(
        source, variable_start_string="<<", variable_end_string=">>", keep_trailing_newline=True
    ).render(
        states=states,
        keys=[name if name.isascii() else _quoted(name) for name in states],
        parameters=map(str, model.parameters),
        title=_quoted(model.title or "A paper"),
        reference=_quoted(reference),
        rate=model._notation(whole_rate(model, model.states[0])).text(),
        row=", ".join(["'...'"] * min(len(states), 12)),
    )


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)
