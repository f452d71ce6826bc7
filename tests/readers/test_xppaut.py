"""The .ode reader, against XPPAUT itself."""

import warnings

import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from xppaut_runs import EXAMPLES, needs, xppaut_run

import symfish as sf


@pytest.fixture
def load(tmp_path):
    def read(text):
        (tmp_path / "model.ode").write_text(text.replace(";", "\n"), encoding="utf-8")
        return sf.load(tmp_path / "model.ode")

    return read


def assert_agrees(model, text, folder, end=2, steps=4000, tolerance=2e-3):
    reference = xppaut_run(text, folder, end, steps)[:, 1 : len(model.states) + 1]
    run = sf.simulate(model, np.linspace(0, end, 11))
    assert np.all(np.abs(run.values - reference) <= tolerance * np.abs(reference).max(axis=0) + 1e-9)


def test_a_file_becomes_the_model_that_its_text_would(load):
    model = load(
        "# a fishery;Par r=.8, K=100 q=1e-2;number E=3;grow(u)=R*u*(1-u/k);catch=q*e*X;"
        "dx/dt=grow(x)-\\;Catch;aux catch=catch;aux T.B=2*x;init x=10;@ total=5,xhi=5;done;y'=anything"
    )
    assert model == sf.parse(
        "x' = r x (1 - x/K) - catch; catch = q E x; T_B = 2 x; r = 0.8; K = 100; q = 0.01; E = 3; x(0) = 10"
    )


@needs("xppaut")
@pytest.mark.parametrize(
    "text",
    [
        "x'=-x*a+heav(y)+heav(b)+(x>=1)+(y>0);y'=0;par a=2,b",
        "x'=if(t<1&x>=0|x==5)then(1)else(if(not(x!=x))then(-x)else(3))",
        "f(u)=if(u>1)then(2)else(u);x'=if(f(t)>x)then(1)else(-x)",
        "x'=atan2(sin(4*t),cos(4*t))+erfc(x)+mod(t-1,.7)+flr(2*t)+abs(exp(x/9)-2)+log10(1+t)",
        "x[1..3]'=[j*2]-x[j]+shift(a1,[j-1]);par a[1..3]=[j];init x[1..3]=.5",
        "x0'=1;%[1..2];x[j]'=x[j-1]-y[j];y[j]'=x[j];y[j](0)=[j+1];%",
        "x[3..1]'=sum(0,m)of(shift(x3,i')*i')/9-[j];par n=3;!m=n-1;x[1..3](0)=n/[j];init x1=7",
        "x'=shift(x,1)+shift(x,-1);a=7-x",
        "x'=f(t,x);f(x,t)=x-t*g(1);g(arg1)=arg1*c;!c=2*b;num b=.3;x(0)=2;init x=1",
        "x'=-delay(x,tau);x(0)=1-t;par tau=.6;@ delay=2",
        "x'=-delay(x,1)+del_shft(x,1,.5);y'=x;x(0)=cos(t);y(0)=2;init x=3;@ delay=2",
    ],
)
def test_runs_agree_with_xppaut(text, load, tmp_path):
    assert_agrees(load(text), text.replace(";", "\n"), tmp_path)


@needs("xppaut")
@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("x'=2^t^2", r"\(a\^b\)\^c"),
        ("x'=if(t<1+1)then(1)else(3)+(-t<1)", "compares before"),
        ("x'=a;par a=1/3", "reads a=1/3 as 1"),
        ("x'=-x+1;x(0)=a;par a=2", "x starts at 0"),
        ("x'=-x+1;x(0)=3/2", "x starts at 3"),
        ("x'=-x+1;x(0)= -2", "x starts at 0"),
        ("x'=1-delay(x,1);init x=2;@ delay=2", "0 before the start"),
        ("x'=t-delay(x,1);x(0)=t;init x=5;@ t0=3,delay=2", "t0 = 3"),
        ("x'=1;# \\alpha;y'=2", "part of a comment"),
        ("x'=1;define more;y'=2", "read no further"),
        ("x'=a;a=b;b=1+t", "used before it is defined"),
        ("x'=k1+2*k_1;par k1=1,k_1=2", "k_1 is called k_1x"),
        ("x'=1;aux noise=ran(1)", "noise is left out"),
    ],
)
def test_a_surprise_is_read_as_xppaut_reads_it_with_a_warning(text, warning, load, tmp_path):
    with pytest.warns(sf.SymfishWarning, match=warning):
        model = load(text)
    assert_agrees(model, text.replace(";", "\n").partition("define")[0], tmp_path)


_OPERATORS = ["+", "-", "*", "&", "|", "<", ">", "<=", ">=", "=="]
_FORMULAS = st.recursive(
    st.sampled_from(["0", "1", "2", ".5", "a", "B", "X"]),
    lambda inner: st.one_of(
        st.tuples(inner, st.sampled_from(_OPERATORS), inner).map("".join),
        st.tuples(st.sampled_from(["({})", "(-{})", "(not({}))", "heav({})", "({})^2", "{}/4"]), inner).map(
            lambda pair: pair[0].format(pair[1])
        ),
        st.tuples(inner, inner, inner).map(lambda parts: "if({})then({})else({})".format(*parts)),
    ),
    max_leaves=7,
)


@needs("xppaut")
@settings(max_examples=15)
@given(st.lists(_FORMULAS, min_size=10, max_size=10))
def test_operators_group_as_in_xppaut(load, tmp_path, formulas):
    text = "x'=0\ninit x=2\npar a=-1,b=.5\n" + "\n".join(f"y{k}'={f}" for k, f in enumerate(formulas))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", sf.SymfishWarning)
        assert_agrees(load(text), text, tmp_path, steps=10, tolerance=1e-6)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("x'=1;global 1 x-1 {x=0}", r":2: This uses events \(global\)"),
        ("x'=w;wiener w", "noise"),
        ("x'=z;markov z 2;{0} {1};{1} {0}", "Markov"),
        ("x'=y;0=x+y;solve y=1", "algebraic equations"),
        ("x'=w(t);table w % 3 0 1 t", "lookup table"),
        ("x'=int{exp(-t)#x}", "Volterra"),
        ("x(t+1)=2*x", "difference equation"),
        ("x'=2*x;@ total=3 METHOD=Discrete", "difference equations"),
        ("x'=2*x; @ meth=discrete", "skips this option"),
        ("x'=1;@ fold=x", "circle"),
        ("x'=a;#include more.ode", "included file"),
        ("x'=a;a=ran(1)", r":2: This uses random numbers \(ran\)"),
        ("x'=besselj(0,x)", "Bessel"),
        ("x'=delay(x,x);@ delay=1", "delay that depends"),
        ("x'=delay(x,1)", "ignores a delay"),
        ("x'=delay(y,1);y=x;@ delay=1", "only a variable with an equation"),
        ("x'=mod(x,-2)", "positive constant"),
        ("x'=shift(x,5)", "leads to no variable"),
        ("x'=sum(0,t)of(i')", "varies in time"),
        ("x'=1&not(x)", "misreads"),
        ("x'=f(1,2);f(u, x)=u+x", "Take out the space"),
        ("x'=a;par a= 2", "Take out the space"),
        ("x'=a;par a=0,5", "decimals with a point"),
        ("x'=a;!a=x", "cannot use x"),
        ("x'=a;a=b;b=a", "circular: a -> b -> a"),
        ("x'=k;par k=1,K=2", "does not tell K from k"),
        ("x[1..2]'=[2*j]", "cannot read the index"),
        ("x3'=0;x[3](0)=1", "skips a start"),
        ("x'=y;aux y=1", "declared with aux"),
        ("x'=gamma*x;par gama=1", "Did you mean gama"),
        ("x'=r(1-x);par r=1", "For a product"),
        ("x''=-x", "first derivatives"),
        ("x'=1;init y=1", "no equation"),
        ("x[1..99999999]'=0", "beyond the limit"),
    ],
)
def test_what_cannot_be_read_is_refused_by_name(text, cause, load):
    with pytest.raises(sf.InputError, match=cause):
        load(text)


def test_a_parameter_that_counts_terms_cannot_be_changed(load):
    model = load("x'=sum(1,m)of(a*i')+n;par n=4,a=1;!m=n-1")
    assert list(model.rates.values()) == [6 * sp.Symbol("a") + 4]
    assert model.parameters == (sp.Symbol("a"),)


def test_the_command_line_takes_an_ode_file(cli, tmp_path):
    (tmp_path / "decay.ODE").write_bytes(b"\xef\xbb\xbfx'=-k*x\r\npar k=1\r\nx(0)=2\r\ndone\r\n")
    status, out, _ = cli("simulate", "decay.ODE", "--times", "1", "--set", "k=2")
    assert status == 0 and float(out.split()[-1]) == pytest.approx(2 * np.exp(-2), rel=1e-5)


@needs("xppaut")
@pytest.mark.parametrize(
    "name", ["acoaster", "delay", "gberg", "hhred", "jcoaster", "lamprey", "myret", "waterwheel", "wcstim"]
)
def test_xppauts_own_examples_agree(name, tmp_path):
    """benchmarks/xppaut.py runs them all."""
    path = EXAMPLES / f"examples/ode/{name}.ode"
    if not path.exists():
        pytest.skip("XPPAUT was installed without its examples")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", sf.SymfishWarning)
        assert_agrees(
            sf.load(path), path.read_text(), tmp_path, end=0.9 if name == "gberg" else 5, steps=10000
        )
