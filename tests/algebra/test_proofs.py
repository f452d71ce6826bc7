import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from sympy import exp, log, sqrt

from symfish.algebra.proofs import Prover

a, b, c, x = sp.symbols("a b c x")
PROVER = Prover(dict.fromkeys((a, b, c), "positive"))


@pytest.mark.parametrize(
    "expr",
    [
        exp(x / 2) ** 2 * exp(x / 3 + a) - exp(4 * x / 3) * exp(a),
        log(a * b / 4) - log(a) - log(b) + 2 * log(2),
        sqrt(a**2 * b + a**2) - a * sqrt(b + 1),
        log(c / (c - a)) + log(1 - a / c),
        ((a / b) ** (1 / c)) ** c - a / b,
        sp.sin(2 * x) - 2 * sp.sin(x) * sp.cos(x),
        sp.tanh(x) - (1 - exp(-2 * x)) / (1 + exp(-2 * x)),
        sp.Max(a, b) + sp.Min(a, b) - a - b,
    ],
)
def test_textbook_identities_are_proved(expr):
    assert PROVER.is_zero(expr)


@pytest.mark.parametrize(
    "expr",
    [
        sqrt(x**2) - x,
        sqrt((a - b) ** 2) - (a - b),
        exp(a * b) - exp(a) * exp(b),
        log(a + b) - log(a) - log(b),
    ],
)
def test_textbook_mistakes_are_not(expr):
    assert not PROVER.is_zero(expr)


formulas = st.recursive(
    st.sampled_from([a, b, x, a - b, sp.Integer(2)]),
    lambda parts: st.one_of(
        st.builds(
            lambda u, v, f: f(u, v), parts, parts, st.sampled_from([sp.Add, sp.Mul, lambda u, v: u - v])
        ),
        st.builds(
            lambda u, f: f(u),
            parts,
            st.sampled_from(
                [exp, sp.sin, abs, lambda u: sqrt(u**2), lambda u: log(u**2 + 1), lambda u: sqrt(a * u**2)]
            ),
        ),
    ),
    max_leaves=5,
)


@settings(max_examples=150)
@given(formulas)
def test_what_is_proved_is_true_whatever_the_signs(expr):
    positive = {symbol: sp.Symbol(symbol.name, positive=True) for symbol in (a, b, x)}
    careless = sp.expand(expr.xreplace(positive)).xreplace({v: k for k, v in positive.items()})
    (sign,), is_same = PROVER.signs([expr]), PROVER.is_zero(expr - careless)
    for point in ({a: 0.3, b: 0.7, x: -0.4}, {a: 0.9, b: 0.2, x: 0.6}):
        value = expr.evalf(30, subs=point)
        assert not is_same or abs(value - careless.evalf(30, subs=point)) <= 1e-12 * (1 + abs(value))
        assert sign is None or value * sign > 0 or abs(value) < 1e-25
