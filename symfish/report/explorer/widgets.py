"""The ipywidgets that hold the sliders and the view."""

from collections.abc import Callable, Sequence
from functools import partial
from html import escape
from importlib.resources import files
from typing import Any

from symfish.errors import SymfishError
from symfish.model.model import Model
from symfish.notation.to_html import phrase_html
from symfish.report.explorer.sliders import Slider, tidy


def require_ipywidgets() -> Any:
    try:
        import ipywidgets
    except ImportError:
        raise SymfishError(
            'The panel needs ipywidgets. Install it with: pip install "symfish[notebook]"'
        ) from None
    return ipywidgets


class Widgets:
    """`moved` is told the slider and its new value, whenever that was not set through `place`."""

    def __init__(
        self,
        model: Model,
        sliders: Sequence[Slider],
        remarks: Sequence[str],
        moved: Callable[[Slider, float], None],
    ) -> None:
        ipywidgets, rows = require_ipywidgets(), []
        self._handles, self._moved, self._is_placing = dict[Slider, Any](), moved, False
        for slider in sliders:
            handle = self._handles[slider] = ipywidgets.FloatSlider(
                slider.value,
                min=slider.low,
                max=slider.high,
                step=slider.step,
                description=slider.label.text,
                readout_format=_readout_format(slider),
            )
            handle.observe(partial(self._changed, slider), "value")
            meaning = escape("; ".join(model.meanings[s] for s in slider.symbols if s in model.meanings))
            name = ipywidgets.HTML(f'<span title="{meaning}">{phrase_html(slider.label.phrase())}</span>')
            rows.append(ipywidgets.HBox([name.add_class("sf-name"), handle]))
        style = files("symfish.report").joinpath("templates", "explorer.css").read_text(encoding="utf-8")
        heading = f"<style>{style}</style>" + (f"<h3>{escape(model.title)}</h3>" if model.title else "")
        heading += "".join(f'<p class="sf-note">{escape(remark)}</p>' for remark in remarks)
        self.view = ipywidgets.HTML().add_class("sf-view")
        parts = [
            ipywidgets.HTML(heading).add_class("sf-heading"),
            ipywidgets.VBox(rows).add_class("sf-controls"),
        ]
        self.box = ipywidgets.HBox([*parts, self.view]).add_class("sf-explorer")

    def _changed(self, slider: Slider, change: Any) -> None:
        if not self._is_placing:
            self._moved(slider, _meant(slider, change.new))

    def place(self, slider: Slider, value: float) -> None:
        self._is_placing = True
        try:
            self._handles[slider].value = value
        finally:
            self._is_placing = False


def _readout_format(slider: Slider) -> str:
    if slider.step >= 10 and abs(slider.high) < 1e8:
        return ".0f"
    return ".3e" if slider.step < 1e-6 else ".4g"


def _meant(slider: Slider, value: float) -> float:
    """A browser adds up steps, and so sends 1e-17 for 0 and 0.30000000000000004 for 0.3."""
    stop = slider.low + round((value - slider.low) / slider.step) * slider.step
    if abs(value - stop) > 1e-5 * slider.step:
        return value
    return 0.0 if abs(stop) < 1e-5 * slider.step else tidy(stop)
