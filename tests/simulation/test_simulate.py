"""Expected values are closed forms, or published where a source is named."""

import math

import numpy as np
import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

import symfish as sf

LOGISTIC = sf.parse("x' = r x (1 - x/K); r = 1; K = 10; x(0) = 1; catch = r x/2")
magnitudes = st.floats(-6, 6).map(lambda power: 10**power)


def logistic(t, r=1, capacity=10, start=1):
    return capacity / (1 + (capacity / start - 1) * np.exp(-r * np.asarray(t)))


@given(magnitudes, magnitudes, st.floats(-6, 3))
def test_the_default_is_accurate_at_any_scale(r, capacity, power):
    times, start = np.linspace(0, 30 / r, 20), capacity * 10**power
    run = sf.simulate(LOGISTIC.with_values(r=r, K=capacity, x=start), times)
    assert run["x"] == pytest.approx(logistic(times, r, capacity, start), rel=2e-8, abs=0)


@pytest.mark.parametrize(
    ("text", "end", "expected"),
    [
        ("x' = -5 x heaviside(t - 50) heaviside(50.1 - t); x(0) = 1", 100, math.exp(-0.5)),
        ("x' = -5 x heaviside(0.001 - mod(t, 1)); x(0) = 1", 100, math.exp(-0.5)),
        ("x' = exp(-((t - 50)/0.001)^2); x(0) = 0", 100, math.sqrt(math.pi) / 1000),
        ("x' = max(0, 1 - 1000 abs(t - 7)); x(0) = 0", 100, 0.001),
        ("x' = heaviside(sin(2 pi t) - 0.9999); x(0) = 0", 20, 20 * math.acos(0.9999) / math.pi),
        ("x' = floor(t); x(0) = 0", 10, 45),
        ("x' = 1e-12 - x; x(0) = 0", 5, 1e-12 * (1 - math.exp(-5))),
        ("x' = x (1 - x) - 0.9 x heaviside(x - 0.5); x(0) = 0.1", 100, 0.5),
        ("x' = -sqrt(x); x(0) = 1", 3, 0),
        ("x' = 50 x; x(0) = 0", 100, 0),
        ("x' = -x; x(0) = -1", 2, -math.exp(-2)),
        ("x' = 1 - x^1.23456789/2^1.23456789; x(0) = 1", 100, 2),
        # Robertson's reaction, from the Bari test set for initial value problems.
        (
            "x' = -.04x + 1e4 y z; y' = .04x - 1e4 y z - 3e7 y^2; z' = 3e7 y^2; x(0) = 1; y(0) = 0; z(0) = 0",
            1e11,
            2.0833401497e-8,
        ),
    ],
)
def test_hard_cases_need_no_options(text, end, expected):
    assert sf.simulate(sf.parse(text), [end])["x"][0] == pytest.approx(expected, rel=1e-7, abs=0)


def test_a_piecewise_rate_from_sympy():
    x, t = sp.symbols("x t")
    model = sf.Model({x: sp.Piecewise((-5 * x, (t > 50) & (t < 50.1)), (0, True))}, initial={x: 1})
    assert sf.simulate(model, [100])[x][0] == pytest.approx(math.exp(-0.5))


def test_a_stiff_model_takes_few_steps():
    run = sf.simulate(sf.parse("x' = -1e6 (x - y); y' = -y; x(0) = 1; y(0) = 1"), [10])
    assert run["x"][0] == pytest.approx(math.exp(-10) / (1 - 1e-6))
    assert run.steps < 1000


@pytest.mark.parametrize(
    "infection", ["I' = b S I/N - (g + m) I", "E' = b S I/N - 1e3 E; I' = 1e3 E - (g + m) I; E(0) = 0"]
)
def test_an_infection_stays_positive_between_outbreaks(infection):
    text = (
        f"S' = m N - b S I/N - m S; {infection}; b = 0.5; g = 0.1; m = 1/25550; N = 100; S(0) = 99; I(0) = 1"
    )
    infected = sf.simulate(sf.parse(text), np.arange(8000))["I"]
    assert 1e-112 < infected.min() < 1e-110
    assert infected.argmin() == pytest.approx(5563, abs=2)


@pytest.mark.parametrize(
    ("text", "message", "time"),
    [
        ("x' = x - x y/(x + y); y' = -y; x(0) = 0; y(0) = 0", r"x y/\(x \+ y\) in the rate of x is 0/0", 0),
        ("x' = x^2; x(0) = 1", "x blows up", 1),
        ("x' = -1 - x^2; x(0) = 0", "minus infinity", math.pi / 2),
        ("x' = -1/x; x(0) = 1", "1/x in the rate of x is undefined", 0.5),
        ("x' = 1/(1 - t); x(0) = 1", "1 - t reaches 0", 1),
        ("x' = tan(t); x(0) = 1", "rate of x blows up", math.pi / 2),
        ("x' = -1; y' = sqrt(x); x(0) = 1; y(0) = 0", "stops being real", 1),
    ],
)
def test_a_breakdown_says_what_and_when(text, message, time):
    with pytest.raises(sf.SimulationError, match=message) as caught:
        sf.simulate(sf.parse(text), 10)
    assert caught.value.time == pytest.approx(time, abs=1e-5)


def test_rk4_has_order_four():
    errors = [
        abs(sf.simulate(LOGISTIC, [2], method="rk4", step=h)["x"][0] - logistic(2)) for h in (0.1, 0.05)
    ]
    assert math.log2(errors[0] / errors[1]) == pytest.approx(4, abs=0.1)


def test_ode45_is_dormand_prince_at_its_default_tolerances():
    times = np.arange(11.0)
    peer = solve_ivp(
        lambda t, x: x * (1 - x / 10), (0, 10), [1.0], t_eval=times, rtol=1e-3, atol=1e-6, max_step=1
    )
    assert sf.simulate(LOGISTIC, times, method="ode45")["x"] == pytest.approx(peer.y[0], rel=1e-12)


def test_prey_reserve_against_an_independent_run():
    run = sf.simulate(sf.load("prey_reserve"), range(24))
    assert run["N1"][[1, 4, 23]] == pytest.approx([0.9772, 37.9764, 21.1659], abs=5e-5)


def test_times_in_any_order_and_columns_of_any_kind():
    run = sf.simulate(LOGISTIC, [3, 1, 1, 0.1 + 0.2, 0.3])
    assert run.values[:, 0] == pytest.approx(logistic(run.t))
    for column in ("catch", "r*x/2", r"\frac{rx}{2}", LOGISTIC.symbol("x") / 2):
        assert run[column] == pytest.approx(run["x"] / 2)
    assert list(run["K"]) == [10] * 5


def test_names_never_reach_the_generated_code():
    name = sp.Symbol("__import__('os').abort()")
    model = sf.Model(
        {name: -sp.Symbol("f_exp") * name * sp.exp(sp.Symbol("v0"))}, {"f_exp": 1, "v0": 0}, {name: 1}
    )
    assert sf.simulate(model, [1]).values[0, 0] == pytest.approx(math.exp(-1))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"times": [-1, 0]}, "starts at t = 0"),
        ({"times": []}, "flat list"),
        ({"times": "0:1:1"}, "must be numbers"),
        ({"times": 1, "method": "ode54"}, "Did you mean ode45"),
        ({"times": 1, "rtol": 0}, "rtol must be"),
        ({"times": 1, "step": 0.1}, "Only the method rk4"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(sf.InputError, match=message):
        sf.simulate(LOGISTIC, **options)
