import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st

import symfish as sf
from symfish.notation.breaking import break_lines, columns
from symfish.notation.expressions import Notation
from symfish.notation.names import name_key


def test_names_in_latex():
    model = sf.parse("x_R' = beta1 x_R - catch").with_latex(catch=r"\hat{C}")
    assert sf.latex(model.rates[model.states[0]], model) == r"\beta _{1} x_{R} - \hat{C}"


@pytest.mark.parametrize("spelling", ["β₁", "beta1", "beta_1", r"\beta_{1}", "β_1"])
def test_spellings_share_a_key(spelling):
    assert name_key(spelling) == "beta_1"


@given(st.integers(20, 80), st.integers(5, 40))
def test_breaking_keeps_every_term_within_the_width(width, count):
    symbols = sp.symbols(f"a0:{count}")
    expr = sum(s * sp.Symbol("x") ** 2 for s in symbols) / (1 + sum(symbols))
    lines = break_lines(Notation()(expr), columns, width)
    assert all(columns(line) <= width for line in lines)
    assert (
        sp.cancel(sf.parse("x' = " + " ".join(line.text() for line in lines)).rates[sp.Symbol("x")] - expr)
        == 0
    )
