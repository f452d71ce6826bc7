import re

import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

import symfish as sf
from symfish.notation.expressions import Notation

x, y, a, b, c, d, r, m, K, q, E, t = sp.symbols("x y a b c d r m K q E t")
CLEAN = "x' = r x (1 - x/K) - β₁ x^2  # é\nr = 0.8; K = 100; β₁ = 1e-2\nx(0) = 10\n"


def rate(text):
    return next(iter(sf.parse(text).rates.values()))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("x' = r x (1 - x/K) - q E x", r * x * (1 - x / K) - q * E * x),
        ("dx/dt = -x**2 + 2^3^2", 512 - x**2),
        ("x' = catch; catch = q E x", q * E * x),
        ("x' = h(x); h(u) = u/(a + u)", x / (a + x)),
        ("x' = a x\n   - b", a * x - b),
        ("x' = sin(pi t) - |x|", sp.sin(sp.pi * t) - abs(x)),
        ("x′ = 2·x − a×x²", 2 * x - a * x**2),
        ("x' = E I S N e beta gamma lambda", sp.prod(sp.symbols("E I S N e beta gamma lambda"))),
        (r"\dot{x} = r x(1-x)", r * x * (1 - x)),
        (r"\dot x = a\left(c+d\right)", a * (c + d)),
        (r"\frac{dy}{dt} = r {x}_{1} - m y", r * sp.Symbol("x_1") - m * y),
        (r"\frac{dx}{dt} = qEx(t) \tag{3}", q * E * x),
        (r"\begin{align} \dot{x} &= e^{-ax} \\ &\quad - \sqrt{x} \end{align}", sp.exp(-a * x) - sp.sqrt(x)),
    ],
)
def test_formulas_read_as_they_are_meant(text, expected):
    assert rate(text) == expected


def test_all_spellings_are_one_name_printed_as_first_spelled():
    assert str(rate("x' = β₁ + beta1 + beta_1")) == "3*β₁"
    assert str(rate("x' = qE")) == "qE"


def test_a_slash_before_a_space_is_read_with_a_warning():
    with pytest.warns(sf.SymfishWarning, match=r"\(a/b\) c"):
        assert rate("x' = a/b c") == a * c / b


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x' = r (1 - x", r"1:8: .*never closed"),
        (r"\dot{x} = r (1 - x", r"1:13: .*never closed"),
        ("x' = r +", r"1:8: .*ends after"),
        ("x' = x\nx' = 2", r"2:1: x is declared twice, first on line 1"),
        ("x' = a\na = b\nb = a", r"circular: a -> b -> a"),
        ("x' = 9^9^9^9", r"beyond the limit"),
        ("x' = 1e999999999", r"beyond the limit"),
        ("x' = exp(exp(exp(9)))", r"beyond the limit"),
        ("x' = " + "(" * 500 + "x" + ")" * 500, r"nested beyond the limit"),
        ("x' = " + "exp(" * 12 + "x" + ")" * 12, r"nested beyond the limit"),
        ("x' = a0\n" + "\n".join(f"a{i} = a{i + 1} + sin(a{i + 1})" for i in range(40)), r"beyond the limit"),
        ("x' = r x; r = 0,5", r"decimal"),
        ("x' = x/0", r"divides by zero"),
        ("x' = x; y(0) = 1", r"1:9: y has a start but no rate"),
        ("x'' = -x", r"two equations"),
        ("x' = __import__('os')", r"1:6: "),
        ("r = 1", r"no rate"),
        (r"\dot{x} = \input{x}", r"\\input is not one"),
        (r"\dot{x} = x(t+\tau)", r"1:11: .*looks into the future"),
        ("x' = x(t - tau); tau = -1", r"1:12: .*negative at these values"),
        ("x' = x(t - x)", r"depends on the state x"),
        ("x' = x(t/2)", r"depends on time"),
        ("x' = -x; x(t <= 0) = t", r"no rate has a delay"),
    ],
)
def test_bad_text_gets_its_place_and_cause(text, message):
    with pytest.raises(sf.InputError, match=message):
        sf.parse(text)


def test_a_missing_value_suggests_the_product(tmp_path):
    path = tmp_path / "model.txt"
    path.write_text("q = 1; E = 2\nx(0) = 1\nx' = x - 0.1 qE x")
    with pytest.raises(sf.InputError, match=r'model.txt:3:14: "qE" has no value. Did you mean q\*E\?'):
        sf.simulate(sf.load(path), 1)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_any_encoding_reads_like_clean_text(tmp_path, encoding, line_end):
    path = tmp_path / "model.txt"
    path.write_bytes(CLEAN.replace("\n", line_end).encode(encoding))
    assert sf.load(path) == sf.parse(CLEAN)


def test_characters_from_a_pdf_read_like_clean_text():
    assert sf.parse("𝑥′\u00a0= 𝑟𝑥2\u2009(1 – 𝑥∕𝐾)\u200b − ﬁ") == sf.parse("x' = rx2 (1 - x/K) - fi")


def test_the_equations_of_a_paper_paste_in(paper):
    text = "\n".join(re.findall(r"^\$\$\\frac\{d.*", paper("olowu"), re.MULTILINE))
    pasted, declared = sf.parse(text), sf.load("prey_reserve")
    for state, formula in pasted.rates.items():
        renamed = formula.xreplace({symbol: declared.symbol(symbol) for symbol in formula.free_symbols})
        assert sp.expand(renamed - declared.rates[declared.symbol(state)]) == 0


leaves = st.sampled_from(
    [x, a, b, sp.Symbol("beta_1"), sp.Integer(2), sp.Rational(3, 10), sp.Rational(-1, 3)]
)
formulas = st.recursive(
    leaves,
    lambda parts: st.one_of(
        st.builds(lambda u, v: u + v, parts, parts),
        st.builds(lambda u, v: u - v, parts, parts),
        st.builds(lambda u, v: u * v, parts, parts),
        st.builds(lambda u, v: u / (v**2 + a), parts, parts),
        st.builds(
            lambda u, k: (u**2 + b) ** k, parts, st.sampled_from([-2, sp.S.Half, sp.Rational(3, 2), -a])
        ),
        st.builds(lambda u, f: f(u * x), parts, st.sampled_from([sp.exp, sp.sin, sp.Abs])),
    ),
    max_leaves=7,
)


@settings(max_examples=150)
@given(formulas)
def test_what_is_printed_reads_back_as_the_same_function(expr):
    box, point = Notation((x,))(expr), {x: 0.7, a: 1.3, b: 0.4, sp.Symbol("beta_1"): 0.9}
    for text in (f"x' = {box.text()}", rf"\dot{{x}} = {box.tex()}"):
        assert complex(rate(text).subs(point)) == pytest.approx(complex(expr.subs(point)))


@pytest.mark.filterwarnings("ignore::symfish.SymfishWarning")
@settings(max_examples=400)
@given(
    st.lists(
        st.sampled_from(
            [*"xy'=()^/*-+ ;,\n{}_|<0.2t$&", "exp", "min", r"\frac", r"\dot", r"\left(", "x' = "]
        ),
        max_size=14,
    )
)
def test_any_text_is_a_model_or_an_input_error(pieces):
    try:
        assert sf.parse("x' = " + "".join(pieces)).states
    except sf.InputError as error:
        assert error.place is not None


@pytest.mark.parametrize(
    "text",
    [
        "diff(N,t) = r N + D diff(N,x,2)",
        "diff(N, t) = r N + D d^2N/dx^2",
        "diff(N(x,t),t) = r N(x,t) + D diff(N(x,t),x,x)",
        "dN/dt = r N + D*d^2N/dx^2",
        "dN/dt = r N + D (d^2 N/dx^2)",
        "dN/dt = r N + D d²N/dx²",
        "dN/dt = r N + D d^2N(x,t)/dx^2",
        "dN/dt = r N + D d^2/dx^2 N",
        "dN/dt = r N + d/dx(D dN/dx)",
        r"\frac{dN}{dt} = r N + \frac{d}{dx}\left(D \frac{dN}{dx}\right)",
        r"\frac{\partial N}{\partial t} = r N + D \frac{\partial^2 N}{\partial x^2}",
        r"\frac{dN}{dt} = r N + D \frac{d^2N}{dx^2}",
        r"\frac{dN}{dt} = r N + D \frac{d^2}{dx^2} N",
        r"\dot{N} = r N + D d^2N/dx^2",
    ],
)
def test_spellings_of_a_derivative(text):
    N, D, r = sp.symbols("N D r")
    assert sf.parse(text) == sf.Model({N: r * N + sf.diffusion(N, D, x)})


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("dx/dt = a - dy/dt; dy/dt = x", "only on the left"),
        (r"\frac{dx}{dt} = a - \frac{dy}{dt}; \frac{dy}{dt} = x", "only on the left"),
        ("dN/dt = N - v dN/dx", "advection"),
        (r"\dot{N} = N - v \frac{dN}{dx}", "advection"),
    ],
)
def test_a_derivative_is_never_read_as_a_quotient(text, message):
    with pytest.raises(sf.InputError, match=message):
        sf.parse(text)


def test_a_quotient_is_not_read_as_a_derivative():
    d, dx, K, dK, y = sp.symbols("d dx K dK y")
    assert rate("x' = d/dx*(1 - x) + d x/K + d^2*x/dK + dK/dx + d y/dx^2") == (
        d / dx * (1 - x) + d * x / K + d**2 * x / dK + dK / dx + d * y / dx**2
    )
    assert (
        rate("x' = d x/depth + d^2 x/dip^2") == d * x / sp.Symbol("depth") + d**2 * x / sp.Symbol("dip") ** 2
    )
    assert rate("x' = d x/dx; dx = 2") == d * x / dx


def test_diff_by_time_is_a_rate_in_an_ordinary_model_too():
    assert sf.parse("diff(x,t) = a y; diff(y(t), t) = -x") == sf.parse("x' = a y; y' = -x")


def test_piecewise_takes_the_first_condition_that_holds():
    formula = rate("x' = piecewise(1, x < 0, 2, or(0 <= x < 1, x = 5), 3, not(x > 2), 4) + heaviside(x, 1)")
    assert [formula.subs(x, value) for value in (-1, 0, 2, 3, 5)] == [1, 3, 4, 5, 3]
