import json

import numpy as np
import pytest
import sympy as sp
import zoo
from hypothesis import given, settings
from hypothesis import strategies as st

import symfish as sf

PAPER = """dN/dt = R N (1 - N/K) (N/K0 - 1) + D diff(N, x, 2) - Q E N
0 < x < L; N(0, t) = 0; N(L, t) = 0; K0 < K"""
OTHERS = {
    "delay": "x' = b x(t - tau) K^n/(K^n + x(t - tau)^n) - g x",
    "forced": "x' = r x log(K/x) - a x^m (1 + e sin(w t))/9",
    "switch": "x' = r x (1 - x/K) - min(h, q x) heaviside(t - T)/9",
}


def test_the_papers_scaling():
    groups = {"beta": "K0/K", "sigma": "D/(R L^2)", "b": "Q E/R"}
    scaled = sf.nondimensionalize(sf.parse(PAPER), {"t": "1/R", "N": "K", "x": "L"}, groups).model
    known = sf.load("depensation_diffusion")
    assert (scaled.rates, scaled.space, scaled.assume) == (known.rates, known.space, known.assume)


def test_the_proposal_is_the_papers_too():
    found, (R, K, K0, D, L, Q, E) = sf.nondimensionalize(sf.parse(PAPER)), sp.symbols("R K K0 D L Q E")
    assert list(found.scales.values()) == [1 / R, L, K]
    assert set(found.groups.values()) == {K0 / K, D / (R * L**2), Q * E / R}


@pytest.mark.parametrize(
    ("name", "count"),
    [("lotka_volterra", 1), ("rosenzweig_macarthur", 3), ("competition", 3), ("hutchinson", 1)],
)
def test_the_textbook_numbers_of_groups(name, count):
    assert len(sf.nondimensionalize(sf.load(name)).groups) == count


@settings(max_examples=30)
@given(st.sampled_from([*list(zoo.RATIONAL.values())[3:], *OTHERS.values()]), st.integers(0, 99))
def test_a_scaled_run_is_the_run_in_other_units(text, seed):
    model, rng = sf.parse(text), np.random.default_rng(seed)
    model = model.with_values(
        {s: round(rng.uniform(0.4, 0.9), 2) for s in (*model.parameters, *model.states)}
    )
    found, times = sf.nondimensionalize(model), np.array([0.3, 1.0])
    time, *units = (float(scale.subs(model.values)) for scale in found.scales.values())
    expected = sf.simulate(model, times).values
    assert sf.simulate(found.model, times / time).values * units == pytest.approx(expected, rel=1e-5)


def test_robin_ends_and_varying_diffusion_scale_too():
    model = sf.parse(
        "u' = r u (1 - u/K) + diff((D + a x) diff(u, x), x); 0 < x < L; u(0, t) = g; u_x(L, t) = -h u(L, t) + f\n"
        "r = 2; K = 3; D = 0.5; a = 0.2; L = 4; g = 1; h = 0.7; f = 0.1; u(x, 0) = 1 + x"
    )
    found = sf.nondimensionalize(model, {"t": "1/r", "x": "L", "u": "K"})
    runs = sf.simulate(model, [1], cells=64), sf.simulate(found.model, [2], cells=64)
    assert 3 * runs[1]["u"] == pytest.approx(runs[0]["u"], rel=1e-5)


def test_a_scale_may_be_a_sum():
    found = sf.nondimensionalize(sf.load("gordon_schaefer"), {"t": "1/(r - q E)", "x": "K (1 - q E/r)"})
    r, q, E, x = sp.symbols("r q E x")
    assert (sp.expand(found.model.rates[x]), found.holds_if) == (x - x**2, (r - q * E,))


@pytest.mark.parametrize(
    ("scales", "groups", "words"),
    [
        ({"r": "K"}, {}, "not a variable"),
        ({"x": "-K"}, {}, "must be positive"),
        ({"x": "x"}, {}, "parameters only"),
        ({}, {"b": "q E"}, "not dimensionless"),
        ({}, {"a": "q E/r", "b": "r/(q E)"}, "follows from the other groups"),
        ({}, {"x": "q E/r"}, "cannot name a group"),
    ],
)
def test_bad_scales_are_refused(scales, groups, words):
    with pytest.raises(sf.InputError, match=words):
        sf.nondimensionalize(sf.load("gordon_schaefer"), scales, groups)


def test_the_command(cli):
    data = json.loads(cli("scale", "gordon_schaefer", "--group", "b=q*E/r", "--json")[1])
    assert (data["scales"], data["groups"], data["values"]) == (
        {"t": "1/r", "x": "K"},
        {"b": "E*q/r"},
        {"b": 0.25},
    )
