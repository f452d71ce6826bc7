"""Declaring and simulating reaction-diffusion models."""

import json

import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import brentq

import symfish as sf

HEAT = "u' = D diff(u, x, 2) - k u; 0 < x < 1; u(0, t) = 0; u(1, t) = 0; u(x, 0) = sin(pi x); D = 0.1; k = 1"


def test_text_latex_and_sympy_declare_the_same_model():
    N, x, b, sigma = sp.symbols("N x b sigma")
    declared = sf.Model(
        {N: N * (1 - N) - b * N + sf.diffusion(N, sigma, x)}, space={x: (0, 1)}, ends={N: (0, (1, 2, 0))}
    )
    text = "dN/dt = N (1 - N) + sigma diff(N, x, 2) - b N; 0 < x < 1; N(0, t) = 0; N(1, t) + 2 N_x(1, t) = 0"
    latex = r"""\frac{\partial N}{\partial t} = N(1 - N) + \sigma \frac{\partial^2 N}{\partial x^2} - bN, 0 < x < 1
    N(0, t) = 0, \quad N(1, t) + 2 \frac{\partial N}{\partial x}(1, t) = 0"""
    assert sf.parse(text) == sf.parse(latex) == declared


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("N' = N - diff(N, x, 2); 0 < x < 1", "negative"),
        ("N' = diff((x - 0.5) diff(N, x), x); 0 < x < 1", "negative"),
        ("N' = diff(N, x, 2); 0 < x < 1; N(0, t) = 0; N(0, t) = 1", "contradict|two conditions|twice"),
        ("N' = diff(N, x, 2) + diff(N, y, 2)", "dimension"),
        ("N' = diff(N, x, 2) + diff(N, x)", "advection"),
        ("N' = diff(N diff(N, x), x)", "depends on a state"),
    ],
)
def test_what_is_ill_posed_or_unsupported_is_refused(text, words):
    with pytest.raises(sf.InputError, match=words):
        sf.parse(text)


def heat_error(run):
    return np.abs(run["u"] - np.outer(np.exp(-(0.1 * np.pi**2 + 1) * run.t), np.sin(np.pi * run.x))).max()


def test_the_order_of_convergence_is_two():
    errors = [heat_error(sf.simulate(sf.parse(HEAT), [0, 0.5], cells=n)) for n in (25, 50, 100)]
    assert np.log2(np.divide(errors[:-1], errors[1:])) == pytest.approx([2, 2], abs=0.03)


@pytest.mark.parametrize("rtol", [1e-4, 1e-8])
def test_the_grid_is_chosen_for_the_tolerance(rtol):
    assert heat_error(sf.simulate(sf.parse(HEAT), [0, 0.5, 1], rtol=rtol)) < rtol


def test_a_robin_end_has_its_own_mode():
    k = brentq(lambda k: k * np.cos(k) + 2 * np.sin(k), 2, 3)
    model = sf.parse(
        f"u' = diff(u, x, 2); 0 < x < 1; u(0, t) = 0; u_x(1, t) = -2 u(1, t); u(x, 0) = sin({k!r} x)"
    )
    run = sf.simulate(model, [0.2])
    assert run["u"][0] == pytest.approx(np.exp(-0.2 * k * k) * np.sin(k * run.x), abs=1e-5)


@settings(max_examples=8)
@given(st.floats(0.1, 0.9), st.floats(0.1, 5))
def test_closed_ends_keep_the_total_across_a_jump_in_diffusion(place, jump):
    text = f"u' = diff((0.1 + {jump:.2f} heaviside(x - {place:.2f})) diff(u, x), x); 0 < x < 1; u(x, 0) = x^2"
    run = sf.simulate(sf.parse(text), [0.1, 100], cells=200)
    assert run.total("u") == pytest.approx([1 / 3] * 2, rel=1e-4)
    assert np.ptp(run["u"][1]) < 1e-6


def test_a_front_that_is_too_sharp_for_the_grid_is_reported():
    model = sf.parse("N' = N (1 - N) (N - 0.2) + 1e-5 diff(N, x, 2); 0 < x < 1; N(x, 0) = heaviside(0.3 - x)")
    with pytest.warns(sf.SymfishWarning, match="too sharp for 40 cells"):
        sf.simulate(model, [50], cells=40)


def test_a_run_on_the_command_line(cli, tmp_path):
    data = json.loads(cli("simulate", "fisher_kpp", "--times", "0,1,2", "--columns", "N,b*N", "--json")[1])
    assert np.shape(data["columns"]["b*N"]) == (3, len(data["x"]))
    assert data["columns"]["N"][0] == pytest.approx(np.sin(np.pi * np.array(data["x"])), abs=1e-12)
    for name, times in (("run.csv", "0,1"), ("few.png", "0,1"), ("many.svg", "0:2:0.1")):
        assert cli("simulate", "fisher_kpp", "--times", times, "--cells", "50", "--out", name)[0] == 0
    rows = (tmp_path / "run.csv").read_text().splitlines()
    assert (rows[0], len(rows)) == ("t,x,N", 1 + 2 * 51)
