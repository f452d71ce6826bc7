"""Each kind of claim, against results that are worked out by hand or published."""

import numpy as np
import pytest
import sympy as sp

import symfish as sf

MODEL = sf.parse(
    "x' = r x (1 - x/K) - a x y; y' = e a x y - d y; r = 1; K = 10; a = 0.5; e = 0.4; d = 0.3; x(0) = 5; y(0) = 1"
)
x, y, r, K, a, e, d, w = sp.symbols("x y r K a e d w")
AT = {"define": "w = d/(e a)", "at": {"x": "w", "y": "(r/a) (1 - w/K)"}}
LOGISTIC = sf.parse("x' = r x (1 - x/K); r = 1; K = 10; x(0) = 1")
VOLTERRA = r"x - x^* - x^* \ln\frac{x}{x^*} + %s \left(y - y^* - y^* \ln\frac{y}{y^*}\right)"
INSIDE = {"at": {"N1": "N1", "N2": "N2", "P": "P"}}


def check(source=MODEL, **claim):
    verdict = sf.check(source, **claim)
    assert repr(verdict)
    assert (verdict.witness is not None) == (verdict.verdict == "fails")
    return verdict


@pytest.mark.parametrize(
    ("source", "claim"),
    [
        (MODEL, {"equilibrium": {x: d / (a * e), y: r / a * (1 - x / K)}}),
        (
            MODEL,
            {
                "equilibrium": r"E^* = \left(\frac{d}{ae}, \frac{r}{a}\left(1 - \frac{d}{aeK}\right)\right) \quad (4)"
            },
        ),
        (MODEL, {"equilibrium": r"$x^* = \frac{d}{ae}, \quad y^* = \frac{r(K - x^*)}{aK}$"}),
        (MODEL, {"equilibrium": "(K, 0)"}),
        (MODEL, {"equilibrium": "x* = y* = 0"}),
        (MODEL, {"equilibrium": {"x": "d/(a e)"}}),
        (MODEL, {"equilibrium": [1.5, 1.7]}),
        (MODEL, {"equilibrium": [10, 0]}),
        (MODEL, {"equilibrium": ["20", "0"], "set": {"K": 20}}),
        (
            MODEL,
            {
                "jacobian": r"J = \left[\begin{array}{cc} r - 2rx/K - ay & -ax \\ eay & eax - d \end{array}\right]"
            },
        ),
        (MODEL, {"jacobian": "[[-r x*/K, -a x*], [e a y*, 0]]", **AT}),
        (
            MODEL,
            {
                "jacobian": sp.Matrix(list(MODEL.rates.values())).jacobian([x, y]),
                "at": sf.equilibria(MODEL)[1],
            },
        ),
        (MODEL, {"jacobian": [[-0.15, -0.75], [0.34, 0]], "at": sf.numeric_equilibria(MODEL)[2]}),
        (MODEL, {"charpoly": r"\lambda^2 + \frac{rw}{K}\lambda + dr\left(1 - \frac{w}{K}\right) = 0", **AT}),
        (MODEL, {"charpoly": "(lambda + r) (lambda + d - e a K)", "at": "(K, 0)"}),
        (MODEL, {"charpoly": [1, 0.15, 0.255], "at": "coexistence"}),
        (MODEL, {"hurwitz": [["r w/K", "0"], ["1", "d r (1 - w/K)"]], **AT}),
        (MODEL, {"eigenvalues": "-r, e a K - d", "at": "(K, 0)"}),
        (MODEL, {"eigenvalues": r"-0.075 \pm 0.4994i", **AT}),
        (MODEL, {"eigenvalues": [-0.075 + 0.4994j], **AT}),
        (MODEL, {"eigenvalues": "(-r w/K ± sqrt((r w/K)^2 - 4 d r (1 - w/K)))/2", **AT}),
        ("lotka_volterra", {"eigenvalues": r"\pm i\sqrt{rd}", "at": "coexistence"}),
        (MODEL, {"exists_iff": d / (e * a) < K, **AT}),
        (MODEL, {"exists_iff": "0 < x* < K", **AT}),
        (MODEL, {"exists_if": "K >= 2 w", **AT}),
        (MODEL, {"exists_only_if": "2 K > w", **AT}),
        (MODEL, {"stable_iff": ["K > w"], **AT}),
        (MODEL, {"stable_iff": [], **AT}),
        (MODEL, {"stable_iff": "e a K < d", "at": "(K, 0)"}),
        (
            MODEL,
            {
                "stable_iff": r"\left.\begin{aligned} p, s &> 0 \\ pq &> s \end{aligned}\right\} \quad (8)",
                "polynomial": "1, p, q, s",
            },
        ),
        ("rosenzweig_macarthur", {"stable_iff": "x* > (K - A)/2", "at": "coexistence"}),
        ("prey_reserve", {"equilibrium": {"N1": "N1", "N2": "N2", "P": "(alpha1 N1 + alpha2 N2 - d)/sigma"}}),
        ("prey_reserve", {"equilibrium": ["21.1589", "16.7597", "7.3992"]}),
        ("prey_reserve", {"eigenvalues": "-1.3023, -0.4221 ± 1.3689 i", **INSIDE}),
        (
            "prey_reserve",
            {
                "charpoly": ["1", "r1 N1/K1 + beta2 N2/N1 + r2 N2/K2 + beta1 N1/N2 + sigma P", "?", "?"],
                **INSIDE,
            },
        ),
        ("prey_reserve", {"stable_iff": "alpha1 N1 + alpha2 N2 < d", "at": "(N1, N2, 0)"}),
        ("prey_reserve", {"value": "N1 = 37.9764", "time": 4}),
        ("holling_tanner", {"stable_if": "A > K", "at": "coexistence"}),
        ("competition", {"stable_iff": ["K1 > alpha12 K2", "K2 > alpha21 K1"], "at": "coexistence"}),
        ("sir", {"lyapunov": "S - N ln(S) + I", "at": "(N, 0, 0)", "given": "beta < gamma + mu"}),
        (
            sf.parse("x' = a - (b + 1) x + x^2 y; y' = b x - x^2 y"),
            {"stable_if": "b < 2 a", "at": "(a, b/a)"},
        ),
        (
            sf.parse("x' = r x (1 - x) - a x + b y; y' = s y (1 - y) + a x - b y"),
            {"exists_if": "r > a", "at": "coexistence"},
        ),
        (
            sf.parse("x' = p x exp(-x) - x - x y; y' = y (x - d)"),
            {"exists_iff": "d < ln(p)", "at": "coexistence"},
        ),
        ("holling_tanner", {"exists_iff": [], "at": "coexistence"}),
        (sf.parse("x' = a - x^3 - x"), {"exists_if": [], "at": {"x": "x"}}),
        (sf.parse("S' = -b S I; I' = b S I - g I"), {"stable_iff": "S < g/b", "at": {"I": 0}}),
        (sf.parse("S' = -b S I; I' = b S I - g I"), {"first_integral": r"S + I - \frac{g}{b} \ln S"}),
        (sf.parse("x' = x (r (1 - sqrt(x)) - h)"), {"equilibrium": {"x": "(1 - h/r)^2"}}),
        (MODEL, {"lyapunov": VOLTERRA % r"\frac{1}{e}", **AT}),
        (sf.parse("x' = -x + y; y' = -x - y^3"), {"lyapunov": "x^2 + y^2", "at": "(0, 0)"}),
        (
            sf.parse("x' = x (1 - x - a y); y' = y (1 - y - a x)"),
            {"lyapunov": VOLTERRA % "", "at": "coexistence", "given": "a < 1"},
        ),
        (
            sf.parse("x' = r x (1 - x) - a x + b y; y' = s y (1 - y) + a x - b y"),
            {"lyapunov": VOLTERRA % r"\frac{b y^*}{a x^*}", "at": "coexistence"},
        ),
        (LOGISTIC, {"solution": r"x(t) = \frac{K}{1 + (K - 1) e^{-rt}}"}),
        (LOGISTIC, {"solution": "K x0 exp(r t)/(K + x0 (exp(r t) - 1))"}),
        (sf.parse("x' = y; y' = -x; x(0) = 0; y(0) = 2"), {"solution": {"x": "2 sin(t)", "y": "2 cos(t)"}}),
        (MODEL, {"identity": "(u + v)^2 = u^2 + 2 u v + v^2 = (u - v)^2 + 4 u v"}),
        (MODEL, {"identity": "r (1 - x/K) = a y", **AT}),
        (MODEL, {"value": "r K/4 = 2.5"}),
        (MODEL, {"value": "x/7 = 0.2142", **AT}),
        (LOGISTIC, {"maximum": "x (1 - x/K)", "time": 2.197, "times": "0:10"}),
        (LOGISTIC, {"minimum": "x", "time": 0, "times": range(5)}),
        (LOGISTIC, {"table": {"t": [0, 1, 2], "x": [1, 2.32, 4.509]}}),
        (MODEL, {"table": "K; x; y\n10; 1,5; 1,7\n20; 1,5; 1,85", **AT}),
    ],
)
def test_true_claims_hold(source, claim):
    assert check(source, **claim).verdict == "holds"


@pytest.mark.parametrize(
    ("source", "claim", "repair"),
    [
        (MODEL, {"equilibrium": ["d/(e a)", "(r/a) (1 + x/K)"]}, "change the sign of x/K"),
        (MODEL, {"equilibrium": ["d/a", "(r/a) (1 - x/K)"]}, "In x, divide the whole by e"),
        (
            MODEL,
            {"equilibrium": ["1.000000000001 d/(e a)", "(r/a) (1 - x/K)"]},
            "replace 1.000000000001 by 1",
        ),
        (MODEL, {"equilibrium": ["d/(e a)", "r (1 + x/K)"]}, ", and "),
        (MODEL, {"equilibrium": ["w", "(r/a) (1 - w/K)"], "define": "w = d/(e r)"}, None),
        (MODEL, {"equilibrium": ["K/2", "r/(2 a)"]}, ""),
        (MODEL, {"equilibrium": ["0", "K"]}, None),
        (MODEL, {"equilibrium": [1.5, 1.8]}, None),
        (MODEL, {"equilibrium": [9, 0]}, None),
        (MODEL, {"jacobian": [["r - 2 r x/K", "-a x"], ["e a y", "e a x - d"]]}, "subtract a y"),
        (MODEL, {"jacobian": [["-r w/K", "e a y"], ["-a w", "0"]], **AT}, "change places"),
        ("competition", {"equilibrium": ["K2", "0"]}, "replace K2 by K1 (a wrong subscript)"),
        ("marine_reserve", {"equilibrium": [0, 0, 0]}, None),
        (
            "prey_reserve",
            {"equilibrium": ["21.5189", "16.7597", "7.3992"]},
            "transpose two digits, which gives 21.1589",
        ),
        ("prey_reserve", {"equilibrium": ["K1", "K2", "0"]}, None),
        (
            "prey_reserve",
            {"equilibrium": {"N1": "N1", "N2": "N2", "P": "(alpha1 N1 + alpha2 N2 + d)/sigma"}},
            "sign of d",
        ),
        ("prey_reserve", {"exists_if": "r1 > q E", **INSIDE}, None),
        (
            "depensation",
            {"value": "(1 - beta)^2/(4 beta) = 2.205"},
            "transpose two digits, which gives 2.025",
        ),
        (MODEL, {"charpoly": ["1", "r w/K", "d r (1 - w^2/K)"], **AT}, "w"),
        (MODEL, {"eigenvalues": "-r, e a K + d", "at": "(K, 0)"}, "sign of d"),
        (MODEL, {"eigenvalues": "-r, -r", "at": "(K, 0)"}, ""),
        (MODEL, {"eigenvalues": "0.075 ± 0.4994 i", **AT}, "change the sign"),
        (MODEL, {"exists_iff": "K < w", **AT}, "sign"),
        (MODEL, {"exists_iff": "K > 1.000000000001 w", **AT}, ""),
        (MODEL, {"exists_if": "K > 0.999999999999 w", **AT}, ""),
        (MODEL, {"exists_iff": "K > d/a", **AT}, "e"),
        (MODEL, {"stable_if": "r > d", "at": "extinction"}, None),
        ("lotka_volterra", {"stable_if": [], "at": "coexistence"}, None),
        (MODEL, {"stable_if": "p, q, s > 0", "polynomial": "1, p, q, s"}, ""),
        ("lotka_volterra", {"first_integral": "e a x - d log(x) + a y + r log(y)"}, "sign of r ln(y)"),
        (MODEL, {"first_integral": "x + y"}, None),
        (MODEL, {"lyapunov": VOLTERRA % "", **AT}, None),
        (LOGISTIC, {"solution": "K/(1 + C exp(r t))"}, "sign of r t"),
        (LOGISTIC, {"solution": "K/(1 - exp(-r t))"}, None),
        (LOGISTIC, {"solution": "K/(1 + exp(-r t))"}, None),
        (MODEL, {"identity": "(u + v)^2 = u^2 + u v + v^2"}, "multiply u v by 2"),
        (LOGISTIC, {"maximum": "x (1 - x/K)", "time": 3, "times": "0:10:1"}, None),
    ],
)
def test_false_claims_fail_with_their_repair(source, claim, repair):
    verdict = check(source, **claim)
    assert verdict.verdict == "fails"
    assert not repair or repair in verdict.repair


def test_the_witness_is_the_papers_values_if_they_show_it():
    verdict = check(equilibrium=["d/(e a)", "r/a"])
    assert dict(verdict.witness) == {symbol: float(value) for symbol, value in MODEL.values.items()}
    hidden = check(equilibrium=["r d/(e a)", "(r/a) (1 - x/K)"])
    assert hidden.witness["r"] != 1
    assert all(value in (1, 2, 3) for value in hidden.witness.values())


def test_the_correct_formula_is_in_the_papers_abbreviations():
    verdict = check(jacobian=[["-r w/K", "-a w"], ["K + r + 1", "0"]], **AT)
    assert verdict.wrong == ("(2,1)",)
    assert verdict.correct[1][0].has(w)
    assert sp.cancel(verdict.correct[1][0] - e * r * (1 - w / K)) == 0
    assert verdict.abbreviations == {w: d / (a * e)}


def test_what_cannot_be_proved_or_refuted_is_undecided():
    verdict = check(identity="atan(u) + atan(1/u) = pi/2")
    assert verdict.verdict == "undecided"
    assert "60 digits" in verdict.reason


def table_of(**changes):
    run = sf.simulate(MODEL.with_values(**changes), np.arange(0, 21))
    return {"t": run.t, "x": run["x"].round(4), "y": run["y"].round(4)}


@pytest.mark.parametrize(
    "changes",
    [
        {"d": 0.35},
        {"K": 100},
        {"x": 4},
        {"r": 1.137},
        {"e": 0.3, "d": 0.4},
        {"K": 12, "d": 0.25},
        {"y": 2, "a": 0.6},
    ],
)
def test_a_table_is_explained_by_the_change_that_made_it(changes):
    explanation = check(table=table_of(**changes)).explanation
    assert {str(symbol): value for symbol, value in explanation.changes.items()} == changes
    assert explanation.misfit < 1e-3


def test_rivals_that_fit_as_well_are_named():
    run = sf.simulate(sf.load("gordon_schaefer").with_values(E=40), range(10))
    explanation = check("gordon_schaefer", table={"t": run.t, "x": run["x"].round(3)}).explanation
    found = [{str(s): v for s, v in option.changes.items()} for option in (explanation, *explanation.rivals)]
    assert sorted(found, key=str) == [{"E": 40}, {"q": 0.02}]


def test_where_nothing_fits_that_is_said():
    verdict = check(LOGISTIC, table={"t": range(8), "x": [1.0, 5.1, 2.3, 7.7, 1.2, 9.9, 3.1, 4.4]})
    assert (verdict.verdict, verdict.explanation) == ("fails", None)
    assert "No change" in repr(verdict)


@pytest.mark.parametrize(
    ("claim", "message"),
    [
        ({"equilibrium": {"z": "1"}}, "not a state"),
        ({"equilibrium": ["KK2", "0"]}, "neither a name of the model"),
        ({"jacobain": [["1"]]}, "Did you mean jacobian"),
        ({"jacobian": [["1", "2"], ["3"]]}, "row 2 has 1"),
        ({"jacobian": r"\frac{1}{K}\begin{pmatrix} 1 & 2 \\ 3 & 4 \end{pmatrix}"}, "Move any factor"),
        ({"stable_if": "K > 1"}, "needs `at`"),
        ({"stable_if": "K = 1", **AT}, "is an inequality"),
        ({"stable_if": "K > 1", "at": "(K, 1)"}, "not an equilibrium"),
        ({"first_integral": "K"}, "does not depend on the states"),
        ({"value": "x = 1"}, "needs `at` or `time`"),
        ({"identity": "w = 1", "define": "w = v; v = w"}, "circular"),
        ({"identity": "K = 1", "define": "K = 1"}, "use `set`"),
    ],
)
def test_a_bad_claim_says_why(claim, message):
    with pytest.raises(sf.InputError, match=message):
        sf.check(MODEL, **claim)
