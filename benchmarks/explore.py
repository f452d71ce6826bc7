"""An update of the panel, drawing included, beside the same work by `simulate`, `numeric_equilibria` and `plot`.

One slider is moved through its widget to 20 values across its range. The peer runs at the panel's tolerance and
draws a PNG, as a notebook would. Neither time includes the browser.
"""

import io
from statistics import median

import matplotlib
import numpy as np
from timing import in_new_process, seconds

import symfish as sf

JOBS = (
    ("gordon_schaefer", "E"),
    ("rosenzweig_macarthur", "K"),
    ("prey_reserve", "E"),
    ("marine_reserve", "E"),
    ("tilapia_perch", "c1"),
    ("delayed_reserve", "tau"),
    ("mackey_glass", "tau"),
)


def redone(model, times):
    from matplotlib import pyplot

    str(sf.numeric_equilibria(model))
    figure = sf.plot(sf.simulate(model, times, rtol=1e-5))
    figure.savefig(io.BytesIO(), format="png")
    pyplot.close(figure)


def measured(name, parameter):
    import ipywidgets  # noqa: F401, since imports are not timed

    matplotlib.use("agg")
    model, explore, panels = sf.load(name), sf.explore, []
    opening = seconds(lambda: panels.append(explore(model)))
    (panel,) = panels
    (slider,) = (
        row.children[1]
        for row in panel.widget.children[1].children
        if row.children[1].description == parameter
    )
    times, ours, theirs = panel.run.t, [], []
    redone(model, times)
    for value in np.linspace(slider.min, slider.max, 21)[:0:-1].round(9).tolist():
        ours.append(seconds(lambda value=value: setattr(slider, "value", value)))
        assert not panel.notes, panel.notes
        theirs.append(seconds(lambda value=value: redone(model.with_values({parameter: value}), times)))
    return opening, median(ours), max(ours), median(theirs)


if __name__ == "__main__":
    for name, parameter in JOBS:
        opening, usual, worst, peer = in_new_process(measured, name, parameter)
        print(
            f"{name}, moving {parameter}: opens in {opening:.2f} s; an update takes {usual * 1e3:.0f} ms, "
            f"at worst {worst * 1e3:.0f} ms; redone {peer * 1e3:.0f} ms: {peer / usual:.1f} times as long"
        )
