"""Reference points and optimal paths. The closed forms are Gordon's, Schaefer's and Clark's."""

import json

import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import brentq, minimize_scalar

import symfish as sf

SCHAEFER = sf.load("gordon_schaefer")
MARKET = {"price": 2, "cost": 0.5}


def clark(r, K, q, p, c, delta):
    floor = c / (p * q * K)
    return K / 4 * (floor + 1 - delta / r + ((floor + 1 - delta / r) ** 2 + 8 * floor * delta / r) ** 0.5)


@settings(max_examples=8)
@given(st.floats(-1, 1), st.floats(-2, 6), st.floats(-6, 1), st.floats(0.05, 0.9), st.floats(0.01, 2))
def test_gordon_schaefer_at_any_scale(r, K, q, share, delta):
    r, K, q, delta = (float(f"{v:.3g}") for v in (10**r, 10**K, 10**q, delta))
    c = float(f"{share * 3 * q * K:.3g}")
    found = sf.harvest(SCHAEFER.with_values(r=r, K=K, q=q), "E", "q E x", price=3, cost=c, discount=delta)
    entry = r / q * (1 - c / (3 * q * K))
    efforts = [point.effort for point in (found.msy, found.mey, found.open_access, found.collapse)]
    assert efforts == pytest.approx([r / (2 * q), entry / 2, entry, r / q], rel=1e-8)
    assert found.msy.catch == pytest.approx(r * K / 4)
    assert found.discounted.state["x"] == pytest.approx(clark(r, K, q, 3, c, delta), rel=1e-8)


def test_the_formulas_need_no_values():
    model = sf.parse("x' = r x (1 - x/K) - q E x")
    found = sf.harvest(model, "E", "q E x", price="p", cost="c", discount="delta")
    symbols = r, K, q, _, _, delta = sp.symbols("r K q p c delta")
    assert (found.msy.effort, found.msy.formulas["catch"], found.collapse.formulas["effort"]) == (
        None,
        r * K / 4,
        r / q,
    )
    assert sp.simplify(found.open_access.formulas["effort"] - 2 * found.mey.formulas["effort"]) == 0
    values = dict(zip(symbols, (0.8, 100, 0.01, 2, 0.5, 0.05), strict=True))
    stock = found.discounted.formulas["x"].subs(values)
    assert stock == pytest.approx(clark(*values.values()))
    assert found.pontryagin.golden_rule.subs(values).subs("x", stock) == pytest.approx(0.05)
    (x,), (price,), principle = model.states, found.pontryagin.costates.values(), found.pontryagin
    assert sp.simplify(principle.adjoints[price] - delta * price + principle.hamiltonian.diff(x)) == 0


def test_the_discounted_optimum_runs_from_the_economic_one_to_open_access():
    efforts = [sf.harvest(SCHAEFER, "E", "catch", **MARKET, discount=d).discounted.effort for d in (0, 1e6)]
    assert efforts == pytest.approx([30, 60], rel=1e-5)


def test_the_tax_makes_open_access_optimal():
    found = sf.harvest(SCHAEFER, "E", "catch", **MARKET, discount=0.1)
    taxed = sf.harvest(SCHAEFER, "E", "catch", price=2 - found.tax, cost=0.5)
    assert taxed.open_access.effort == pytest.approx(found.discounted.effort)


def test_depensation_has_its_maximum_near_the_fold():
    found = sf.harvest(sf.load("depensation"), "b", "b N", price=1, cost=0.2)
    assert (found.msy.effort, found.msy.catch) == pytest.approx((1.843703, 1.262285), abs=1e-6)
    assert (found.collapse.effort, found.collapse.catch) == pytest.approx((2.025, 1.11375))
    assert found.msy.margin == pytest.approx(2.025 / 1.843703 - 1, rel=1e-5)
    beta = sp.Symbol("beta")
    assert sp.simplify(found.msy.formulas["N"] - (1 + beta + sp.sqrt(1 - beta + beta**2)) / 3) == 0
    assert "near an edge" in repr(found)
    assert found.open_access is None
    assert "Open access has no stable equilibrium" in found.notes[0]


def test_a_bound_is_said():
    found = sf.harvest(SCHAEFER, "E", "catch", **MARKET, discount=0.05, max_effort=25)
    assert {(round(p.effort, 9), p.bound) for p in (found.msy, found.mey, found.discounted)} == {
        (25, "max_effort")
    }
    assert found.collapse.effort == pytest.approx(80)


def test_a_delay_counts_towards_stability():
    """Hutchinson's equation is stable for (r - E) tau < pi/2."""
    found = sf.harvest(sf.parse("x' = x (1 - x(t - 4)/8) - E x"), "E", "E x")
    assert (found.msy.effort, found.msy.bound) == (pytest.approx(1 - np.pi / 8), "stability")


def test_a_delay_is_discounted():
    """The golden rule is then b exp(-delta tau) - m - 2 x = delta."""
    model = sf.parse("x' = 3 x(t - 2) - x - x^2 - E x")
    found = sf.harvest(model, "E", "E x", discount=0.1)
    assert found.discounted.state["x"] == pytest.approx((3 * np.exp(-0.2) - 1.1) / 2)


def test_the_greatest_yield_may_cost_the_predator():
    model = sf.parse("x' = x (1 - x/8) - x y - E x; y' = x y - d y")
    gone, edge = (sf.harvest(model.with_values(d=d), "E", "E x", discount=0.01) for d in (6, 2))
    assert (gone.msy.effort, gone.msy.state["y"]) == (pytest.approx(0.5), 0)
    assert "y is extinct" in repr(gone.msy)
    # With the predator's shadow price -x/delta, the golden rule is 1 - x/4 - y - x y/delta = delta, at x = 2.
    assert (edge.msy.effort, edge.discounted.effort) == pytest.approx((0.75, 0.75 - 0.49 / 201))


def test_three_states_against_a_search_over_the_equilibria():
    model = sf.load("prey_reserve")

    def loss(effort):
        points = sf.numeric_equilibria(model.with_values(E=effort))
        return -max(0.01 * effort * float(p["N1"]) for p in points if p.feasible and p.verdict == "stable")

    expected, found = minimize_scalar(loss, bounds=(100, 600)), sf.harvest(model, "E", "q E N1")
    assert (found.msy.effort, found.msy.catch) == pytest.approx((expected.x, -expected.fun), rel=1e-6)
    assert found.collapse is None


def test_a_quota_collapses_at_the_fold():
    found = sf.harvest(sf.parse("x' = x (1 - x/8) - H"), "H", "H")
    assert (found.msy.effort, found.msy.bound) == (pytest.approx(2), "collapse")


def test_an_effort_that_is_a_state_is_held_fixed():
    model = sf.parse("x' = x (1 - x) - E x; E' = E (3 x - 1)")
    assert sf.harvest(model, "E", "E x", price=3, cost=1).open_access.effort == pytest.approx(2 / 3)


def test_the_most_rapid_approach():
    path = sf.harvest(SCHAEFER, "E", "catch", **MARKET, discount=0.05, max_effort=100).approach
    goal = clark(0.8, 100, 0.01, 2, 0.5, 0.05)
    arrival, effort = np.log(9 * goal / (100 - goal)) / 0.8, 80 * (1 - goal / 100)
    assert (path.arrival, path.effort[0], path.effort[-1]) == pytest.approx((arrival, 0, effort))
    assert path.present_value == pytest.approx((0.02 * goal - 0.5) * effort * np.exp(-0.05 * arrival) / 0.05)


def test_the_numerical_path_finds_the_most_rapid_one_too():
    """A second state that only follows the first changes nothing, but rules out the closed form."""
    model = sf.parse("x' = 0.8 x (1 - x/100) - 0.01 E x; y' = x - y; x(0) = 10; y(0) = 1")
    exact, path = (
        sf.harvest(m, "E", "0.01 E x", **MARKET, discount=0.05, max_effort=100).approach
        for m in (SCHAEFER, model)
    )
    assert path.present_value == pytest.approx(exact.present_value, rel=1e-3)
    assert path.values[:, 0] == pytest.approx(np.interp(path.t, exact.t, exact.values[:, 0]), rel=0.02)
    assert (path.arrival, path.notes) == (None, ())


def test_a_discount_above_the_growth_rate_mines_a_free_stock():
    found = sf.harvest(SCHAEFER, "E", "catch", price=1, discount=1)
    assert (found.discounted.bound, found.discounted.catch) == ("collapse", 0)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--effort", "F", "--catch", "q*E*x"], 'The effort "F" is not in the model'),
        (["--effort", "E", "--catch", "q*x"], "does not depend on the effort E"),
        (["--effort", "E", "--catch", "q*E*x", "--cost", "1"], "needs a price"),
        (["--effort", "E", "--catch", "q*E*x", "--price", "-1"], "price must be"),
        (["--effort", "E", "--catch", "q*E*x", "--floor", "1"], "needs --reserve"),
        (["--catch", "q*E*x"], "Name the effort"),
    ],
)
def test_a_bad_question_gets_a_plain_sentence(cli, arguments, words):
    status, _, errors = cli("harvest", "gordon_schaefer", *arguments)
    assert status == 2
    assert words in errors


def test_the_command(cli):
    question = [
        "harvest",
        "gordon_schaefer",
        "--effort",
        "E",
        "--catch",
        "q*E*x",
        "--price",
        "2",
        "--discount",
        "0.1",
    ]
    data = json.loads(cli(*question, "--cost", "0.5", "--max-effort", "90", "--json", "--out", "a.html")[1])
    assert all(
        {"effort", "catch", "state"} <= data[key].keys()
        for key in ("msy", "mey", "open_access", "discounted")
    )
    assert (data["msy"]["effort"], data["msy"]["state"]["x"]) == pytest.approx((40, 50))
    assert "can never pay" in cli(*question, "--cost", "5")[1]
    assert cli(*question, "--out", "a.csv")[0] == 0


def test_strategies_against_closed_forms():
    rules = sf.strategies
    chosen = {
        "effort": rules.constant_effort(40),
        "quota": rules.constant_quota(15),
        "season": rules.closed_season(80, closed=0.25, period=2),
        "threshold": rules.threshold_rule(200, 70),
        "formula": "x/2",
    }
    found = sf.compare_strategies(
        SCHAEFER.with_values(x=50), "E", "catch", [0, 1, 1.75, 60], chosen, **MARKET
    )
    effort, quota, season, threshold, formula = found.outcomes.values()
    assert (effort.total_catch, effort.profit, effort.lowest_stock) == pytest.approx((1200, 1200, 50))
    assert (quota.total_catch, quota.stock[-1]) == pytest.approx((900, 75))
    assert season.effort[1:3].tolist() == [80, 0]
    assert season.stock[1] == pytest.approx(50 / 1.4)  # x' = -0.008 x^2 while it is open
    assert 70 < threshold.stock[-1] < 70.7
    assert formula.stock[-1] == pytest.approx(0.8 / 0.013)
    assert sf.kobe_plot(found).axes[0].lines[0].get_xydata() == pytest.approx(1)


def test_the_risk_of_a_quota_is_the_chance_that_it_exceeds_the_yield():
    chosen = [sf.strategies.constant_quota(20), sf.strategies.constant_effort(30)]
    found = sf.compare_strategies(
        SCHAEFER.with_values(x=80), "E", "catch", 400, chosen, vary={"r": (0.6, 1.1)}, samples=50
    )
    quota, effort = found.outcomes.values()
    assert (quota.risk, effort.risk) == (pytest.approx(0.4, abs=0.021), 0)
    assert quota.risk_interval[0] < 0.4 < quota.risk_interval[1]


def test_the_usual_strategies_on_the_command_line(cli):
    question = ["harvest", "gordon_schaefer", "--effort", "E", "--catch", "q*E*x", "--times", "0:10:1"]
    data = json.loads(cli(*question, "--json", "--out", "a.html")[1])
    assert [s["lowest_stock"] < 1 for s in data["strategies"]] == [False, True, False, False]


def test_a_migration_rate_under_a_floor():
    """The reserve holds 1 - m, and the catch solves a quadratic."""
    model = sf.parse("x' = x (1 - x) - E x + m y; y' = y (1 - y) - m y; E = 1.5")

    def fished(m):
        return (-0.5 + np.sqrt(0.25 + 4 * m * (1 - m))) / 2

    free, held = (sf.reserves(model, {"m": (0, 1.5)}, "E x", floor=floor) for floor in (0, 0.9))
    assert (free.best.value, free.best.catch) == pytest.approx((0.5, 1.5 * fished(0.5)))
    assert held.best.value == pytest.approx(brentq(lambda m: fished(m) + 1 - m - 0.9, 0.2, 0.5))
    assert [c.catch for c in free.choices[1:7]] == pytest.approx(
        [1.5 * fished(0.15 * k) for k in range(1, 7)]
    )
    assert sf.reserves(model, {"m": (0, 1)}, "E x", floor=2).best is None


def test_a_reserves_size_with_the_best_effort_for_it(cli, tmp_path):
    (tmp_path / "m.txt").write_text("x' = x (1 - x) - (1 - m) E x")
    question = [
        "--catch",
        "(1-m)*E*x",
        "--effort",
        "E",
        "--max-effort",
        "1",
        "--reserve",
        "m=0:1",
        "--floor",
        "0.6",
    ]
    data = json.loads(cli("harvest", "m.txt", *question, "--json", "--out", "a.png")[1])
    shares = [min(1 - choice["value"], 0.4) for choice in data["choices"]]
    assert [choice["catch"] for choice in data["choices"]] == pytest.approx([f * (1 - f) for f in shares])
    assert data["best"]["catch"] == pytest.approx(0.24)


def test_where_to_fish_a_logistic_stock(cli):
    data = json.loads(
        cli("harvest", "fisher_kpp", "--effort", "b", "--catch", "b*N", "--max-effort", "1", "--json")[1]
    )
    assert data["uniform"]["effort"] == pytest.approx(0.44045, abs=1e-5)
    assert data["uniform"]["catch"] == pytest.approx(0.162324, abs=1e-6)
    assert data["optimal"]["catch"] == pytest.approx(0.16990, abs=1e-5)
    assert np.mean(np.array(data["optimal"]["effort"]) == 0) == pytest.approx(0.25, abs=0.03)


def test_with_depensation_the_best_profile_is_stable_and_converges():
    found = [
        sf.harvest(sf.load("depensation_diffusion"), "b", "b N", max_effort=3, cells=n)
        for n in (50, 100, 200)
    ]
    catches = [one.optimal.catch for one in found]
    assert abs(catches[2] - catches[1]) < abs(catches[1] - catches[0]) / 2 < 1e-3
    assert catches[2] > 1.05 * found[2].uniform.catch
    assert found[2].optimal.growth < 0 < len(found[2].no_take)
    # The same effort, as steps, in a run from the catalogue's start.
    best, x, N = found[0].optimal, *sp.symbols("x N")
    walls = (best.x[1:] + best.x[:-1]) / 2
    steps = zip(np.diff(best.effort).round(6), walls.round(6), strict=True)
    effort = best.effort[0] + sum(jump * sp.Heaviside(x - wall) for jump, wall in steps if jump)
    rate = N * (1 - N) * (10 * N - 1) - effort * N + sf.diffusion(N, 0.01, x)
    run = sf.simulate(
        sf.Model({N: rate}, initial={N: 1}, space={x: (0, 1)}, ends={N: (0, 0)}), [30], cells=400
    )
    assert (
        run.total(N * (1 - N) * (10 * N - 1))[0]
        > run.total(effort * N)[0]
        == pytest.approx(best.catch, rel=0.01)
    )


def test_a_habitat_that_is_too_small_has_nothing_to_catch():
    found = sf.harvest(sf.load("fisher_kpp").with_values(sigma=1), "b", "b N")
    assert (found.optimal, found.uniform) == (None, None)
    assert "below its critical size" in repr(found)


@pytest.mark.parametrize("p", [0.188, 0.5, 2.5])
def test_pella_tomlinson_collapses_where_its_closed_form_says(p):
    model = sf.parse("B' = (r/p) B (1 - (B/K)^p) - F B; r = 0.4; K = 1000").with_values(p=p)
    found = sf.harvest(model, "F", "F B", price=1)
    assert found.msy.effort == pytest.approx(0.4 / (1 + p), rel=1e-9)
    assert found.collapse.effort == pytest.approx(0.4 / p, rel=1e-9) and found.collapse.catch == 0
    assert found.open_access.effort == pytest.approx(0.4 / p, rel=1e-9)
    assert found.msy.margin == pytest.approx(1 / p, rel=1e-8)


def test_beverton_holt_yield_is_the_textbook_square():
    model = sf.parse("N' = a N(t - T)/(1 + b N(t - T)) - M N - F N; a = 2; b = 0.001; M = 0.2; T = 4")
    msy = sf.harvest(model, "F", "F N").msy
    assert msy.catch == pytest.approx((2**0.5 - 0.2**0.5) ** 2 / 0.001)
    assert sp.count_ops(msy.formulas["catch"]) <= 8
