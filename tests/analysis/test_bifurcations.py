import json
import math
import shutil
from functools import cache

import mpmath
import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

import symfish as sf
from symfish.report.formats import document_of

PP2 = "u' = 3u(1 - u) - u v - p(1 - exp(-5u)); v' = -v + 3u v"
OSCILLATOR = "z = 1 - x - y - s; x' = 5z^2 - 2x^2 - 10 x y; y' = q z - 0.1y - 10 x y; s' = 0.0675(z - 0.4s)"


@cache
def diagram(source, name, low, high, cycles=False):
    return sf.bifurcations(
        sf.parse(source) if "=" in source else sf.load(source), {name: (low, high)}, cycles=cycles
    )


def listed(found, digits=9):
    return [(p.kind, round(p.value, digits)) for p in found.points if p.feasible]


def test_the_demo_pp2_of_auto():
    found = diagram(PP2, "p", 0, 1, True)
    assert listed(found, 6) == [("branch", 0.6), ("hopf", 0.671594), ("branch", 0.821904), ("fold", 0.832929)]
    (family,) = found.cycles
    for value, period in ((0.680756, 11.6162), (0.699324, 16.7572)):
        # The parameter too is printed to six places.
        low, high = (family.at(value + side)[0].period for side in (-5e-7, 5e-7))
        assert low - 5e-5 < period < high + 5e-5
    assert all(cycle.stable for cycle in family.cycles) and "without bound" in family.end


def test_the_catalytic_oscillator_of_matcont():
    points = diagram(OSCILLATOR, "q", 0.5, 2).points
    assert [p.kind for p in points] == ["hopf", "fold", "hopf", "fold"]
    assert [p.value for p in points] == pytest.approx([1.040991, 1.042049, 1.051558, 1.052200], abs=6e-7)
    assert [p.lyapunov for p in points[::2]] == pytest.approx([4.332247, 10.70259], rel=3e-4)


@pytest.mark.parametrize("index", [0, 2])
def test_the_oscillators_hopf_points_in_forty_digits(index):
    """Kuznetsov's formula in mpmath, which settles the last digits where MatCont's differ."""
    model, point = sf.parse(OSCILLATOR), diagram(OSCILLATOR, "q", 0.5, 2).points[index]
    f, x, q = sp.Matrix(list(model.rates.values())), model.states, model.symbol("q")
    _, a, b, c = f.jacobian(x).charpoly().all_coeffs()
    with mpmath.workdps(40):
        root = sp.nsolve([*f, a * b - c], [*x, q], [*point.state.values(), point.value], prec=40)
        jacobian = mpmath.matrix(f.jacobian(x).subs(dict(zip([*x, q], root, strict=True))).tolist())
        values, left, right = mpmath.eig(jacobian, left=True)
        k = max(range(3), key=lambda k: values[k].imag)
        v, hessians = (
            right[:, k] / mpmath.norm(right[:, k]),
            [mpmath.matrix(sp.hessian(rate, x).tolist()) for rate in f],
        )

        def form(u, w):
            return mpmath.matrix([(u.T * h * w)[0] for h in hessians])

        second = (2 * values[k] * mpmath.eye(3) - jacobian) ** -1 * form(v, v)
        total = form(v.conjugate(), second) - 2 * form(v, jacobian**-1 * form(v, v.conjugate()))
        exact = ((left[k, :] * total)[0] / (left[k, :] * v)[0]).real / 2
    assert (point.value, point.lyapunov) == pytest.approx((float(root[3]), float(exact)), rel=1e-9)


@pytest.mark.parametrize(
    ("source", "vary", "expected"),
    [
        ("depensation", ("b", 0, 3), [("fold", 2.025)]),
        ("rosenzweig_macarthur", ("K", 0, 1e4), [("branch", 4.5), ("hopf", 12)]),
        ("x' = 1e-8 - (x - 2)^2 - (p - 0.3)^2", ("p", 0, 1), [("fold", 0.2999), ("fold", 0.3001)]),
        ("x' = (p - 0.3)(x - 1 - p) - (x - 1 - p)^3", ("p", 0, 1), [("branch", 0.3)]),
        ("x' = (x - 1 - p^2)(x - 2 + p); y' = x - y", ("p", 0, 1), [("branch", (5**0.5 - 1) / 2)]),
        ("x' = p x + y; y' = x", ("p", -1, 1), []),
        ("lotka_volterra", ("r", 0.1, 2), []),
        ("x' = x (1 - x) - min(h, 2 x)", ("h", 0, 1), [("fold", 0.25)]),
        ("x' = p exp(x) - x", ("p", 0.01, 1), [("fold", 1 / math.e)]),
        ("x' = 1e-6 x (1 - x/1e6) - h", ("h", 0.01, 1), [("fold", 0.25)]),
        (
            "x' = m x - y; y' = x + m y; m = 1e-6 - (p - 0.51)^2",
            ("p", 0, 1),
            [("hopf", 0.509), ("hopf", 0.511)],
        ),
        (
            "S' = R - b S I; I' = b S I - I; R' = I - R; S(0) = 9; I(0) = 1; R(0) = 0",
            ("b", 0, 1),
            [("branch", 0.1)],
        ),
        (
            "x' = 10(y - x); y' = x (r - z) - y; z' = x y - (8/3) z",
            ("r", 0, 30),
            [("branch", 1), ("hopf", 470 / 19)],
        ),
        ("hutchinson", ("tau", 0, 10), [("hopf", math.pi / 2), ("hopf", 5 * math.pi / 2)]),
        ("mackey_glass", ("tau", 0, 1), [("hopf", math.acos(-1 / 4) / 15**0.5)]),
    ],
)
def test_points_in_closed_form(source, vary, expected):
    assert listed(diagram(source, *vary), 12) == [
        (kind, pytest.approx(value, abs=1e-9)) for kind, value in expected
    ]


def test_the_reserves_of_tilapia_perch_empty_together(cli):
    points = json.loads(
        cli("bifurcations", "tilapia_perch", "--vary", "phi1+phi2=0.5:1", "--no-cycles", "--json")[1]
    )["points"]
    fished = [p for p in points if p["feasible"] and p["state"]["E_T"] and p["state"]["E_N"]]
    assert [(p["kind"], round(p["value"], 9), p["state"]["x_R"], p["state"]["y_R"]) for p in fished] == [
        ("branch", 0.8, 0, 0)
    ]


@settings(max_examples=12)
@given(st.lists(st.integers(1, 9), min_size=4, max_size=4))
def test_a_diagram_has_every_equilibrium_with_its_verdict(digits):
    a, b, c, d = digits
    model = sf.parse(
        f"x' = x (1 - x/{3 * a}) (x - 0.{b}) - x y/(1 + 0.{c} x); y' = y (x/(1 + 0.{c} x) - p - 0.{d} y)"
    )
    found = sf.bifurcations(model, {"p": (0.1, 3)}, cycles=False)
    for value in (0.337, 1.213, 2.471):
        crossed = [
            (branch, k) for branch in found.branches for k in np.flatnonzero(np.diff(branch.values > value))
        ]
        points = sf.numeric_equilibria(model.with_values(p=value))
        assert len(crossed) == len(points)
        stable = [
            (branch.verdicts[k : k + 2] == "stable").any() and "unstable" not in branch.verdicts[k : k + 2]
            for branch, k in crossed
        ]
        assert sum(stable) == sum(point.verdict == "stable" for point in points)


@pytest.mark.parametrize("sign", [1, -1])
def test_the_normal_form_and_its_cycles(sign):
    found = diagram(f"m = p - {sign} (x^2 + y^2); x' = m x - 2 y; y' = 2 x + m y", "p", -1, 1, True)
    (cycle,) = found.cycles[0].at(0.25 * sign)
    assert (found.points[0].frequency, found.points[0].lyapunov) == pytest.approx((2, -2 * sign))
    assert (cycle.period, cycle.high["x"], cycle.multipliers[0]) == pytest.approx(
        (math.pi, 0.5, math.exp(-sign * math.pi / 2)), rel=1e-4
    )
    assert cycle.stable == (sign > 0)


def test_cycles_against_integration():
    (cycle,) = diagram("rosenzweig_macarthur", "K", 1, 40, True).cycles[0].at(35)
    rates = sp.lambdify(
        sp.symbols("x y"),
        [
            r.xreplace(dict(sf.load("rosenzweig_macarthur").with_values(K=35).values))
            for r in sf.load("rosenzweig_macarthur").rates.values()
        ],
    )
    run = solve_ivp(
        lambda t, u: rates(*u), (0, cycle.period), cycle.values[0], "DOP853", cycle.t, rtol=1e-12, atol=1e-30
    )
    np.testing.assert_allclose(run.y.T, cycle.values, rtol=1e-4)


def test_a_family_passes_through_canards_to_the_other_hopf_point():
    (family,) = diagram("v' = v - v^3/3 - w + I; w' = 0.08 (v + 0.7 - 0.8 w)", "I", 0, 2, True).cycles
    assert "another Hopf point" in family.end and [c.stable for c in family.at(0.33)] in (
        [True, False],
        [False, True],
    )


def test_a_delay_models_cycles_and_lyapunov_coefficient():
    found = diagram("x' = -r x(t - 1) (1 + x)", "r", 1, 2, True)
    # Wright's equation: the amplitude squared is 40 (r - π/2)/(3π - 2), and Re λ grows by 2π/(4 + π²).
    assert found.points[0].lyapunov == pytest.approx(-2 * math.pi / (4 + math.pi**2) * (3 * math.pi - 2) / 10)
    (cycle,) = found.cycles[0].at(1.9)
    run = sf.simulate(
        sf.parse("x' = -1.9 x(t - 1) (1 + x); x(0) = 1"), 150 + np.linspace(0, cycle.period, 2001)
    )
    assert cycle.stable and (run["x"][-1], run["x"].max()) == pytest.approx(
        (run["x"][0], cycle.high["x"]), abs=1e-4
    )


def test_formulas_for_thresholds():
    beta, a, e, d, A = sp.symbols("beta a e d A")
    fold = sf.bifurcation_conditions(sf.load("depensation"), "b")[0]
    assert fold.kind == "fold" and sp.cancel(fold.values[0] - (1 - beta) ** 2 / (4 * beta)) == 0
    hopf = sf.bifurcation_conditions(sf.load("rosenzweig_macarthur"), "K")[-1]
    assert hopf.kind == "hopf" and sp.cancel(hopf.values[0] - A * (a * e + d) / (a * e - d)) == 0
    assert not sf.bifurcation_conditions(sf.parse("x' = (p - 1) x + y; y' = x"), "p")


@pytest.mark.parametrize(
    ("source", "vary"),
    [
        ("x' = s (y - x); y' = x (r - z) - y; z' = x y - b z; s = 10; b = 8/3", ("r", 0.1, 30)),
        ("x' = a - (b + 1) x + x^2 y; y' = b x - x^2 y; a = 1.5", ("b", 0.1, 6)),
        ("x' = r x (1 - x/K) - x^2/(1 + x^2); K = 10", ("r", 0.1, 1)),
        ("food_chain", ("K", 0.1, 30)),
    ],
)
def test_formulas_agree_with_diagrams(source, vary):
    model = sf.parse(source) if "=" in source else sf.load(source)
    conditions, points = (
        sf.bifurcation_conditions(model, vary[0]),
        [p for p in diagram(source, *vary).points if p.feasible],
    )
    assert points
    for point in points:
        at = {**model.values, model.symbol(vary[0]): point.value, **point.state}
        met = [c for c in conditions if c.kind == point.kind and abs(c.threshold.xreplace(at)) < 1e-7]
        assert met and all(
            float(c.frequency.xreplace(at)) == pytest.approx(point.frequency) for c in met if c.frequency
        )


def test_a_map_against_closed_forms():
    found = sf.stability_map(
        sf.load("rosenzweig_macarthur"), {"K": (0, 30), "d": (0.05, 0.45)}, resolution=40
    )
    K, d = np.meshgrid(*found.values, indexing="ij")
    sizes = np.array([len(region.stable and region.stable[0]) for region in found.regions])
    assert (
        sizes[found.grid] == np.select([3 * d / (0.5 - d) > K, 3 * (0.5 + d) / (0.5 - d) > K], [1, 2], 0)
    ).all()
    ((K, d),) = (curve.values.T for curve in found.curves if curve.kind == "hopf")
    np.testing.assert_allclose(K, 3 * (0.5 + d) / (0.5 - d), rtol=1e-8)


def test_a_cusp_and_a_delay_in_maps():
    (fold,) = sf.stability_map(
        sf.parse("x' = a + b x - x^3"), {"a": (-1, 1), "b": (-1, 1)}, resolution=30
    ).curves
    np.testing.assert_allclose(27 * fold.values[:, 0] ** 2, 4 * fold.values[:, 1] ** 3, atol=1e-8)
    assert fold.kind == "fold" and np.ptp(fold.values[:, 0]) > 0.76
    (hopf,) = sf.stability_map(sf.load("hutchinson"), {"r": (0.5, 2), "tau": (0, 3)}, resolution=12).curves
    np.testing.assert_allclose(hopf.values.prod(axis=1), math.pi / 2, rtol=1e-8)


@pytest.mark.parametrize("vary", [["K"], ["K=1:20"], ["K=1:20", "--vary", "d=0.1:0.4", "--resolution", "20"]])
def test_every_format(vary, cli, tmp_path):
    for suffix in ["json", "html", *["csv", "png"] * ("=" in vary[0])]:
        assert cli("bifurcations", "rosenzweig_macarthur", "--vary", *vary, "--out", f"b.{suffix}")[0] == 0
    assert '"hopf"' in (tmp_path / "b.json").read_text()


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_the_reports_fit_a_page():
    for found in (
        diagram(PP2, "p", 0, 1, True),
        sf.bifurcation_conditions(sf.load("prey_reserve"), "E"),
        sf.bifurcation_conditions(sf.load("delayed_reserve"), "tau"),
    ):
        assert "Overfull" not in document_of(found).pdf()[1]


@pytest.mark.parametrize(
    ("vary", "cause"),
    [
        ("tau=-1:2", "negative in part"),
        ("tau=2:1", "low to high"),
        ("N=0:1", "Only parameters"),
        ("k=0:1", "Did you mean K"),
    ],
)
def test_bad_ranges(vary, cause, cli):
    status, _, errors = cli("bifurcations", "hutchinson", "--vary", vary)
    assert status == 2 and cause in errors


@pytest.mark.parametrize(
    ("model", "claim", "verdict"),
    [
        ("depensation", {"fold": {"b": "(1 - beta)^2/(4 beta)", "N": "(1 + beta)/2"}}, "holds"),
        ("depensation", {"fold": {"b": "(1 + beta)^2/(4 beta)"}}, "fails"),
        ("depensation", {"fold": {"b": 2.025, "N": 0.55}}, "holds"),
        ("depensation", {"fold": {"b": 2.205}}, "fails"),
        ("depensation", {"hopf": {"b": 2.025}}, "fails"),
        ("rosenzweig_macarthur", {"hopf": {"K": "A + 2 x^*"}, "at": "coexistence"}, "holds"),
        ("rosenzweig_macarthur", {"hopf": {"K": 12}, "frequency": 0.2837}, "fails"),
        ("rosenzweig_macarthur", {"branch_point": {"K": "d A/(a e - d)"}}, "holds"),
        ("hutchinson", {"critical_delay": "pi/(2 r)", "frequency": "r"}, "holds"),
        ("hutchinson", {"critical_delay": "pi/r"}, "fails"),
        ("hutchinson", {"rate": {"N": "r N (1 - N/K)"}}, "fails"),
        ("delayed_reserve", {"critical_delay": 2.118, "frequency": 0.8075}, "holds"),
        ("delayed_reserve", {"critical_delay": 2.181}, "fails"),
        ("prey_reserve", {"hopf": {"E": "r1/q"}}, "undecided"),
    ],
)
def test_claims(model, claim, verdict):
    found = sf.check(model, **claim)
    assert found.verdict == verdict and (found.witness is not None) == (verdict == "fails")
