"""SBML's meaning, on small models. Expected values are closed forms from the specification's equations."""
# ruff: noqa: C408

import json
import math
import pickle
import sys

import libsbml
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy import exp
from sbml_files import document, saved

import symfish as sf

T = np.linspace(0, 2, 9)
AMOUNT = {"initialAmount": 6}
DECAY = {"J": ({"S": -1}, "k*S")}

# The file's parts, and what some of its ids or formulas are at the times T.
MEANINGS = {
    "a concentration": (
        dict(compartments={"C": 2}, species={"S": AMOUNT}, parameters={"k": 3}, reactions=DECAY),
        {"S": 3 * exp(-1.5 * T), "S*C": 6 * exp(-1.5 * T), "J": 9 * exp(-1.5 * T)},
    ),
    "an amount": (
        dict(
            compartments={"C": 2},
            species={"S": {"initialConcentration": 3, "hasOnlySubstanceUnits": True}},
            parameters={"k": 3},
            reactions=DECAY,
        ),
        {"S": 6 * exp(-3 * T)},
    ),
    "two compartments": (
        dict(
            compartments={"C": 2, "D": 5},
            species={"S": 1, "P": {"initialAmount": 0, "compartment": "D"}},
            reactions={"J": ({"S": -1, "P": 3}, "2*S")},
        ),
        {"S": exp(-T), "P": 6 * (1 - exp(-T)) / 5},
    ),
    "a boundary species": (
        dict(
            compartments={"C": 2},
            species={"S": AMOUNT | {"boundaryCondition": True}, "P": 0},
            reactions={"J": ({"S": -1, "P": 1}, "S")},
        ),
        {"S": 3 + 0 * T, "P": 1.5 * T},
    ),
    "a growing compartment": (
        dict(
            compartments={"C": 2},
            species={
                "S": 3,
                "B": {"initialConcentration": 4, "boundaryCondition": True},
                "K": {"initialConcentration": 5, "constant": True},
                "R": 1,
            },
            reactions={"J": ({"S": -1}, "S*C")},
            rates={"C": "1", "R": "2"},
        ),
        {"S": 6 * exp(-T) / (2 + T), "B": 8 / (2 + T), "K": 10 / (2 + T), "R": 1 + 2 * T},
    ),
    "a compartment that jumps": (
        dict(species={"S": 3}, reactions={"J": ({"S": 1}, "1")}, rules={"C": "piecewise(2, time < 0.9, 4)"}),
        {"S": (6 + T) / np.where(T < 0.9, 2, 4)},
    ),
    "a size that starts from a concentration in it": (
        dict(species={"S": 3}, starts={"C": "S"}, rates={"C": "1"}),
        {"C": 3 + T, "S": 9 / (3 + T)},
    ),
    "local parameters hide ids": (
        dict(
            species={"S": 1, "P": 0},
            parameters={"k": 100},
            reactions={
                "J": ({"S": -1}, "k*S", {"k": 2}),
                "L": ({"P": 1}, "k*S + own", {"k": 3, "S": 5, "own": 1}),
            },
        ),
        {"S": exp(-2 * T), "P": 16 * T, "k": 100 + 0 * T, "k_J": 2 + 0 * T, "own": 1 + 0 * T},
    ),
    "a stoichiometry with a rate": (
        dict(species={"S": 0}, reactions={"J": ({"S": ("n", 2)}, "3")}, rates={"n": "1"}),
        {"S": 6 * T + 1.5 * T**2, "n": 2 + T},
    ),
    "a stoichiometry with a rule": (
        dict(species={"S": 0}, reactions={"J": ({"S": ("n", -2)}, "3")}, rules={"n": "time"}),
        {"S": -1.5 * T**2},
    ),
    "a conversion factor": (
        dict(
            species={"S": {"initialAmount": 0, "conversionFactor": "f"}},
            parameters={"f": 7},
            reactions={"J": ({"S": 2}, "3")},
        ),
        {"S": 42 * T, "J": 3 + 0 * T},
    ),
    "assignments in any order, at the start only": (
        dict(
            parameters={"a": 9, "b": 9, "x": 9, "y": None},
            starts={"a": "b + y", "b": "2*x + time", "x": "4"},
            rules={"y": "x + 1"},
            rates={"x": "a"},
        ),
        {"a": 13 + 0 * T, "b": 8 + 0 * T, "y": 5 + 13 * T},
    ),
    "a function's arguments hide ids": (
        dict(
            functions={"f": "lambda(a, b, g(b, a))", "g": "lambda(a, b, a - 2*b)"},
            parameters={"a": 1, "b": 10, "y": None},
            rules={"y": "f(b, a + time)"},
        ),
        {"y": T - 19},
    ),
    "rateOf": (
        dict(
            compartments={"C": 2},
            species={"S": 3},
            functions={"f": "lambda(u, rateOf(u))"},
            parameters={"k": 1, "now": None, "first": None, "still": None},
            reactions={"J": ({"S": 1}, "1")},
            rates={"C": "1"},
            rules={"now": "rateOf(S)", "still": "rateOf(k)"},
            starts={"first": "f(S)"},
        ),
        {"now": -4 / (2 + T) ** 2, "first": -1 + 0 * T, "still": 0 * T},
    ),
    "a delay": (
        dict(parameters={"x": 1}, rates={"x": "-delay(x, 1)"}),
        {"x": 1 - T + np.maximum(T - 1, 0) ** 2 / 2},
    ),
    "an initial assignment is the history": (
        dict(parameters={"x": None}, starts={"x": "time"}, rates={"x": "delay(x, 2)"}),
        {"x": T**2 / 2 - 2 * T},
    ),
    "a delay in a rule alone": (
        dict(parameters={"x": 1, "y": None}, rates={"x": "2"}, rules={"y": "delay(x + time, 0.5)"}),
        {"y": 1 + 2 * np.maximum(T - 0.5, 0) + T - 0.5},
    ),
    "an infinite parameter": (
        dict(parameters={"x": 1, "K": math.inf}, rates={"x": "piecewise(x*(1 - x/K), x < K, 0)"}),
        {"x": exp(T), "K": T + math.inf},
    ),
    "a factorial that steps": (
        dict(parameters={"x": 0}, rates={"x": "factorial(floor(time) + 3)"}),
        {"x": 6 * T + 18 * np.maximum(T - 1, 0)},
    ),
    "no states": (dict(parameters={"p": 3, "q": math.nan}), {"p": 3 + 0 * T, "q": T * math.nan}),
}


@pytest.mark.parametrize("name", MEANINGS)
def test_an_id_means_what_the_specification_says(name, tmp_path):
    parts, expected = MEANINGS[name]
    run = sf.simulate(sf.load(saved(tmp_path, **parts)), T)
    for column, values in expected.items():
        np.testing.assert_allclose(run[column], values, rtol=1e-6, atol=1e-9, err_msg=column)


VALUES = {
    "quotient(-7, 2)": -3,
    "rem(-7, 2)": -1,
    "rem(7, -2)": 1,
    "root(3, 27)": 3,
    "log(2, 8)": 3,
    "log10(0.01)": -2,
    "arccot(-0.1)": math.atan(-10),
    "arccot(0)": math.pi / 2,
    "arcsec(2)": math.pi / 3,
    "arccsc(2)": math.pi / 6,
    "arcsech(0.5)": math.acosh(2),
    "arccsch(-0.5)": math.asinh(-2),
    "arccoth(2)": math.atanh(0.5),
    "factorial(5)": 120,
    "abs(exp(2))": math.exp(2),
    "exponentiale^2 * pi": math.exp(2) * math.pi,
    "avogadro/1e23": 6.02214179,
    "(1 < 2) + true + (2 == 3)": 2,
    "piecewise(4, 0, 5, 2, 6)": 5,
    "piecewise(1/0, 1 > 2, 6)": 6,
    "piecewise(4, piecewise(1, 2 > 3, 7) > 5, 6)": 4,
    "lt(1, 2, 2) + 2*leq(1, 2, 2) + 4*eq(3, 3, 3)": 6,
    "xor(1 < 2, 2 < 3, 3 < 4) + 2*implies(1 > 2, false) + 4*not(3)": 3,
    "max(1, 5, 2) - min(4)": 1,
    "1/0": math.inf,
    "ln(0)": -math.inf,
    "(0 - 8)^0.5": math.nan,
    "piecewise(1, 2 > 3)": math.nan,
}


@pytest.mark.parametrize("formula", VALUES)
def test_mathml_on_numbers_and_on_parameters(formula, tmp_path):
    """Numbers are folded exactly as the file is read, and parameters go through the generated code."""
    tree, numbers = libsbml.parseL3Formula(formula), {}
    waiting = [tree]
    while waiting:
        node = waiting.pop()
        waiting += map(node.getChild, range(node.getNumChildren()))
        if node.isNumber():
            numbers[name := f"p{len(numbers)}"] = node.getValue()
            node.setType(libsbml.AST_NAME)
            node.setName(name)
    made = document(
        parameters={"folded": None, "run": None, **numbers}, rules={"folded": formula, "run": "0"}
    )
    made.getModel().getRule("run").setMath(tree)
    run = sf.simulate(sf.load(saved(tmp_path, made)), [0])
    np.testing.assert_allclose([run["folded"][0], run["run"][0]], VALUES[formula], rtol=1e-13)


FORMULAS = st.recursive(
    st.sampled_from(["S", "P", "k", "C", "time", "0.7", "2"]),
    lambda parts: st.builds(
        str.format,
        st.sampled_from(
            [
                *("({} + {})", "({} - {})", "({} * {})", "{}/(1 + ({})^2)", "max({}, {})", "min({}, {})"),
                *("sin({})", "abs({})", "arctan({})", "exp(-abs({}))", "f({}, {})", "sech({})"),
                "piecewise({}, time < 0.37 || (time > 0.81 && k > 0), {})",
            ]
        ),
        parts,
        parts,
    ),
    max_leaves=4,
)


@settings(max_examples=25)
@given(FORMULAS, FORMULAS, st.booleans(), st.sampled_from(["rates", "rules", "starts"]), st.booleans())
def test_random_networks_run_as_in_roadrunner(tmp_path_factory, first, second, amounts, sizing, old):
    roadrunner = pytest.importorskip("roadrunner")
    parts = dict(
        compartments={"C": 1.5, "D": 0.4},
        species={
            "S": {"initialAmount": 2, "hasOnlySubstanceUnits": amounts},
            "P": {"initialConcentration": 0.3, "compartment": "D"},
        },
        parameters={"k": 0.8},
        functions={"f": "lambda(k, S, k*cos(S))"},
        reactions={
            "J": ({"S": -1, "P": 2.5}, f"tanh({first})"),
            "L": ({"P": -1}, f"tanh({second})", {"k": 0.2}),
        },
        level=(2, 4) if old and "max" not in first + second and "min" not in first + second else (3, 2),
    )
    path = saved(tmp_path_factory.mktemp("sbml"), **parts, **{sizing: {"C": "1.2 + k*time"}})
    peer = roadrunner.RoadRunner(str(path))
    peer.integrator.relative_tolerance = peer.integrator.absolute_tolerance = 1e-11
    expected = peer.simulate(0, 1, 5, ["time", "S" if amounts else "[S]", "[P]", "C", "J", "L"])
    run = sf.simulate(sf.load(path), expected[:, 0])
    np.testing.assert_allclose(np.transpose([run[c] for c in "SPCJL"]), expected[:, 1:], rtol=1e-5, atol=1e-6)


@pytest.mark.parametrize("level", [(1, 2), (2, 1), (2, 4), (2, 5), (3, 1)], ids=str)
def test_every_level_reads_alike(level, tmp_path):
    made = document(
        species={"S": AMOUNT, "P": {"initialAmount": 0}},
        parameters={"k": 3, "y": 0, "z": 1},
        reactions={"J": ({"S": -1, "P": 2}, "k*S*own", {"own": 0.5})},
        rules={"y": "ln(S) + pow(k, 2)"},
        rates={"z": "k"},
        level=(2, 4),
    )
    assert made.setLevelAndVersion(*level, False)
    run = sf.simulate(sf.load(saved(tmp_path, made)), T)
    expected = [12 * (1 - exp(-1.5 * T)), math.log(6) - 1.5 * T + 9, 1 + 3 * T]
    np.testing.assert_allclose([run["P"], run["y"], run["z"]], expected, rtol=1e-6)


def test_level_2_stoichiometry_math_and_a_compartment_without_dimensions(tmp_path):
    made = document(
        compartments={"C": {"spatialDimensions": 0}},
        species={"S": AMOUNT},
        reactions={"J": ({"S": 1}, "S/S")},
        level=(2, 4),
    )
    product = made.getModel().getReaction(0).getProduct(0)
    product.createStoichiometryMath().setMath(libsbml.parseL3Formula("2*time"))
    np.testing.assert_allclose(sf.simulate(sf.load(saved(tmp_path, made)), T)["S"], 6 + T**2, rtol=1e-7)


IDS = [
    "t",
    "pi",
    "exp",
    "diff",
    "k1",
    "k_1",
    "k_1a",
    "_x",
    "_",
    "_1",
    "E",
    "lambda",
    "varphi",
    "phi",
    "time",
    "e5",
]


def test_any_id_is_a_column_alone_and_in_a_formula(cli, tmp_path):
    made = document(
        species={name: k + 2 for k, name in enumerate(IDS)}, compartments={"C": 3}, rates={"t": "1"}
    )
    path = str(saved(tmp_path, made))
    columns = [*IDS, *(f"{name}*C" for name in IDS), "exp(t) + exp", "1e5*e5"]
    status, out, _ = cli(
        "simulate", path, "--times", "1", "--columns", ",".join(columns), "--set", "k_1=50", "--json"
    )
    values = [3, 3, 4, 5, 6, 50, *range(8, len(IDS) + 2)]
    expected = [*values, *(3 * value for value in values), math.exp(3) + 4, 1e5 * values[-1]]
    assert status == 0
    assert [json.loads(out)["columns"][column][-1] for column in columns] == pytest.approx(expected)
    model = pickle.loads(pickle.dumps(sf.load(path)))
    assert model.values[model.symbol("k_1")] == 7
    assert f"k_1 is {model.symbol('k_1')}" in str(sf.analyze(model))


def test_values_can_be_set_and_what_rests_on_them_follows(tmp_path):
    path = saved(
        tmp_path,
        species={"S": AMOUNT},
        parameters={"k": None, "half": 1},
        starts={"k": "ln(2)/half"},
        reactions={"J": ({"S": -1}, "C*k*S")},
    )
    run = sf.simulate(sf.load(path).with_values(half=0.5, C=3), T)
    np.testing.assert_allclose(run["S"], 2 * 4**-T, rtol=1e-7)


def _event(model):
    model.createEvent().setUseValuesFromTriggerTime(True)


FAULTS = {
    "events": _event,
    "algebraic rules": lambda m: m.createAlgebraicRule().setMath(libsbml.parseL3Formula("k - 1")),
    'no id "kk". Did you mean k': dict(rates={"k": "kk"}),
    'function "g" is not defined': dict(rates={"k": "g(k)"}),
    "f is defined through itself": dict(functions={"f": "lambda(x, f(x))"}, rates={"k": "f(k)"}),
    "f takes 1 argument, not 2": dict(functions={"f": "lambda(x, x)"}, rates={"k": "f(k, k)"}),
    "circular: J -> k -> J": dict(rules={"k": "J"}),
    "circular: k -> S -> k": dict(starts={"k": "S", "S": "k"}),
    "changes S, which has a rule": dict(rates={"S": "1"}),
    "k is set twice": dict(rules={"k": "1"}, starts={"k": "2"}),
    "declared twice": lambda m: m.getParameter(0).setId("S"),
    "delay depends on the state S": dict(rates={"k": "delay(k, S)"}),
    "rate of k is undefined or infinite": dict(rates={"k": "k*INF"}),
    "beyond the limit": dict(rates={"k": "10^10^10^10 + 2^(10^9)*S^5000"}),
    "not valid SBML.*boundaryCondition": lambda m: m.getSpecies(0).unsetBoundaryCondition(),
}


@pytest.mark.parametrize("cause", FAULTS)
def test_a_fault_is_refused_with_its_line(cause, tmp_path):
    fault = FAULTS[cause]
    made = document(
        species={"S": 1}, parameters={"k": 1}, reactions=DECAY, **{} if callable(fault) else fault
    )
    if callable(fault):
        fault(made.getModel())
    with pytest.raises(sf.InputError, match=rf"model\.xml:\d+: .*{cause}"):
        sf.load(saved(tmp_path, made))


def _package(name, required):
    uri = f"http://www.sbml.org/sbml/level3/version1/{name}/version1"
    return "<sbml ", f'<sbml xmlns:p="{uri}" p:required="{required}" '


TEXTS = {
    "fast reactions": ('fast="false"', 'fast="true"'),
    'package "comp"': _package("comp", "true"),
    'package "fbc"': _package("fbc", "false"),
    'package "future"': _package("future", "true"),
    "not well-formed XML": ("</model>", ""),
    "not SBML: it starts with <sedML>": ("sbml ", "sedML "),
    "entities": ("<sbml ", '<!DOCTYPE sbml [<!ENTITY a "b">]><sbml '),
    "levels": ("<ci> k </ci>", "<apply><abs/>" * 300 + "<ci> k </ci>" + "</apply>" * 300),
    "not valid SBML": ("<times/>", "<gcd/>"),
}


@pytest.mark.parametrize("cause", TEXTS)
def test_a_faulty_or_foreign_text_is_refused_by_name(cause, tmp_path):
    path = saved(tmp_path, species={"S": 1}, parameters={"k": 1}, reactions=DECAY, level=(3, 1))
    path.write_text(path.read_text().replace(*TEXTS[cause]))
    with pytest.raises(sf.InputError, match=cause):
        sf.load(path)


def test_a_file_reads_alike_however_it_was_saved(tmp_path):
    path = saved(
        tmp_path, species={"S": {"initialAmount": 1, "name": "Côd"}}, parameters={"k": 1}, reactions=DECAY
    )
    text, model = path.read_text(encoding="utf-8"), sf.load(path)
    for data in (
        text.replace("\n", "\r\n").encode("utf-8-sig"),
        text.encode("utf-16"),
        f"\n  {text}".encode(),
        text.partition("\n")[2].encode(),
        text.replace(*_package("layout", "false")).encode(),
        text.replace("<listOfCompartments>", "<notes>plain</notes><listOfCompartments>").encode(),
    ):
        (other := tmp_path / "other.SBML").write_bytes(data)
        assert sf.load(other) == model
        assert list(sf.load(other).meanings.values()) == ["Côd"]


GAPS = {
    "no kinetic law": lambda m: m.getReaction(0).unsetKineticLaw(),
    "no size": lambda m: m.getCompartment(0).unsetSize(),
    "stoichiometry of S": lambda m: m.getReaction(0).getReactant(0).unsetStoichiometry(),
    "constraints": lambda m: m.createConstraint().setMath(libsbml.parseL3Formula("S > 0")),
}


@pytest.mark.parametrize("cause", GAPS)
def test_what_is_assumed_is_said(cause, tmp_path):
    made = document(species={"S": 1}, parameters={"k": 1}, reactions=DECAY)
    GAPS[cause](made.getModel())
    with pytest.warns(sf.SymfishWarning, match=cause):
        model = sf.load(saved(tmp_path, made))
    assert cause in " ".join(model.notes)


def test_a_missing_value_stays_a_symbol_and_a_missing_library_is_named(tmp_path, monkeypatch):
    path = saved(tmp_path, species={"S": 1}, parameters={"k": None}, reactions=DECAY)
    with pytest.raises(sf.InputError, match=r'model\.xml:\d+: "k" has no value'):
        sf.simulate(sf.load(path), T)
    monkeypatch.setitem(sys.modules, "libsbml", None)
    with pytest.raises(sf.InputError, match=r"pip install .*symfish\[sbml\]"):
        sf.load(path)
