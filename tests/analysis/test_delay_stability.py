import json
import math

import numpy as np
import pytest
import sympy as sp
from hypothesis import assume, given
from hypothesis import strategies as st
from scipy.special import lambertw

import symfish as sf
from symfish.algebra.delay_crossings import crossings, stable_intervals
from symfish.algebra.delay_roots import Linear

SCALAR = sf.parse("x' = -a x - b x(t - tau); real(a, b)")
SWITCHING = sf.parse("x' = y; y' = -x - 0.1 y - 0.3 x(t - tau)")
quarters = st.integers(-12, 12).map(lambda k: k / 4 + 0.01)


def positive(model):
    return next(point for point in sf.numeric_equilibria(model) if min(point.values()) > 0)


@pytest.mark.parametrize(
    ("name", "values", "delay", "frequency"),
    [
        ("delayed_reserve", {}, 2.11805687, 0.80746282),
        ("delayed_reserve", {"gamma2": 2, "a1": 0.2, "E": 0.3}, 1.07082749, 1.58102611),
        ("hutchinson", {"r": 1e-6, "K": 1e6}, math.pi / 2e-6, 1e-6),
        ("mackey_glass", {}, math.acos(-1 / 4) / 15**0.5, 15**0.5),
    ],
)
def test_critical_delays_as_numbers_and_as_formulas(name, values, delay, frequency):
    model = sf.load(name).with_values(values)
    point = positive(model)
    formulas = sf.stability(model, sf.equilibria(model)[1]).critical_delays[0]
    at = {**model.values, **point}
    for found in (
        [point.critical_delays[0].value, point.critical_delays[0].frequency],
        [float(e.xreplace(at)) for e in (formulas.value, formulas.frequency)],
    ):
        assert found == pytest.approx([delay, frequency], rel=1e-8)
    assert [positive(model.with_values(tau=k * delay)).verdict for k in (0, 0.999, 1.001)] == [
        "stable",
        "stable",
        "unstable",
    ]


def test_hutchinson_in_closed_form():
    model = sf.load("hutchinson")
    found, (r, tau) = sf.stability(model, {"N": model.symbol("K")}), sp.symbols("r tau")
    assert found.charpoly == found.variable + r * sp.exp(-found.variable * tau)
    assert found.frequency_polynomial == found.frequency**2 - r**2
    assert found.conditions == (sp.pi / (2 * r) - tau,)
    assert positive(model.with_values(tau=sp.pi / 2)).verdict == "marginal"


@given(quarters, quarters, st.floats(0.05, 6))
def test_a_scalar_equation_against_lamberts_function(a, b, tau):
    assume(abs(a + b) > 0.1)
    exact = np.array([lambertw(-b * tau * math.exp(a * tau), k) / tau - a for k in range(-30, 30)])
    model = SCALAR.with_values(a=a, b=b, tau=tau)
    (point,) = sf.numeric_equilibria(model)
    assert np.real(point.eigenvalues[:4]) == pytest.approx(np.sort(exact.real)[:-5:-1], abs=1e-9)
    conditions = sf.stability(model, sf.equilibria(model)[0]).conditions
    holds = all(condition.xreplace(dict(model.values)).evalf() > 0 for condition in conditions)
    assert holds == (point.verdict == "stable") == (exact.real.max() < 0)


def right_roots(linear):
    """By the argument principle, on a half disc."""
    radius = np.linalg.norm(linear.present, 2) + np.linalg.norm(linear.delayed, 2, (1, 2)).sum() + 1
    path = np.append(
        1j * np.linspace(radius, -radius, 20001),
        radius * np.exp(1j * np.linspace(-np.pi / 2, np.pi / 2, 2001)),
    )
    return round(np.diff(np.unwrap(np.angle(np.linalg.det(linear.matrix(path))))[[0, -1]])[0] / (2 * np.pi))


@given(st.integers(0, 10**6))
def test_several_delays_against_the_argument_principle(seed):
    generator = np.random.default_rng(seed)
    size = generator.integers(1, 4)
    linear = Linear(
        generator.normal(size=(size, size)) - 1.5 * np.eye(size),
        0.7 * generator.normal(size=(2, size, size)),
        generator.uniform(0, 4, 2),
    )
    roots, complete = linear.roots()
    assume(np.abs(roots.real).min() > 2e-3)
    assert complete and (roots.real > 0).sum() == right_roots(linear)
    rest, multiples = Linear(linear.present, linear.delayed, linear.delays * [0, 1]), np.array([1, 0])
    intervals = stable_intervals(rest, multiples, crossings(rest, multiples))
    assert any(low < linear.delays[0] < high for low, high in intervals) == (roots.real.max() < 0)


def test_stability_switches():
    (point,) = sf.numeric_equilibria(SWITCHING.with_values(tau=1))
    squares = sorted(np.roots([1, -1.99, 0.91]), reverse=True)
    assert [(c.frequency**2, c.direction) for c in point.critical_delays] == [
        (pytest.approx(s), d) for s, d in zip(squares, (1, -1), strict=True)
    ]
    intervals = point.stable_delays[SWITCHING.symbol("tau")]
    assert len(intervals) > 1
    for tau in np.arange(0.1, 20, 0.7):
        verdict = sf.numeric_equilibria(SWITCHING.with_values(tau=tau))[0].verdict
        assert (verdict == "stable") == any(low < tau < high for low, high in intervals)
    formulas = sf.stability(SWITCHING, sf.equilibria(SWITCHING)[0]).critical_delays
    assert [float(c.value) for c in formulas] == pytest.approx([c.value for c in point.critical_delays])


def test_stable_for_every_delay():
    model = sf.parse("x' = a - (b + c) x + b x(t - tau)")
    found = sf.stability(model, sf.equilibria(model)[0])
    assert (found.verdict, found.for_every_delay) == ("stable", ()) and "For every delay" in repr(found)
    assert "every positive tau" in repr(positive(model.with_values(a=1, b=1e6, c=1e6, tau=50)))


def test_nothing_is_judged_by_the_delay_free_jacobian(cli):
    model = sf.load("hutchinson").with_values(tau=2)
    points = json.loads(cli("analyze", "hutchinson", "--set", "tau=2", "--json")[1])["points"]
    assert points[1]["verdict"] == "unstable"
    assert points[1]["critical_delays"][0].items() >= {"delay": "tau", "frequency": pytest.approx(1)}.items()
    for refused in (sf.global_results, sf.first_integrals, lambda m: sf.hurwitz(m, sf.equilibria(m)[1])):
        with pytest.raises(sf.InputError, match="has a delay"):
            refused(model)
    assert sf.check(model, stable_iff=[], at="coexistence").verdict == "undecided"
    assert sf.check(model, stable_iff=[], at="coexistence", set={"tau": 0}).verdict == "holds"


def test_global_attraction_is_proved_or_called_evidence():
    model = sf.load("delayed_reserve")
    found = [sf.attraction(model.with_values(tau=tau), samples=12) for tau in (0, 1, 2.5)]
    assert [a.verdict for a in found] == ["proved", "evidence", "false"] and found[1].settled == 12
    bistable = sf.parse("x' = x (1 - x) (x - 0.3) + 0.1 (y - x); y' = x - y")
    assert not sf.global_results(bistable).cooperative and sf.attraction(bistable).verdict == "false"
    assert sf.attraction(sf.parse("x' = 2 x(t - 3)/(1 + x(t - 3)) - x")).verdict == "proved"
