import math
import random

import mpmath
import numpy as np
import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st

import symfish as sf

x, y, r, K, a, e, d = sp.symbols("x y r K a e d")
PREDATOR = sf.Model({x: r * x * (1 - x / K) - a * x * y, y: e * a * x * y - d * y})


def numbers(text, **options):
    return [tuple(map(float, point.values())) for point in sf.numeric_equilibria(sf.parse(text), **options)]


def test_the_textbook_predator_and_prey():
    points = sf.equilibria(PREDATOR)
    assert [point.label for point in points] == ["extinction", "boundary", "coexistence"]
    assert points[2][x] == d / (a * e)
    assert sp.simplify(points[2][y] - r / a * (1 - d / (a * e * K))) == 0
    assert points[2].exists_if == (K - d / (a * e),)


def test_decimals_are_exact():
    points = sf.equilibria(sf.parse("x' = x (1 - x - 0.3 y); y' = y (1 - 0.7 x - y)"))
    assert len(points) == 4
    assert dict(points[3]) == {x: sp.Rational(70, 79), y: sp.Rational(30, 79)}


def test_a_quintic_is_implicit_and_has_any_precision():
    model = sf.parse("x' = x^5 - x - 1; y' = y - x")
    (symbolic,), (point,) = sf.equilibria(model), sf.numeric_equilibria(model, digits=60)
    assert (symbolic.relations, dict(symbolic), symbolic.descartes.unique_if) == ((x**5 - x - 1,), {y: x}, ())
    with mpmath.workdps(80):
        assert abs(mpmath.mpf(str(point[x])) - mpmath.findroot(lambda v: v**5 - v - 1, 1.2)) < 1e-58


def test_a_line_is_a_line():
    model = sf.parse("x' = x (x - log(y)); y' = x (y - 2)")
    line, point = sf.equilibria(model)
    assert (dict(line), line.free) == ({x: 0}, (y,))
    assert dict(point) == {x: sp.log(2), y: 2}
    assert numbers("x' = x (x - log(y)); y' = x (y - 2)") == [pytest.approx((math.log(2), 2))]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("x' = x (3 exp(-0.6283 x) - 1)", [0, math.log(3) / 0.6283]),
        ("x' = e exp(1) - x; e = 2", [2 * math.e]),
        ("x' = exp(-x) - x", [0.5671432904097838]),
        ("x' = x (1 - (x/120)^1.23456789)", [0, 120]),
        ("x' = (x^2 - 1)/(x - 1)", [-1]),
        ("x' = sqrt(x) - x + 2", [4]),
        ("x' = x (1 - x) - min(0.09, x/2)", [0, 0.9]),
        ("x' = (x - 1)^2 + 1e-30", []),
        ("x' = 1e-6 x (1 - x/1e6) (x - 1e-6)", [0, 1e-6, 1e6]),
    ],
)
def test_one_state_against_closed_forms(text, expected):
    assert [value for (value,) in numbers(text)] == pytest.approx(expected, rel=1e-12)


def test_noon3_of_phcpack_has_seven_real_roots():
    found = numbers(
        "x' = x (y^2 + z^2) - 1.1 x + 1; y' = y (x^2 + z^2) - 1.1 y + 1; z' = z (x^2 + y^2) - 1.1 z + 1"
    )
    assert len(found) == 7
    assert pytest.approx((-1.01991909613079,) * 3) in found


def test_a_search_says_in_which_box_it_is_complete():
    points = sf.numeric_equilibria(sf.parse("x' = sin(x)"), box={"x": (-1, 7)})
    assert [float(point[x]) for point in points] == pytest.approx([0, math.pi, 2 * math.pi])
    assert (points.complete, points.box) == (False, {x: (-1, 7)})


@pytest.mark.parametrize(
    ("text", "verdict"),
    [
        ("x' = y; y' = -x", "marginal"),
        ("x' = y - 1e-40 x; y' = -x", "stable"),
        ("x' = y + 1e-40 x; y' = -x", "unstable"),
        ("x' = y; y' = 2 - x^3", "marginal"),
        ("x' = 1 - (b + 1) x + x^2 y; y' = b x - x^2 y; b = 2", "marginal"),
        ("x' = -1e6 x; y' = -1e-6 y", "stable"),
    ],
)
def test_verdicts_are_exact(text, verdict):
    (point,) = sf.numeric_equilibria(sf.parse(text))
    assert (point.verdict, point.certified) == (verdict, True)


def test_a_community_agrees_with_linear_algebra_on_every_subset():
    generator, states = random.Random(0), sp.symbols("x1:6")
    matrix = np.array(
        [[1 if i == j else generator.randrange(1, 90) / 100 for j in range(5)] for i in range(5)]
    )
    model = sf.Model(
        {
            u: u * (1 - sum(c * v for c, v in zip(row, states, strict=True)))
            for u, row in zip(states, matrix, strict=True)
        }
    )
    points = sf.numeric_equilibria(model)
    assert len({tuple(v != 0 for v in point.values()) for point in points}) == 32
    for point in points:
        n = np.array([float(v) for v in point.values()])
        assert n * (1 - matrix @ n) == pytest.approx(0, abs=1e-10)
        growth = np.linalg.eigvals(np.diag(1 - matrix @ n) - n[:, None] * matrix).real.max()
        assert (growth < 0) == (point.verdict == "stable")


@given(*[st.lists(st.integers(-6, 6), min_size=1, max_size=3, unique=True)] * 2)
def test_planted_roots_are_all_found_in_mixed_coordinates(first, second):
    f, g = sp.prod(x + y - k for k in first), sp.prod(x - y - k for k in second)
    points = sf.numeric_equilibria(sf.Model({x: sp.expand(f + 2 * g), y: sp.expand(f * (1 + x**2) - g)}))
    assert points.complete
    assert {(p[x] + p[y], p[x] - p[y]) for p in points} == {(i, j) for i in first for j in second}


def test_rates_that_depend_on_time_have_no_equilibria():
    with pytest.raises(sf.InputError, match="depends on time"):
        sf.equilibria(sf.parse("x' = sin(t) - x"))


def test_a_system_beyond_the_budget_stays_implicit():
    states = sp.symbols("x1:9")
    rates = {u: a * sp.tanh(states[i - 1]) + sp.exp(-(states[i - 2] ** 2)) - u for i, u in enumerate(states)}
    assert all(point.relations for point in sf.equilibria(sf.Model(rates)))
