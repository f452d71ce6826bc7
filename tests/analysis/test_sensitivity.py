import csv
import json
import shutil

import numpy as np
import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import rankdata

import symfish as sf
from symfish.analysis.sensitivity.estimators import rank_correlations
from symfish.report.formats import document_of

DECAY = sf.parse("x' = -(a + b) x; a = 0.2; b = 0.1; x(0) = 2")
NORMS = {  # computed independently with SciPy
    0.003: [146.5034, 63.9906, 39.2740, 30.4572, 26.2114, 23.7605, 15.6144],
    0.297: [2.2411, 1.0095, 0.6326, 0.4978, 0.4331, 0.3958, 0.2741],
    0.303: [2.2284, 1.0038, 0.6291, 0.4952, 0.4309, 0.3939, 0.2729],
}


def test_the_gains_and_losses_of_olowu():
    found = sf.percent_change(sf.load("prey_reserve"), {"beta1": [0.05, 0.9]}, range(24))
    extremes = [{k: (t, round(v, 2)) for k, (t, v) in case["N1"].items()} for case in found.extremes]
    assert extremes == [
        {"largest gain": (3, 76.70), "least gain": (5, 9.31)},
        {"largest loss": (3, 36.82), "least loss": (5, 2.58)},
    ]


def test_the_norms_of_nwachukwu(cli):
    status, out, _ = cli(
        *[
            "sensitivity",
            "marine_reserve",
            "--method",
            "norms",
            "--vary",
            "r=0.003,0.297,0.303",
            "--times",
            "0:50:1",
            "--json",
        ]
    )
    rows = json.loads(out)["rows"]
    assert status == 0 and list(rows[0]["norms"]) == ["1", "2", "3", "4", "5", "6", "inf"]
    assert {row["value"]: [round(v, 4) for v in row["norms"].values()] for row in rows} == NORMS
    found = sf.norms(sf.load("marine_reserve"), {"r": "96%:105%:1%"}, range(51))
    assert set(found.selected["r"].values()) == {0.303} and not found.values[4].any()


@given(st.floats(1, 40), st.floats(0.01, 0.19), st.booleans())
def test_any_norm_matches_the_closed_form(p, a, rootless):
    t = np.arange(11.0)
    own, varied = np.exp(-0.3 * t), np.exp(-(a + 0.1) * t)
    ratio = np.linalg.norm(varied - own, p) / np.linalg.norm(own, p)
    found = sf.norms(DECAY, {"a": a}, t, p=p, rootless=rootless)
    assert found[p][0] == pytest.approx(100 * ratio ** (p if rootless and p >= 3 else 1), rel=1e-4)


def test_parameters_move_together_and_are_ranked():
    together = sf.percent_change(DECAY, {"a+b": "200%", "x(0)": 3}, [0, 1])
    np.testing.assert_allclose(together.percent[:, 1, 0], [100 * (np.exp(-0.3) - 1), 50], rtol=1e-6)
    assert sf.norms(DECAY, None, 10).ranking == ("a", "b")


def test_a_start_that_is_a_formula_follows_its_parameter():
    model = sf.parse("x' = -x; x(0) = K/2; K = 4")
    np.testing.assert_allclose(
        sf.percent_change(model, {"K": 8, "x": 3}, [1]).percent[:, 0, 0], [100, 50], rtol=1e-6
    )
    assert sf.local_sensitivity(model, ["K", "x"], [1]).elasticities[0, 0] == pytest.approx([1, 1])


def test_a_failed_case_is_named_and_never_selected():
    found = sf.norms(sf.parse("x' = a x^2; a = 0.01; x(0) = 1"), {"a": [0.02, 1]}, range(5))
    assert np.isnan(found.values[1]).all() and "a = 1 fails" in found.failures[0]
    assert set(found.selected["a"].values()) == {0.02}


def test_local_sensitivities_match_the_closed_form():
    t = np.linspace(0, 5, 6)
    found = sf.local_sensitivity(DECAY, ["a", "x(0)", "a+b"], t, columns="a x")
    x = 2 * np.exp(-0.3 * t)
    np.testing.assert_allclose(found.derivatives[:, 0, 0], x - 0.2 * t * x, atol=1e-7)
    np.testing.assert_allclose(found.elasticities[:, 0].T, [1 - 0.2 * t, 1 + 0 * t, 1 - 0.3 * t], atol=1e-7)


def test_elasticities_of_a_formula():
    model = sf.parse("I' = beta I (1 - I) - (gamma + mu) I; beta = 2; gamma = 0.75; mu = 0.25")
    gamma, mu = sp.symbols("gamma mu")
    found = sf.elasticities(model, "beta/(gamma + mu)")
    assert (found["beta"], found[gamma]) == (1, -gamma / (gamma + mu))
    assert found.values["beta/(gamma + mu)"]["mu"] == -0.25


@pytest.mark.parametrize(
    "name", ["prey_reserve", "marine_reserve", "holling_tanner", "food_chain", "depensation", "tilapia_perch"]
)
def test_elasticities_of_equilibria_match_differences(name, analysis_of):
    analysis = analysis_of(name)
    model, point = (
        analysis.model,
        next(p for p in analysis.points if p.verdict == "stable" and min(p.values()) > 0),
    )

    def moved(p):
        others = sf.numeric_equilibria(
            model.with_values({p: model.values[p] * (1 + sp.Rational(1, 10**12))}), digits=30
        )
        return min(others, key=lambda other: sum(abs(other[x] / point[x] - 1) for x in point))

    exact = min(
        sf.numeric_equilibria(model, digits=30),
        key=lambda other: sum(abs(other[x] - point[x]) for x in point),
    )
    formulas = [
        sf.elasticities(model, e)
        for e in analysis.equilibria
        if e.label == "coexistence" and e.exists_if != (-1,)
    ]
    numeric = sf.elasticities(model, point)
    for p in list(numeric.formulas[str(model.states[0])])[::3]:
        after = moved(p)
        for x in point:
            expected = pytest.approx(float((after[x] / exact[x] - 1) * 10**12), rel=1e-7, abs=1e-9)
            assert numeric.values[x.name][p] == expected
            assert expected in [float(found[x][p].xreplace({**model.values, **exact})) for found in formulas]


def test_sobol_indices_of_ishigamis_function():
    model = sf.parse("y' = sin(a) + 7 sin(b)^2 + 0.1 c^4 sin(a); y(0) = 0")
    parts = np.array([(1 + 0.1 * np.pi**4 / 5) ** 2 / 2, 49 / 8, 0.01 * np.pi**8 * 8 / 225])
    first, total = (
        np.array([[parts[0], parts[1], 0], [parts[0] + parts[2], parts[1], parts[2]]]) / parts.sum()
    )
    found, again, other = (
        sf.sobol(model, dict.fromkeys("abc", (-np.pi, np.pi)), [1], samples=65000, seed=s) for s in (1, 1, 2)
    )
    assert (found.runs, found.failed) == (65536 * 5, 0)
    assert np.array_equal(found["total"], again["total"]) and not np.array_equal(
        found["total"], other["total"]
    )
    for kind, exact in (("first", first), ("total", total)):
        low, high = found.intervals[kind][0].T
        assert (np.abs(found[kind][0] - exact) < 0.01).all() and (
            (low < exact) & (exact < high) & (high - low < 0.07)
        ).all()


@given(st.integers(0, 1000))
def test_partial_rank_correlations_match_their_definition(seed):
    generator = np.random.default_rng(seed)
    inputs = generator.random((3, 40))
    output = inputs[0] ** 3 - inputs[1] + 0.3 * generator.random(40)
    ranks = rankdata([*inputs, output], axis=1)
    others = np.column_stack([np.ones(40), *ranks[1:3]])
    residuals = [row - others @ np.linalg.lstsq(others, row, rcond=None)[0] for row in (ranks[0], ranks[3])]
    assert rank_correlations(inputs, output, 0.95, 0)[0, 0] == pytest.approx(np.corrcoef(residuals)[0, 1])


def test_prcc_counts_failed_runs_and_tells_signs():
    model = sf.parse("y' = sqrt(a) - b + 0 c; z' = 1; w' = c; y(0) = 0; z(0) = 0; w(0) = 0")
    with pytest.warns(sf.SymfishWarning, match="20 of 200 runs"):
        found = sf.prcc(model, {"a": (-0.1, 0.9), "b": (0, 1), "c": (0, 1)}, [1], samples=200)
    a, b, _ = found["prcc"][0]
    low, high = found.intervals["prcc"][0, 2]
    assert found.failed == 20 and a > 0.9 and b < -0.9 and low < 0 < high
    assert np.isnan(found["prcc"][1]).all() and "does not vary" in repr(found)


@pytest.mark.parametrize("method", ["change", "norms", "local", "elasticities", "sobol", "prcc"])
def test_every_method_has_every_format(method, cli, tmp_path):
    options = (
        []
        if method == "elasticities"
        else ["--times", "0:5:1"] + ["--samples", "16"] * (method in ("sobol", "prcc"))
    )
    for suffix in ("csv", "json", "tex", "png", "html"):
        assert (
            cli(
                "sensitivity",
                "rosenzweig_macarthur",
                "--method",
                method,
                "--vary",
                "K,d",
                *options,
                "--out",
                f"s.{suffix}",
            )[0]
            == 0
        )
    rows = list(csv.DictReader((tmp_path / "s.csv").read_text().splitlines()))
    assert (
        {row["parameter"] for row in rows}
        == {row["parameter"] for row in json.loads((tmp_path / "s.json").read_text())["rows"]}
        == {"K", "d"}
    )


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_the_tables_fit_a_page():
    model = sf.load("prey_reserve")
    for found in (
        sf.norms(model, None, 23),
        sf.percent_change(model, "r1", range(24)),
        sf.elasticities(model, sf.equilibria(model)[2]),
        sf.sobol(model, "r1", 5, samples=8),
    ):
        assert "Overfull" not in document_of(found).pdf()[1]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("--method norm", "Did you mean norms"),
        ("--method norms", "needs times"),
        ("--method norms --times 0:5:1 --vary r=1,2%", "all of the values"),
        ("--method norms --times 0:5:1 --vary r=-10%,+10%", "90%,110%"),
        ("--method norms --times 0:5:1 --p 0", "positive number"),
        ("--method sobol --times 0:5:1 --vary r=2:1", "from low to high"),
        ("--method local --times 0:5:1 --vary r=1", "names only"),
        ("--method elasticities --at E9", "P0, P1"),
    ],
)
def test_bad_options_name_their_cause(arguments, cause, cli):
    status, out, errors = cli("sensitivity", "gordon_schaefer", *arguments.split())
    assert (status, out) == (2, "") and cause in errors


def test_claims_about_norms():
    table = "r, 1-norm, 3-norm, inf\n0.003, 146.5034, {}, 15.6144\n0.303, 2.2284, 0.6291, 0.2729"
    verdicts = [
        sf.check("marine_reserve", norms=table.format(v), times="0:50:1") for v in ("39.2740", "39.9")
    ]
    assert [v.verdict for v in verdicts] == ["holds", "fails"] and verdicts[1].witness["r"] == 0.003
    wrong = sf.check("marine_reserve", least_norm={"r": 0.297}, among=[0.297, 0.3, 0.303], times="0:50:1")
    assert (wrong.verdict, float(wrong.correct)) == ("fails", 0.303)
