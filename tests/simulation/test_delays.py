import math
import pickle

import numpy as np
import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import lambertw

import symfish as sf

RESERVE = sf.load("delayed_reserve")


def by_steps(t, tau, history=1.0):
    """x' = -x(t - tau) from x(0) = 1, with a constant history, in closed form."""

    def term(k, shift):
        return (-1) ** k * sp.Max(sp.Rational(t) - (k - shift) * sp.Rational(tau), 0) ** k / math.factorial(k)

    return float(
        1 + sum(history * term(k, 1) + (1 - history) * term(k, 0) for k in range(1, int(t / tau) + 2))
    )


def test_three_ways_to_declare_one_model():
    x, r, tau, t = sp.symbols("x r tau t")
    f = sp.Function("x")
    models = [
        sf.Model({x: r * x * (1 - sf.delayed(x, tau))}, history={x: 1 + t}),
        sf.Model({f(t): r * f(t) * (1 - f(t - tau))}, history={f(t): 1 + t}),
        sf.parse("x' = r x (1 - x(t - tau)); x(t <= 0) = 1 + t"),
        sf.parse(r"\dot{x}(t) = r x(t) \left[1 - x \left(t-\tau\right)\right] \\ x(t \le 0) = 1 + t"),
        sf.parse("c = 1 - x; x' = r x c(t - tau); x(t < 0) = 1 + t").with_values(),
    ]
    assert all(
        (m.rates, m.history, m.initial, m.delays) == (models[0].rates, {x: 1 + t}, {x: 1}, (tau,))
        for m in models
    )
    assert pickle.loads(pickle.dumps(models[0])) == models[0]
    assert models[0].rates[x].subs({x: 1}) == 0


def test_the_papers_equations_paste_in(paper):
    text = next(line for line in paper("miguel").splitlines() if "dx_1" in line)
    with pytest.warns(sf.SymfishWarning, match="A function needs a name of its own"):
        model = sf.parse(text)
    assert model.delays == (model.symbol("h"),)


@pytest.mark.parametrize(("delay", "cause"), [("-1", "future"), ("x", "the state x"), ("t/2", "on time")])
def test_a_delay_must_be_constant_and_not_negative(delay, cause):
    x = sp.Symbol("x")
    with pytest.raises(sf.InputError, match=cause):
        sf.Model({x: -sf.delayed(x, sp.sympify(delay))})
    with pytest.raises(sf.InputError, match="negative at these values"):
        RESERVE.with_values(tau=-1)


def test_the_values_of_jitcdde():
    run = sf.simulate(RESERVE, [10, 50])
    np.testing.assert_allclose(run.values, [[0.9558149, 0.6691399], [1.0552089, 1.1786362]], atol=6e-8)
    np.testing.assert_allclose(run["x2(t - 40)"], [0.5, run["x2"][0]])


@given(st.floats(0.2, 1.5), st.floats(0.1, 8), st.sampled_from([1, 0, -2]))
def test_breakpoints_and_a_jump_at_the_start(tau, t, history):
    model = sf.parse(f"x' = -x(t - tau); x(t < 0) = {history}; x(0) = 1").with_values(tau=tau)
    assert sf.simulate(model, [t])["x"][0] == pytest.approx(by_steps(t, tau, history), abs=2e-8)


@pytest.mark.parametrize("tau", [0, 1e-9, 1e-3, 0.3])
def test_a_varying_history_and_a_delay_shorter_than_a_step(tau):
    root = lambertw(-tau).real / tau if tau else -1.0
    run = sf.simulate(
        sf.parse(f"x' = -x(t - tau); tau = {tau}; x(t <= 0) = exp({root} t)"), np.linspace(0, 8, 50)
    )
    np.testing.assert_allclose(run["x"], np.exp(root * run.t), rtol=3e-8)
    assert run.steps < 400


def test_the_order_of_convergence_is_at_least_five():
    model, times = (
        sf.parse("x' = -x(t - pi/2); x(t <= 0) = sin(t)"),
        np.linspace(0, 30, 301),
    )
    runs = [sf.simulate(model, times, rtol=rtol, atol=rtol) for rtol in np.logspace(-6, -11, 6)]
    errors = [np.abs(run["x"] - np.sin(times)).max() for run in runs]
    assert -np.polyfit(np.log([run.steps for run in runs]), np.log(errors), 1)[0] > 4.8


@pytest.mark.parametrize(
    ("text", "t", "exact"),
    [
        ("x' = -1e7 (x - y(t - 1)); y' = -x; x(0) = 1; y(0) = 1", 3, -0.5),
        ("x' = -x(t - 1); x(t <= 0) = heaviside(t + 0.001)", 1, 0.999),
        ("x' = -5 x(t - 20) heaviside(t - 5) heaviside(5.1 - t); x(0) = 1", 10, 0.5),
        ("x' = x (1 - x(t - 1)) - heaviside(x - 0.5); x(0) = 1", 5, 0.5),
    ],
)
def test_stiffness_pulses_and_thresholds(text, t, exact):
    assert sf.simulate(sf.parse(text), [t])["x"][0] == pytest.approx(exact, abs=1e-6)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("x' = x^2 + x(t - 1); x(0) = 1", "blows up near t = 0.78539"),
        ("x' = x/(x + x(t - 1)); x(0) = 0", "0/0 at t = 0"),
        ("x' = x(t - 1); x(t <= 0) = sqrt(t + 0.5)", "history is undefined"),
    ],
)
def test_a_breakdown_names_its_cause(text, cause):
    with pytest.raises(sf.SimulationError, match=cause):
        sf.simulate(sf.parse(text), 5)


def test_sweeps_and_sensitivities():
    model, delays = sf.parse("x' = -x(t - tau); tau = 1; x(0) = 1"), np.linspace(-0.1, 1.5, 161)
    runs = sf.sweep(model, {"tau": delays}, [3], threads=2)
    assert runs.engine == "compiled" and (runs.ok == (delays >= 0)).all() and "negative" in runs.reason(0)
    np.testing.assert_allclose(runs["x"][20::20, 0], [by_steps(3, tau) for tau in delays[20::20]], atol=1e-8)
    assert np.array_equal(
        runs.values, sf.sweep(model, {"tau": delays}, [3], threads=1).values, equal_nan=True
    )
    # At t = 1.5, x = 1 - t + (t - tau)^2/2.
    assert sf.local_sensitivity(model, "tau", [1.5]).derivatives.item() == pytest.approx(-0.5, abs=1e-6)
    data = {"t": [1, 2, 3], "x": [by_steps(t, 0.8) for t in (1, 2, 3)]}
    assert sf.fit(model, data, "tau", starts=1).estimates["tau"] == pytest.approx(0.8, abs=1e-5)
