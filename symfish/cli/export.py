"""`symfish export`, from its parsed arguments to its output."""

from collections.abc import Sequence
from pathlib import Path

from symfish.cli.arguments import with_settings
from symfish.cli.commands import checked_out, deliver
from symfish.readers.loading import load
from symfish.report.catalogue import model_data
from symfish.report.export.export import WRITERS
from symfish.report.plain import json_text


def run(source: str, settings: Sequence[str], as_json: bool, out: str | None) -> None:
    model = with_settings(load(source), settings)
    target = checked_out(out, list(WRITERS), source)

    def rendered(suffix: str) -> str:
        return (
            json_text(model_data(source, model))
            if suffix == ".json"
            else WRITERS[suffix](model, target or Path())
        )

    deliver(rendered, as_json, target)
