"""Fits against scipy.optimize.curve_fit on closed forms."""

import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.optimize import curve_fit

import symfish as sf
from symfish.simulation.sensitivities import Predictor

TIMES = np.arange(21.0)
LOGISTIC = sf.parse("x' = r x (1 - x/K)")


def logistic(t, r, capacity, start):
    return capacity / (1 + (capacity / start - 1) * np.exp(-r * t))


NOISY = logistic(TIMES, 0.45, 8200, 100) * np.random.default_rng(0).normal(1, 0.03, 21)


@pytest.mark.parametrize("relative", [False, True])
def test_estimates_and_intervals_equal_curve_fits_with_no_first_guess(relative):
    fit = sf.fit(LOGISTIC, {"t": TIMES, "x": NOISY}, "r,K,x(0)", relative=relative)
    best, covariance = curve_fit(
        logistic, TIMES, NOISY, [0.5, 8000, 100], NOISY if relative else None, xtol=1e-13, ftol=1e-13
    )
    widths = stats.t.ppf(0.975, 18) * np.sqrt(np.diag(covariance))
    assert list(fit.estimates.values()) == pytest.approx(best, rel=1e-5)
    assert np.array(list(fit.intervals.values())) == pytest.approx(
        np.transpose([best - widths, best + widths]), rel=1e-4
    )
    assert float(fit.model.values[LOGISTIC.symbol("r")]) == fit.estimates["r"]


@given(st.floats(0.1, 1), st.floats(2, 1e4), st.floats(0.1, 5))
def test_sensitivities_equal_the_closed_forms_derivatives(r, capacity, start):
    symbols, point = list(map(LOGISTIC.symbol, "rKx")), np.array([r, capacity, start])
    catch = symbols[0] * symbols[2]
    _, slopes = Predictor(LOGISTIC, [catch], TIMES)(dict(zip(symbols, point, strict=True)), symbols)
    for k, step in enumerate(1e-30j * np.eye(3)):
        exact = ((point + step)[0] * logistic(TIMES, *(point + step))).imag / 1e-30
        assert slopes[:, 0, k] == pytest.approx(exact, rel=1e-5, abs=1e-6 * np.abs(exact).max() + 1e-8)


def test_several_starts_find_the_period_of_a_cycle():
    model = sf.load("lotka_volterra")
    run = sf.simulate(model, range(30))
    fit = sf.fit(model.with_values(r=3, d=0.1), {"t": run.t, "x": run["x"], "y": run["y"]}, ["r", "d"])
    assert dict(fit.estimates) == pytest.approx(
        {symbol: float(model.values[symbol]) for symbol in fit.estimates}, rel=1e-6
    )


def test_the_time_of_a_switch_can_be_free():
    catch = np.exp(-0.4 * np.maximum(TIMES - 5.3, 0))
    fit = sf.fit(
        sf.parse("x' = -h x heaviside(t - T); T = 4; h = 0.2"), {"t": TIMES, "x": catch}, "T,h", starts=1
    )
    assert list(fit.estimates.values()) == pytest.approx([5.3, 0.4], rel=1e-6)


def test_parameters_that_cannot_be_told_apart_are_named():
    model = sf.load("gordon_schaefer")
    run = sf.simulate(model.with_values(K=120), TIMES)
    with pytest.warns(sf.SymfishWarning, match="cannot tell q and E apart"):
        fit = sf.fit(model, {"t": TIMES, "x": run["x"], "r": np.full(21, 0.8)}, "q,E", starts=2)
    assert [tuple(map(str, group)) for group in fit.confounded] == [("q", "E")]
    assert fit.intervals["q"] == (-np.inf, np.inf)


def test_the_command_reads_a_table_as_a_spreadsheet_saves_it(cli):
    rows = "".join(
        f"{1990 + t:g};{value:.6f};ok\n".replace(".", ",")
        for t, value in zip(TIMES, logistic(TIMES, 0.45, 8200, 100), strict=True)
    )
    Path("data.csv").write_text(
        "Bestand\n\nJahr;Biomasse (t);Güte\n" + rows.replace(";ok", ";1"), encoding="utf-16"
    )
    Path("m.txt").write_text("x' = r x (1 - x/K)")
    arguments = ("fit", "m.txt", "data.csv", "--free", "r,K", "--origin", "1990", "--json")
    assert 'The column "Biomasse (t)" cannot be read' in cli(*arguments)[2]
    status, out, _ = cli(*arguments, "--column", "Biomasse (t)=x", "--out", "fit.png")
    assert (status, json.loads(out)["estimates"]) == (0, pytest.approx({"r": 0.45, "K": 8200}))
    assert Path("fit.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("data", "free", "message"),
    [
        ({"t": [0, 1], "x": [1, 2]}, "r,K,x", "more free values"),
        ({"t": [0, 1, 2], "x": [1, 2, 3]}, "r", '"K" has no value'),
        ({"t": [0, 1, 2], "x": [1, 2, 3]}, "r,k", "Did you mean K"),
        ({"t": [1, 2, 3], "x": [1, 2, 3]}, "r,K", "x has no start"),
        ({"x": [1, 2, 3], "r": [1, 2, 3]}, "K", "must be the time"),
        ({"t": [0, 1, 2], "x": [1, 2]}, "r,K", "one length"),
    ],
)
def test_bad_fits_say_why(data, free, message):
    with pytest.raises(sf.InputError, match=message):
        sf.fit(LOGISTIC, data, free)
