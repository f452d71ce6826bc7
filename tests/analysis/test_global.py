"""First integrals and global results, against SymPy's derivatives and SciPy's trajectories."""

import numpy as np
import pytest
import sympy as sp
from oracles import numeric_rates, random_values
from scipy.integrate import solve_ivp
from zoo import OTHER, RATIONAL

import symfish as sf

TEXTS = RATIONAL | OTHER


def model_of(name):
    return sf.parse(TEXTS[name]) if name in TEXTS else sf.load(name)


def along(model, function):
    return sum(function.diff(state) * rate for state, rate in model.rates.items())


def trajectory(model, seed, end):
    rates, start = numeric_rates(model), np.exp(np.random.default_rng(seed).normal(0, 1, len(model.states)))
    return solve_ivp(
        lambda t, u: rates(np.maximum(u, 0)),
        (0, end),
        start,
        "LSODA",
        np.linspace(0, end, 200),
        rtol=1e-7,
        atol=1e-12,
    ).y


@pytest.mark.parametrize(
    ("text", "count"),
    [
        ("x' = r x - a x y; y' = b x y - d y", 1),
        ("S' = -b S I/N; I' = b S I/N - g I; R' = g I", 2),
        ("x' = y; y' = -k sin(x)", 1),
        ("x' = y; y' = x - x^3", 1),
        ("x' = a y z; y' = -b x z; z' = c x y", 2),
        ("x' = x (y - z); y' = y (z - x); z' = z (x - y)", 2),
        ("x' = x (r - a y); y' = y (b x^2/(1 + x^2) - d)", 1),
        ("S' = -a S E + b C; E' = -a S E + (b + c) C; C' = a S E - (b + c) C; P' = c C", 2),
        ("x' = r x (1 - x/K) - a x y; y' = b x y - d y", 0),
    ],
)
def test_first_integrals_are_conserved_and_independent(text, count):
    model = sf.parse(text)
    integrals = list(sf.first_integrals(model))
    point = random_values(model, 0) | {state: sp.Rational(k + 2, 7) for k, state in enumerate(model.states)}
    assert len(integrals) == count
    assert all(abs(along(model, h).subs(point).evalf(30, chop=True)) < 1e-25 for h in integrals)
    assert not count or sp.Matrix(integrals).jacobian(model.states).subs(point).rank() == count


@pytest.mark.parametrize(
    ("text", "holds"),
    [
        ("x' = x (1 - x) + y; y' = -y", True),
        ("x' = r x log(K/x)", True),
        ("x' = x (1 - x) - h", False),
        ("x' = y - 1; y' = -y", None),
        ("x' = -sqrt(abs(x))", None),
    ],
)
def test_invariance(text, holds):
    assert sf.global_results(sf.parse(text)).invariance.holds is holds


@pytest.mark.parametrize(
    "name",
    [
        "prey_reserve",
        "marine_reserve",
        "holling_tanner",
        "food_chain",
        "sir",
        "depensation",
        "chemostat",
        "stages",
        "two prey",
        "Ricker",
        "Gompertz",
        "Ivlev",
    ],
)
def test_trajectories_end_within_the_bounds(name):
    model = model_of(name)
    bounds = sf.global_results(model).bounds
    assert all(any(bound.total.has(state) for bound in bounds) for state in model.states)
    for seed in range(3):
        values = random_values(model, seed)
        late = trajectory(model.with_values(values), seed, 300)[:, 150:]
        for bound in bounds:
            total = sp.lambdify(model.states, bound.total.subs(values))(*late)
            assert total.max() <= float(bound.limit.subs(values)) * (1 + 1e-5)


@pytest.mark.parametrize(
    "text", ["x' = r x - a x y; y' = b x y - d y", TEXTS["mutualism"], "x' = 1 - x; y' = (x - 2) y^2 - y"]
)
def test_no_bound_is_claimed_for_a_model_that_can_be_unbounded(text):
    assert sf.global_results(sf.parse(text)).bounds == ()


@pytest.mark.parametrize(
    "name", ["competition", "rosenzweig_macarthur", "holling_tanner", "chemostat", "two patches"]
)
def test_a_dulac_divergence_is_right_and_keeps_its_sign(name):
    model = model_of(name)
    dulac = sf.global_results(model).dulac
    assert (
        sp.cancel(sum((dulac.multiplier * f).diff(x) for x, f in model.rates.items()) - dulac.divergence) == 0
    )
    draws = (random_values(model, seed) for seed in range(50))
    values = next(v for v in draws if all(c.subs(v) > 0 for c in dulac.conditions))
    samples = sp.lambdify(model.states, dulac.divergence.subs(values))(
        *np.exp(np.random.default_rng(0).normal(0, 3, (2, 500)))
    )
    assert len(set(np.sign(samples))) == 1


def test_no_dulac_multiplier_is_claimed_where_there_are_cycles():
    assert sf.global_results(sf.load("lotka_volterra")).dulac is None
    assert sf.global_results(sf.parse("x' = 1 - 4 x + x^2 y; y' = 3 x - x^2 y")).dulac is None


@pytest.mark.parametrize(
    "name",
    [
        "prey_reserve",
        "logistic predator",
        "rosenzweig_macarthur",
        "competition",
        "food_chain",
        "sir",
        "two patches",
        "mutualism",
        "dynamic effort",
    ],
)
def test_a_lyapunov_function_falls_wherever_its_conditions_hold(name):
    model = model_of(name)
    proofs, checked = sf.global_results(model).lyapunov, 0
    for seed in range(12):
        values = random_values(model, seed)
        for point in (p for p in sf.numeric_equilibria(model.with_values(values)) if p.feasible):
            known = values | {sp.Symbol(f"{state}^*"): value for state, value in point.items()}
            absent = {state for state, value in point.items() if value == 0}
            for proof in (p for p in proofs if absent == {s for s, v in p.point.items() if v == 0}):
                if all(condition.xreplace(known) > 0 for condition in proof.conditions):
                    slopes = sp.lambdify(
                        model.states,
                        [along(model, proof.function).xreplace(known), proof.derivative.xreplace(known)],
                    )
                    true, stated = slopes(
                        *np.exp(np.random.default_rng(seed).normal(0, 1.5, (len(model.states), 100)))
                    )
                    assert stated == pytest.approx(true, rel=1e-6, abs=1e-8)
                    assert (stated <= 0).all()
                    assert point.verdict == "stable"
                    checked += 1
    assert checked


def test_a_report_says_what_was_not_found():
    assert "No Lyapunov function" in repr(sf.global_results(sf.load("lotka_volterra")))
