import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.contour import ContourSet

import symfish as sf


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    pyplot.close("all")


def test_a_time_series_draws_each_column():
    run = sf.simulate(sf.load("gordon_schaefer"), 10)
    lines = sf.plot(run, columns=["x", "catch"]).axes[0].lines
    assert [list(line.get_ydata()) for line in lines] == [list(run["x"]), list(run["catch"])]


def test_a_portrait_has_the_textbook_nullclines_and_equilibria():
    model = sf.parse("x' = x (1 - x/10) - x y/2; y' = y (x/5 - 0.3); x(0) = 5; y(0) = 1")
    axes = sf.plot(model).axes[0]
    prey, predator = (c.get_paths()[0].vertices for c in axes.collections if isinstance(c, ContourSet))
    assert prey[:, 1] == pytest.approx(2 - prey[:, 0] / 5, abs=1e-6)
    assert predator[:, 0] == pytest.approx(1.5)
    marks = {line.get_label(): np.array(line.get_xydata()).tolist() for line in axes.lines}
    assert (marks["stable"], marks["unstable"]) == ([[1.5, 1.7]], [[0, 0], [10, 0]])


@pytest.mark.parametrize("source", ["depensation", "food_chain", "holling_tanner"])
def test_any_number_of_states_draws_into_given_axes(source):
    figure, axes = pyplot.subplots()
    assert sf.phase_portrait(sf.load(source), ax=axes) is figure
    assert axes.get_xlabel().startswith("$")


def test_what_cannot_be_drawn_is_named():
    with pytest.raises(sf.InputError, match="two different states"):
        sf.phase_portrait(sf.load("food_chain"), states=["x", "r"])
