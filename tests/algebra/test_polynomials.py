import numpy as np
import sympy as sp
from flint import fmpq, fmpq_mpoly_ctx
from hypothesis import given, settings
from hypothesis import strategies as st

from symfish.algebra.hurwitz import count_roots
from symfish.algebra.intervals import INTERVALS, Interval
from symfish.algebra.matrices import characteristic_coefficients, diagonal_blocks
from symfish.algebra.points import exact_sign
from symfish.algebra.polynomials import Ratio, factorization
from symfish.algebra.program import Program
from symfish.algebra.ring import Ring
from symfish.algebra.signs import POSITIVE, Signs
from symfish.algebra.writing import written

CONTEXT = fmpq_mpoly_ctx.get(("v", 3), "lex")
SYMBOLS = sp.symbols("a b c")
small = st.integers(-4, 4)
polynomials = st.dictionaries(
    st.tuples(*[st.integers(0, 2)] * 3), small.filter(bool), min_size=1, max_size=4
).map(CONTEXT.from_dict)


@given(polynomials, polynomials, polynomials)
def test_factorization_agrees_with_flints_general_method(p, q, r):
    product = p * q * r / 6
    (constant, factors), (expected_constant, expected) = factorization(product), product.factor()
    assert constant == expected_constant
    assert sorted(map(str, factors)) == sorted(str((f, int(k))) for f, k in expected)


@given(polynomials, polynomials, polynomials)
def test_the_written_form_is_the_same_function(p, q, r):
    ring, value = Ring(SYMBOLS), Ratio.of(p * q, r)
    assert sp.cancel(written(ring, value) - ring.plain(value)) == 0


@settings(max_examples=300)
@given(polynomials, polynomials, polynomials, st.booleans())
def test_a_proved_sign_holds_at_every_sampled_point(p, fact, weight, related):
    ring = Ring(SYMBOLS)
    p = p * p + fact * weight if related else p
    sign = Signs(ring, dict.fromkeys(range(3), POSITIVE)).given(Ratio.of(fact)).sign(Ratio.of(p))
    for point in (
        np.random.default_rng(0).choice([1, 2, 5, 10, 13, 30, 100, 700], (60, 3)) if sign is not None else ()
    ):
        values = [fmpq(int(k), 11) for k in point]
        assert fact(*values) <= 0 or exact_sign(p(*values)) == sign


@settings(max_examples=200)
@given(st.lists(st.tuples(st.integers(-2, 2), st.integers(0, 2)), min_size=1, max_size=5))
def test_roots_are_counted_as_they_were_placed(roots):
    s = sp.Symbol("s")
    product = sp.prod((s - a) ** 2 + b**2 if b else s - a for a, b in roots)
    counts = count_roots([fmpq(int(c)) for c in sp.Poly(product, s).all_coeffs()], exact_sign)
    assert counts == (
        sum(1 + bool(b) for a, b in roots if a > 0),
        sum(1 + bool(b) for a, b in roots if a == 0),
    )


@given(
    st.integers(1, 5).flatmap(
        lambda n: st.lists(st.lists(small, min_size=n, max_size=n), min_size=n, max_size=n)
    )
)
def test_blocks_multiply_to_sympys_characteristic_polynomial(rows):
    s, matrix = sp.Symbol("s"), sp.Matrix(rows)
    blocks = diagonal_blocks([[bool(entry) for entry in row] for row in rows])
    factors = [
        sp.Poly(characteristic_coefficients(matrix[block, block].tolist(), sp.S.One), s) for block in blocks
    ]
    assert sp.prod(factors).all_coeffs() == matrix.charpoly(s).all_coeffs()


@given(st.floats(-30, 30), st.floats(0, 5), st.floats(0, 1))
def test_an_interval_holds_the_value_at_any_point_in_it(low, width, share):
    x = SYMBOLS[0]
    exprs = [
        x**2 - x,
        sp.sin(x) * sp.exp(-x),
        sp.cos(3 * x) / (1 + x**2),
        sp.tanh(x) - abs(x),
        sp.Max(x, 1) ** 3,
    ]
    with np.errstate(all="ignore"):
        outputs = Program(exprs, [x]).run(INTERVALS, [Interval(np.float64(low), np.float64(low + width))])
    point = sp.Rational(low + share * width)
    for expr, output in zip(exprs, outputs, strict=True):
        assert float(output.low) <= expr.subs(x, point).evalf(40) <= float(output.high)
