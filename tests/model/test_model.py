import pickle

import numpy as np
import pytest
import sympy as sp

import symfish as sf

x, y, r, K, a = sp.symbols("x y r K a")
LOGISTIC = sf.Model({x: r * x * (1 - x / K)}, {r: 0.3}, {x: 5})


@pytest.mark.parametrize("value", [0.3, np.float64(0.3), np.float32(0.3), sp.Float(0.3), sp.Rational(3, 10)])
def test_a_float_is_the_decimal_that_was_typed(value):
    assert LOGISTIC.with_values(r=value).values[r] == sp.Rational(3, 10)
    assert (
        sf.Model({x: sp.S(value) * x if not isinstance(value, np.float32) else 0.3 * x}).rates[x]
        == 3 * x / 10
    )


def test_with_values_copies_and_takes_any_spelling():
    model = sf.parse("x' = beta_1 x; x(0) = 1")
    changed = model.with_values({"β₁": 2}, x=3)
    assert (list(changed.values.values()), list(changed.initial.values())) == ([2], [3])
    assert not model.values
    assert changed.with_values(beta1=None, x=1) == model


def test_a_model_is_immutable_and_survives_pickling():
    with pytest.raises(AttributeError):
        LOGISTIC.rates = {}
    with pytest.raises(TypeError):
        LOGISTIC.values[K] = 1
    assert pickle.loads(pickle.dumps(LOGISTIC)) == LOGISTIC


def test_results_hold_the_users_own_symbols():
    n, s, c = sp.symbols("n s c", positive=True)
    model = sf.Model({n: s * n * (1 - n / c)})
    point = sf.equilibria(model)[1]
    assert point[n] - c == 0
    assert point["n"] == c
    assert model.rates[n].subs(point) == 0
    assert sf.stability(model, point).jacobian[0, 0] + s == 0


def test_a_negative_value_or_a_declaration_lifts_positivity():
    for model in (sf.Model({x: a * x}, {a: -1}), sf.Model({x: a * x}, real=[a])):
        assert sf.stability(model, sf.equilibria(model)[0]).conditions == (-a,)
        assert "of either sign" in repr(model)
    model = sf.Model({x: a * x})
    assert sf.stability(model, sf.equilibria(model)[0]).verdict == "unstable"


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: sf.Model({}), "dictionary of 1 to"),
        (lambda: sf.Model({x: "r*x"}), "use symfish.parse"),
        (lambda: sf.Model({x: x}, {x: 1}), "belongs in `initial`"),
        (lambda: sf.Model({x: r * x}, {r: float("nan")}), "not a finite number"),
        (lambda: sf.Model({x: sp.Function("f")(x)}), "undefined function"),
        (lambda: sf.Model({x: sp.I * x}), "not real"),
        (lambda: sf.Model({x: x**5000}), "limit is 1000"),
        (lambda: sf.Model({x: x * sp.Symbol("x", positive=True)}), "have one name"),
        (lambda: sf.Model({x: a}, definitions={a: r, r: a}), "circular"),
        (lambda: LOGISTIC.with_values(k=1), "Did you mean K"),
        (lambda: LOGISTIC.with_latex(r=r"\input{x}"), "LaTeX name"),
        (lambda: sf.equilibria("sir"), "Expected a Model"),
    ],
)
def test_bad_declarations_are_refused_with_their_cause(make, message):
    with pytest.raises(sf.InputError, match=message):
        make()
