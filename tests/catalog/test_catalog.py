"""Expected numbers were computed with SymPy and SciPy alone, from the papers' equations."""

import numpy as np
import pytest
import sympy as sp

import symfish as sf


def feasible(name):
    points = sf.numeric_equilibria(sf.load(name))
    return points, [([float(v) for v in p.values()], p.verdict) for p in points if p.feasible]


@pytest.mark.parametrize("name", sf.models())
def test_an_entry_explains_every_symbol_and_runs(name):
    model = sf.load(name)
    assert model.title
    assert model.source
    assert set(model.meanings) == {*model.states, *model.parameters}
    assert np.isfinite(sf.simulate(model, 5).values).all()


def test_prey_reserve():
    points, found = feasible("prey_reserve")
    assert (len(points), points.complete) == (8, True)
    assert found == [
        ([0, 0, 0], "unstable"),
        (pytest.approx([105.70193689, 106.43659100, 0]), "unstable"),
        (pytest.approx([21.15893332, 16.75970675, 7.39924269]), "stable"),
    ]
    assert points[2].eigenvalues == pytest.approx(
        [-0.42208516 + 1.3688588j, -0.42208516 - 1.3688588j, -1.30232801]
    )


def test_prey_reserve_has_two_cubics(analysis_of):
    analysis = analysis_of("prey_reserve")
    prey = analysis.model.symbol("N1")
    assert [len(p.descartes.coefficients) - 1 for p in analysis.equilibria if p.descartes] == [3, 3]
    assert all(p.descartes.state == prey for p in analysis.equilibria if p.descartes)


def test_marine_reserve_has_no_origin():
    points, found = feasible("marine_reserve")
    assert len(points) == 4
    assert found == [
        (pytest.approx([0.37891373, 0.28276891, 0]), "unstable"),
        (pytest.approx([0.08403923, 0.06271528, 0.15447844]), "stable"),
    ]


def test_tilapia_perch(analysis_of):
    analysis = analysis_of("tilapia_perch")
    (point,) = [p for p in analysis.points if p.feasible and p.verdict == "stable"]
    assert [float(v) for v in point.values()] == pytest.approx(
        [133333.333, 59523.8095, 200000, 166666.667, 194444.137, 131051.760]
    )
    assert point.eigenvalues[::2] == pytest.approx([-0.3, -0.46389 + 6.95671j, -0.73869 + 9.68564j], abs=1e-5)
    (interior,) = [s for s in analysis.stability if s and s.point.label == "coexistence"]
    values = dict(analysis.model.values)
    assert [sp.degree(f.xreplace(values), interior.variable) for f in interior.factors] == [1, 1, 4]
    assert np.poly(point.eigenvalues).real == pytest.approx(
        [float(c.xreplace(values)) for c in interior.coefficients]
    )


def test_tilapia_perch_can_be_feasible_and_unstable():
    model = sf.load("tilapia_perch").with_values(gamma1=2, beta1=3, k1=6e7, A=6000, phi1=0.05)
    (point,) = [p for p in sf.numeric_equilibria(model) if all(v > 0 for v in p.values())]
    assert (point.verdict, round(point.eigenvalues[0].real, 4)) == ("unstable", 0.5172)


def test_the_fold_of_depensation_is_exactly_marginal():
    points = sf.numeric_equilibria(sf.load("depensation").with_values(b=2.025))
    assert [(p["N"], p.verdict) for p in points] == [(0, "stable"), (sp.Rational(55, 100), "marginal")]


def test_terms_are_reusable():
    x, r, K, q, E = sp.symbols("x r K q E")
    model = sf.Model({x: sf.terms.gompertz(x, r, K) - sf.terms.schaefer_harvest(x, E, q)})
    assert sf.equilibria(model)[0][x] == K * sp.exp(-q * E / r)
