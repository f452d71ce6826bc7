"""Figures and their labels."""

from typing import Any

from matplotlib.figure import Figure
from matplotlib.mathtext import MathTextParser

from symfish.notation.boxes import Box
from symfish.report.images import image_bytes

# Okabe and Ito's palette, which stays distinct under colour blindness.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
_SIZE = (6.4, 4.4)


class _ShownOnce(Figure):
    """A notebook would show a figure twice: as the cell's value, and as an open figure of pyplot."""

    def _ipython_display_(self) -> None:
        from base64 import b64encode

        from IPython.display import display
        from matplotlib import pyplot

        data = {"image/png": b64encode(image_bytes(self, ".png")).decode(), "text/plain": repr(self)}
        display(data, raw=True, metadata={"image/png": {"width": 100 * self.get_figwidth()}})
        pyplot.close(self)


def bare_axes() -> Any:
    """Axes for a file, which need no window and no back end."""
    return Figure(_SIZE, layout="constrained").add_subplot()


def shown_axes(axes: Any) -> Any:
    """The user's own axes, or new ones that `pyplot.show` and notebooks display."""
    if axes is not None:
        return axes
    from matplotlib import pyplot

    return pyplot.figure(figsize=_SIZE, layout="constrained", FigureClass=_ShownOnce).add_subplot()


def label(box: Box) -> str:
    """A formula in Matplotlib's own mathematics, or as plain text if that cannot set it."""
    text = f"${box.tex().strip()}$"
    try:
        MathTextParser("path").parse(text)
    except ValueError:
        return box.text().replace("$", r"\$")
    return text


def finished(axes: Any) -> Any:
    axes.spines[["top", "right"]].set_visible(False)
    if axes.get_legend_handles_labels()[0]:
        axes.legend(frameon=False, loc="upper left", bbox_to_anchor=(1.01, 1))
    return axes.figure
