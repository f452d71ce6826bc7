"""The panel's floating-point equilibria, against the exact ones of `numeric_equilibria` and closed forms."""

import math
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from zoo import OTHER, RATIONAL

import symfish as sf

DELAYED = {
    "blowflies": "N' = p N(t - tau) exp(-a N(t - tau)) - d N; p = 8",
    "gestation": "x' = r x (1 - x/K) - a x y/(A + x); y' = b x(t - tau) y(t - tau)/(A + x(t - tau)) - d y;"
    "K = 5; b = 2",
    "two delays": "x' = x (r - x(t - s) - a y); y' = y (b x(t - u) - d - y); r = 2",
    "maturation": "x' = b exp(-d tau) x(t - tau) - m x^2 - E x; b = 5; d = 0.3",
}
CHOSEN = (
    "budworm",
    "type IV",
    "Bazykin",
    "Allee predator",
    "SEIR",
    "Lorenz",
    "toggle",
    "Gompertz",
    "Ivlev",
    "herd",
)
TEXTS = {name: (RATIONAL | OTHER)[name] for name in (*CHOSEN, "quota")} | DELAYED
CATALOGUE = [name for name in sf.models() if not sf.load(name).space]
# The exact search is slow, and not complete, with a long decimal in an exponent.
WHOLE = ("gamma1", "gamma2", "n")


@cache
def panel_of(name):
    return sf.explore(sf.parse(TEXTS[name]) if name in TEXTS else sf.load(name), times=[0])


def numbers(point):
    return [float(value) for value in point.values()]


def assert_agrees(panel, exact=None):
    exact = sf.numeric_equilibria(panel.model) if exact is None else exact
    shown = panel.points
    wanted = [p for p in exact if p.feasible or "Feasible" not in panel.widget.children[-1].value]
    assert [(p.feasible, p.verdict) for p in shown] == [(p.feasible, p.verdict) for p in wanted]
    for ours, theirs in zip(shown, wanted, strict=True):
        is_simple = theirs.verdict != "marginal"
        assert numbers(ours) == pytest.approx(numbers(theirs), rel=1e-9 if is_simple else 1e-4, abs=0)
        assert ours.eigenvalues[:1] == pytest.approx(theirs.eigenvalues[:1], rel=1e-6, abs=1e-9)
        assert not ours.certified


@pytest.mark.parametrize("name", [*CATALOGUE, *TEXTS])
@settings(max_examples=3)
@given(seed=st.integers(0, 10**6))
def test_the_points_and_verdicts_are_the_exact_ones_across_the_sliders(name, seed):
    panel, random = panel_of(name), np.random.default_rng([seed, *name.encode()])
    values = {p: float(f"{random.uniform(*ends):.3g}") for p, ends in panel.ranges.items()}
    values |= {
        p: random.integers(1, 5)
        for p in values
        if p.name in WHOLE and name in ("delayed_reserve", "mackey_glass")
    }
    panel.set({p: np.clip(value, *panel.ranges[p]) for p, value in values.items()})
    assert_agrees(panel)


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("x' = r x (1 - x/K) - q E x", {"r": 0.3, "K": 70, "q": 0.1, "E": 3}),  # a branch point
        ("x' = r x (1 - x/K) - h", {"r": 0.7, "K": 30, "h": 5.25}),  # a fold
        ("x' = r x (1 - x/K) - h", {"r": 0.7, "K": 30, "h": 5.2499999}),
        ("x' = r x (1 - x/K) - h", {"r": 0.7, "K": 30, "h": 5.2500001}),
        ("x' = r x (1 - x/K) (x - m)", {"K": 0.7, "m": 0.7}),  # a fold in factors
        (RATIONAL["Brusselator"], {"a": 0.3, "b": 1.09}),  # a Hopf point
        (RATIONAL["FitzHugh"], {"I": 1, "a": 1, "b": 1, "e": 1}),  # a triple root, at a zero by chance
        (RATIONAL["three competitors"], {"a": 2, "b": 1}),
        ("x' = r x - a x y; y' = b x y - d y", {"r": 0.7, "a": 0.3, "b": 0.1, "d": 0.9}),  # a centre
        ("x' = b x(t - 2)/(1 + x(t - 2)^10) - g x", {"b": 0.3, "g": 0.3}),  # flat to tenth order
        ("x' = -p (1 - exp(-c x)); y' = -y", {"p": 0.5, "c": 0.5}),  # zero in floats for all x below 1e-16
        ("x' = r x (1 - x/K) - q max(x - T, 0)", {"K": 0.3, "T": 0.3}),  # on a corner
        ("x' = r x (1 - (x/K)^theta) - E x", {"K": 3, "theta": 0.5, "E": 0.5}),  # x x^(theta - 1) at 0
        (RATIONAL["logistic predator"], {"K": 3e9, "a": 2e-9, "e": 1e-4, "d": 1e-4}),
    ],
)
def test_rounding_error_makes_no_point_and_no_verdict(text, values):
    panel = sf.explore(sf.parse(text).with_values(values), times=[0])
    assert_agrees(panel)
    assert not any("lines" in message for message in panel.notes)


def test_a_delay_slider_crosses_hutchinsons_threshold():
    """The carrying capacity is stable exactly for r tau < pi/2."""
    panel = sf.explore(sf.load("hutchinson"), vary={"tau": (0, 1e4)}, times=[0])
    cases = {0: "stable", 1.5707: "stable", math.pi / 2: "marginal", 1.5709: "unstable", 1e4: "unstable"}
    for delay, verdict in cases.items():
        panel.set(tau=delay)
        assert [point.verdict for point in panel.points] == ["unstable", verdict]


def test_a_line_of_equilibria_is_not_listed_as_points():
    panel = sf.explore(sf.load("competition"), times=[0])
    panel.set(K2=100, alpha12=1, alpha21=1)
    assert [numbers(point) for point in panel.points] == [[0, 0]]
    assert panel.notes == ("Some equilibria seem to form lines or surfaces. Those are not listed.",)


def test_a_conserved_total_follows_the_start():
    model = sf.parse("S' = -b S I + g I; I' = b S I - g I; b = 0.1; g = 0.5; S(0) = 9; I(0) = 1")
    panel = sf.explore(model, vary=["S(0)"], times=[0])
    for start, stable in ((9, [5, 5]), (2, [3, 0])):
        panel.set(S=start)
        assert_agrees(panel, sf.numeric_equilibria(panel.model).on_level)
        assert [numbers(p) for p in panel.points if p.verdict == "stable"] == [pytest.approx(stable)]


def test_many_states_get_a_partial_list_that_says_so():
    """The species do not interact, so only the point with all of them at 1 is stable."""
    panel = sf.explore(sf.parse("; ".join(f"x{i}' = r x{i} (1 - x{i})" for i in range(11))), times=1)
    assert [numbers(p) for p in panel.points if p.verdict == "stable"] == [pytest.approx([1] * 11)]
    assert "only some" in panel.notes[-1]
