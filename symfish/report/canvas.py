"""Figures and their labels."""

from typing import Any

from matplotlib.figure import Figure
from matplotlib.mathtext import MathTextParser

from symfish.notation.boxes import Box
from symfish.notation.document import Phrase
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


def caption(phrase: Phrase) -> str:
    return "".join(label(part) if isinstance(part, Box) else str(part).replace("$", r"\$") for part in phrase)


def line_style(k: int) -> dict[str, Any]:
    return {
        "color": COLOURS[k % len(COLOURS)],
        "linestyle": ("-", "--", ":", "-.")[k // len(COLOURS) % 4],
        "linewidth": 1.4,
    }


def panels(axes: Any, count: int, across: bool = False) -> list[Any]:
    """The axes cut into a column of panels, or into rows of three."""
    if count == 1:
        return [axes]
    wide = min(count, 3) if across else 1 + (count > 4)
    high, figure = -(-count // wide), axes.figure
    if len(figure.axes) == 1:
        figure.set_figheight(max(figure.get_figheight(), min(high * (3.2 if across else 1.9), 40)))
    grid = axes.get_subplotspec().subgridspec(high, wide)
    axes.remove()
    return [figure.add_subplot(grid[k]) for k in range(count)]


def finished(*parts: Any) -> Any:
    """One legend, that of the first axes, serves them all."""
    for axes in parts:
        axes.spines[["top", "right"]].set_visible(False)
    handles, names = parts[0].get_legend_handles_labels()
    if handles and len(parts) == 1:
        parts[0].legend(frameon=False, loc="upper left", bbox_to_anchor=(1.01, 1))
    elif handles:
        parts[0].figure.legend(handles, names, frameon=False, loc="outside right upper")
    return parts[0].figure
