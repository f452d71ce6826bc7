"""What is exported is run by its own program, or read back."""

import json
import runpy
import subprocess
import sys

import libsbml
import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from xppaut_runs import needs, xppaut_output, xppaut_run

import symfish as sf

TIMES = np.linspace(0, 20, 11)
PULSE = "x' = -5 x heaviside(t - 12) heaviside(12.01 - t); x(0) = 1"
FORMULAS = [
    "-x^2 - (-x)^3 + 2^-x + x^a^2 + (x^a)^2 + 1/(a x)/3 + a/sqrt(x) + (x/7)^1.23456789 + exp(1) + pi",
    "sin(x) cos(x) + tan(x) + cot(x) + sec(x) + csc(x) + asin(x) + 2 acos(x) + atan(x) + erf(x)",
    "sinh(x) + cosh(x) + tanh(x) + coth(x) + sech(x) + csch(x) + asinh(-x) + acosh(1 + x) + atanh(x)",
    "abs(x - a) + sign(x - a) + min(x, a, 2 x - 1) + max(x, a) + floor(5 x) + ceil(-7 x) + log10(x)",
    "mod(-x, a) + 3 mod(x, -a) + heaviside(z) + 2 heaviside(z, 1) + 4 heaviside(z, 0) + 8 heaviside(x)",
    "piecewise(1, and(x > a, z = 0), log(x), or(not(z = 0), 0 < x <= a), 3) - 1e-3 x",
    "piecewise(1, not(and(x > a, z < 1)), 2) piecewise(a, x + piecewise(1, x < a, 2) > 2, 5)",
    " + ".join(f"{k} x^{k}/(1 + a^{k} + sin({k} x))" for k in range(1, 70)),
]
EVERY_FUNCTION = "x' = 0; z' = 0; x(0) = 0.3; z(0) = 0; a = 0.7\n" + "\n".join(
    f"y{k}' = {formula}; y{k}(0) = a^{k}" for k, formula in enumerate(FORMULAS)
)
DELAYS = """x' = -a x(t - 1) + y(t - b - a)/9; y' = x - y(t - a)
x(t <= 0) = cos(a t); x(0) = 2; y(0) = -1; a = 0.5; b = 1"""


def hostile():
    names = [
        "lambda",
        "end",
        "np",
        "k",
        "K",
        "exp",
        "parameters",
        "β₁",
        "a\nb\\",
        '");exit(3)#',
        "result",
        "é",
        "done",
    ]
    symbols = [sp.Symbol(name) for name in [*names, "a_very_long_name_1", "a_very_long_name_2", "pi"]]
    x, y = sp.symbols("if state")
    attack = 'coding: utf-7 """\\\n%}\nexit(3)\r\u2028x\'=1 {{ 1/0 }} \\'
    return sf.Model(
        {x: sum(p * (k + 1) for k, p in enumerate(symbols)) / 99 - x, y: x - sp.pi * sp.exp(y)},
        {p: k + 1 for k, p in enumerate(symbols)},
        {x: 1, y: 0},
        title=attack,
        notes=[attack],
        meanings={x: attack},
    )


def subject(name):
    texts = {"pulse": PULSE, "functions": EVERY_FUNCTION, "delays": DELAYS}
    return hostile() if name == "hostile" else sf.parse(texts[name]) if name in texts else sf.load(name)


def read_back(model, path):
    sf.export(model, path)
    return sf.load(path)


@pytest.mark.parametrize("name", [*sf.models(), "functions", "delays"])
def test_model_text_reads_back_equal(name, tmp_path):
    model = subject(name)
    assert read_back(model, tmp_path / "m.txt") == model


@pytest.mark.parametrize(
    "text",
    [
        "β₁' = (e)^β₁ - c; c = h(β₁) + g; g = a/(2 b); h(u) = u^2; real(a); 0 < b <= 1/3",
        "N' = diff((1 + x) diff(N, x), x) + N; P' = (2 + x) D diff(P, x, 2); Q' = N; -L < x < L + 1\n"
        "2 N(-L, t) + k diff(N, x)(-L, t) = sin(t); P(L + 1, t) = 1; N(x, 0) = x^2",
        "u' = D diff(u, z, 2)",
    ],
)
def test_declarations_read_back_equal(text, tmp_path):
    model = sf.parse(text)
    assert read_back(model, tmp_path / "m.txt") == model


_X, _A, _B = sp.symbols("x a b")
_EXPRESSIONS = st.recursive(
    st.sampled_from([_X, _A, _B, sp.Symbol("t"), sp.S(2), sp.S(-3) / 7, sp.S(3) / 10]),
    lambda inner: st.one_of(
        st.builds(sp.Add, inner, inner),
        st.builds(sp.Mul, inner, inner, inner),
        st.builds(lambda a, b: a / (b**2 + 1), inner, inner),
        st.builds(
            lambda a, n: (a**2 + 1) ** n, inner, st.sampled_from([-_A, sp.S(-3) / 2, sp.S(1) / 3, -2, _X + 1])
        ),
        st.builds(lambda a: sp.exp(-a) - a, inner),
    ),
    max_leaves=8,
)


@settings(max_examples=25)
@given(_EXPRESSIONS)
def test_any_formula_keeps_its_value(tmp_path, rate):
    model = sf.Model({_X: rate + _A * _B}, {_A: 0.7, _B: 1.3}, {_X: 0.4})
    point = {**model.values, **model.initial, model.time: sp.S(1) / 5}
    expected = float(model.rates[_X].xreplace(point))
    assert read_back(model, tmp_path / "m.txt") == model
    for name in ("m.ode", "m.xml"):
        assert float(read_back(model, tmp_path / name).rates[_X].xreplace(point)) == pytest.approx(expected)
    sf.export(model, tmp_path / "m.py")
    script = runpy.run_path(tmp_path / "m.py")
    assert script["rates"](0.2, [0.4], script["PARAMETERS"]) == pytest.approx([expected])


def test_model_text_keeps_the_sign_of_a_symbol_and_renames_what_it_cannot_spell(tmp_path):
    a = sp.Symbol("a", negative=True)
    assert read_back(sf.Model({_X: a * _X}), tmp_path / "m.txt") == sf.parse("x' = a x; a < 0")
    run = sf.simulate(read_back(hostile(), tmp_path / "m.txt"), TIMES)
    assert run.values == pytest.approx(sf.simulate(hostile(), TIMES).values)


@pytest.mark.parametrize("name", ["prey_reserve", "mackey_glass", "pulse", "functions", "delays", "hostile"])
def test_the_scipy_script_agrees(name, tmp_path):
    sf.export(model := subject(name), tmp_path / "m.py")
    values = runpy.run_path(tmp_path / "m.py")["simulate"](TIMES)
    assert values == pytest.approx(sf.simulate(model, TIMES, rtol=1e-10).values, rel=1e-5, abs=1e-7)


def test_the_script_stands_alone_and_takes_other_values(tmp_path):
    """x' = -x(t - 1) from 1 is -1/2 at 2 and -1/6 at 3. With no delay it is exp(-t)."""
    sf.export(sf.parse("x' = -x(t - tau); tau = 1; x(0) = 1"), path := tmp_path / "m.py")
    assert "import symfish" not in path.read_text()
    out = subprocess.run([sys.executable, path, "3", "1"], capture_output=True, text=True, check=True).stdout
    assert np.loadtxt(out.splitlines()[1:], delimiter=",")[:, 1] == pytest.approx(
        [1, 0, -1 / 2, -1 / 6], abs=1e-7
    )
    assert runpy.run_path(path)["simulate"]([1], {"tau": 0})[0] == pytest.approx([np.exp(-1)])


@needs("octave-cli")
def test_the_matlab_function_agrees_in_octave(tmp_path):
    models = {f"run_{name}": subject(name) for name in ("prey_reserve", "pulse", "hostile", "functions")}
    calls = [f"[t, y] = {name}(0:2:20); save('-ascii', '-double', '{name}.dat', 'y');" for name in models]
    calls += ["[t, y] = run_prey_reserve([3 0 1], struct('E', 9)); save('-ascii', 'changed.dat', 'y');"]
    for name, model in models.items():
        sf.export(model, tmp_path / f"{name}.m")
    subprocess.run(["octave-cli", "--norc", "--eval", " ".join(calls)], cwd=tmp_path, check=True, timeout=300)
    for name, model in models.items():
        expected = sf.simulate(model, TIMES, rtol=1e-10).values
        assert np.loadtxt(tmp_path / f"{name}.dat", ndmin=2) == pytest.approx(expected, rel=1e-5, abs=1e-7)
    changed = sf.simulate(sf.load("prey_reserve").with_values(E=9), [3, 0, 1])
    assert np.loadtxt(tmp_path / "changed.dat") == pytest.approx(changed.values, rel=1e-5)


@needs("xppaut")
@pytest.mark.parametrize("name", ["prey_reserve", "delayed_reserve", "functions", "delays", "hostile"])
def test_the_ode_file_agrees_in_xppaut_and_reads_back(name, tmp_path):
    model = subject(name)
    expected = sf.simulate(model, TIMES, rtol=1e-10).values
    again = read_back(model, tmp_path / "m.ode")
    table = xppaut_output((tmp_path / "m.ode").read_text(), tmp_path)[::40, 1 : len(model.states) + 1]
    assert table == pytest.approx(expected, rel=1e-5, abs=5e-3 if model.delays else 1e-7)
    assert sf.simulate(again, TIMES, rtol=1e-10).values == pytest.approx(expected, rel=1e-6, abs=1e-7)


@needs("xppaut")
def test_an_ode_file_stays_inside_xppauts_limits(tmp_path):
    rates = sp.symbols("a:291")
    model = sf.Model({_X: sum(rates[:290])}, dict.fromkeys(rates[:290], 1), {_X: 0})
    sf.export(model, tmp_path / "m.ode")
    assert xppaut_run((tmp_path / "m.ode").read_text(), tmp_path, 1, 10)[-1, 1] == pytest.approx(290)
    with pytest.raises(sf.InputError, match="at most 290 parameters"):
        sf.export(sf.Model({_X: sum(rates)}, dict.fromkeys(rates, 1), {_X: 0}), tmp_path / "m.ode")


def sbml_subject(name):
    texts = {
        "functions": EVERY_FUNCTION.replace(" + erf(x)", ""),
        "words": "time' = inf avogadro - habitat time/5e10; time(0) = 2 inf; inf = 1/3; avogadro = 2; habitat = 1e10",
    }
    return sf.parse(texts[name]) if name in texts else subject(name)


@pytest.mark.parametrize("name", ["prey_reserve", "pulse", "functions", "hostile", "words", "delays"])
def test_sbml_is_valid_and_runs_alike(name, tmp_path):
    model = sbml_subject(name)
    expected = sf.simulate(model, TIMES, rtol=1e-10).values
    again = read_back(model, path := tmp_path / "m.xml")
    assert sf.simulate(again, TIMES, rtol=1e-10).values == pytest.approx(expected, rel=1e-6, abs=1e-7)
    document = libsbml.readSBML(str(path))
    document.checkConsistency()
    faults = [document.getError(k) for k in range(document.getNumErrors())]
    assert not [fault.getMessage() for fault in faults if not fault.isWarning() and not fault.isInfo()]


@pytest.mark.parametrize("name", ["prey_reserve", "functions", "hostile", "words"])
def test_sbml_agrees_in_roadrunner(name, tmp_path):
    sf.export(model := sbml_subject(name), tmp_path / "m.xml")
    peer = pytest.importorskip("roadrunner").RoadRunner(str(tmp_path / "m.xml"))
    peer.integrator.relative_tolerance = 1e-10
    table = np.array(peer.simulate(0, 20, 11, [f"[{s}]" for s in peer.model.getFloatingSpeciesIds()]))
    assert table == pytest.approx(sf.simulate(model, TIMES, rtol=1e-10).values, rel=1e-5, abs=1e-7)


@pytest.mark.parametrize("name", [name for name in sf.models() if not sf.load(name).space])
def test_sbml_keeps_the_formulas_and_the_exact_values(name, tmp_path):
    again = read_back(model := sf.load(name), tmp_path / "m.xml")
    assert all(sp.cancel(again.rates[x] - rate) == 0 for x, rate in model.rates.items())
    assert model.values.items() <= again.values.items()
    assert (again.initial, again.title) == (model.initial, model.title)


@pytest.mark.parametrize(
    ("text", "file", "cause"),
    [
        ("x' = -x(t - 1); x(0) = 1", "m.m", "no solver for delays"),
        ("N' = diff(N, x, 2); 0 < x < 1; N(x, 0) = x", "m.py", "diffusion"),
        ("x' = a x; x(0) = 1", "m.ode", '"a" has no value'),
        ("x' = x", "m.py", "start"),
        ("x' = x; x(0) = 1", "my model.m", "file's name"),
        ("x' = x; x(0) = 1", "ode45.m", "file's name"),
        ("x' = erf(x)", "m.xml", "no function erf"),
        ("N' = diff(N, x, 2)", "m.xml", "diffusion"),
        ("x' = x; x(0) = 1", "m.doc", "extension"),
    ],
)
def test_a_refusal_says_why_and_leaves_no_file(text, file, cause, tmp_path):
    with pytest.raises(sf.InputError, match=cause):
        sf.export(sf.parse(text), tmp_path / file)
    assert not list(tmp_path.iterdir())


def test_the_command(cli, tmp_path):
    assert cli("export", "sir", "--set", "beta=2", "--out", "sir.txt")[0] == 0
    assert sf.load(tmp_path / "sir.txt") == sf.load("sir").with_values(beta=2)
    assert sf.parse(cli("export", "sir")[1]) == sf.load("sir")
    assert json.loads(cli("export", "sir", "--json")[1])["states"] == ["S", "I", "R"]
    status, _, errors = cli("export", "sir.txt", "--out", "sir.txt")
    assert status == 2 and "input file" in errors
