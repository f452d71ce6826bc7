import numpy as np
import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st

import symfish as sf

x, y, r, K, a, e, d, s = sp.symbols("x y r K a e d s")
PREDATOR = sf.Model({x: r * x * (1 - x / K) - a * x * y, y: e * a * x * y - d * y})


def test_the_derivation_reads_like_a_textbook():
    point = sf.equilibria(PREDATOR)[2]
    found = sf.stability(PREDATOR, point)
    assert (found.verdict, found.conditions) == ("stable", ())
    assert " ".join(repr(point).split()) == (
        "E2 (coexistence). x* = d/(a e) and y* = (r/a) (1 - x*/K). It exists if and only if K > d/(a e)."
    )
    assert "λ^2 + (r x*/K) λ + a^2 e x* y*" in repr(found)


@pytest.mark.parametrize("name", ["rosenzweig_macarthur", "competition", "food_chain", "sir"])
def test_jacobians_and_polynomials_equal_sympys(name, analysis_of):
    analysis = analysis_of(name)
    model, values = analysis.model, dict(analysis.model.values)
    plain = sp.Matrix(list(model.rates.values())).jacobian(model.states)
    assert (plain - analysis.jacobian).applyfunc(sp.cancel).is_zero_matrix
    for found in filter(None, analysis.stability):
        expected = plain.subs(dict(found.point)).subs(values)
        assert found.jacobian.subs(values) == expected
        assert sp.expand(found.charpoly.subs(values)) == expected.charpoly(found.variable).as_expr(
            found.variable
        )
        assert found.hurwitz.minors[-1].subs(values) == found.hurwitz.matrix.subs(values).det()


def test_the_paradox_of_enrichment(analysis_of):
    analysis = analysis_of("rosenzweig_macarthur")
    (condition,), half = analysis.stability[2].conditions, analysis.model.symbol("A")
    assert sp.cancel(condition.subs(K, half + 2 * analysis.equilibria[2][x])) == 0


def test_the_eigenvalue_takes_another_letter_if_lambda_is_used():
    model = sf.parse("S' = lambda - beta S I/N - mu S; I' = beta S I/N - gamma I")
    assert sf.stability(model, sf.equilibria(model)[1]).variable.name not in ("λ", "lambda")


def test_a_point_may_be_given_by_formulas_or_as_numbers():
    assert sf.stability(PREDATOR, {"x": K, y: 0}).conditions == (d / (a * e) - K,)
    with pytest.raises(sf.InputError, match="rate of x"):
        sf.stability(PREDATOR, {x: K / 2, y: 0})
    valued = PREDATOR.with_values(r=1, K=10, a=0.5, e=0.4, d=0.3)
    assert sf.stability(valued, {x: 1.5, y: 1.7}).verdict == "stable"
    found = sf.stability(valued, sf.numeric_equilibria(valued)[2])
    assert found.coefficients == (1, sp.Rational(15, 100), sp.Rational(255, 1000))
    assert "stable" in repr(found)


def test_an_epidemic_without_births_is_judged_across_its_equilibria():
    model = sf.parse("S' = -b S I; I' = b S I - g I; R' = g I")
    (family,) = sf.equilibria(model)
    S, I, R, b, g = map(model.symbol, "SIRbg")
    assert (family.free, sf.stability(model, family).conditions) == ((S, R), (g - b * S,))
    assert sf.first_integrals(model)[0] == S + I + R


def test_a_hill_exponent_above_one_gives_the_origin_a_derivative():
    for declared, verdict in (("", "undecided"), ("; n > 1", "stable")):
        model = sf.parse("x' = a x^n/(K^n + x^n) - d x" + declared)
        assert sf.stability(model, sf.equilibria(model)[0]).verdict == verdict


@pytest.mark.parametrize("text", ["x' = floor(x) - x/2", "x' = abs(x) - x/2"])
def test_a_point_on_a_jump_or_corner_gets_no_verdict(text):
    model = sf.parse(text)
    assert sf.numeric_equilibria(model)[0].verdict == "undecided"
    assert sf.stability(model, sf.equilibria(model)[0]).verdict == "undecided"


def test_stability_within_a_conserved_level():
    model = sf.parse("S' = g I - b S I; I' = b S I - g I; b = 0.5; g = 0.1; S(0) = 0.99; I(0) = 0.01")
    found = [(float(point["I"]), point.verdict) for point in sf.numeric_equilibria(model).on_level]
    assert found == [(0, "unstable"), (0.8, "stable")]


@pytest.mark.parametrize(
    ("polynomial", "verdict", "right"),
    [
        (s**3 + 2 * s**2 + s + 2, "marginal", 0),
        (s**4 + s**3 + 2 * s**2 + 2 * s + 3, "unstable", 2),
        (-(s + 1) * (s + 2) * (s + 3), "stable", 0),
        ("s^2 + sqrt(2) s + pi", "stable", 0),
        ([1, 1, 1, 8, 7, 8, 5], "unstable", 2),
        (np.array([1.0, 0.1, 0.0]), "marginal", 0),
    ],
)
def test_bare_polynomials(polynomial, verdict, right):
    found = sf.hurwitz(polynomial)
    assert (found.verdict, found.unstable_roots) == (verdict, right)
    assert verdict in repr(found)


def test_a_general_cubic_gets_the_textbook_conditions():
    p, q, w = sp.symbols("p q w", positive=True)
    assert sf.hurwitz([1, p, q, w]).conditions == (p * q - w,)
    assert set(sf.hurwitz(s**3 + a * s**2 + d * s + e).conditions) == {a, e, a * d - e}


@given(st.lists(st.integers(-2, 30), min_size=1, max_size=7), st.booleans())
def test_the_conditions_of_any_degree_agree_with_numpys_roots(values, plant):
    values = [int(c) for c in np.poly([-abs(v) - 1 for v in values])[1:]] if plant else values
    symbols = sp.symbols(f"a1:{len(values) + 1}")
    conditions = sf.hurwitz([1, *symbols]).conditions
    met = all(c.xreplace(dict(zip(symbols, values, strict=True))) > 0 for c in conditions)
    assert met == (np.roots([1, *values]).real.max() < -1e-9)


def test_a_threshold_is_written_as_a_paper_would():
    model = sf.parse("""S' = (1 - p) A - b (1 - u) S I - m S; E' = b (1 - u) S I - (s + m) E
        I' = s E - (g + m) I; R' = p A + g I - m R; p < 1; u < 1""")
    text = " ".join(str(sf.stability(model, sf.equilibria(model)[0])).split())
    assert "m (g + m) (m + s) > b s A (1 - p) (1 - u)" in text and "(λ + m)^2" in text


def test_a_share_keeps_the_sign_that_the_model_gives_it():
    model = sf.parse("""x' = r x (1 - x/K) - a (1 - m) x y/(1 + h (1 - m) x)
        y' = c a (1 - m) x y/(1 + h (1 - m) x) - d y; m < 1""")
    text = str(sf.analyze(model))
    assert "(1 - m)" in text and "(m - 1)" not in text and "(-1" not in text
