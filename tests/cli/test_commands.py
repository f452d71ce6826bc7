import json
import subprocess
import sys
from pathlib import Path

import pytest

import symfish as sf


def test_help_does_not_import_sympy():
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "symfish", "--help"],
        capture_output=True,
        text=True,
        check=True,
    )
    assert "analyze" in done.stdout
    assert "sympy" not in done.stderr
    assert "numpy" not in done.stderr


def test_models(cli):
    assert [entry["name"] for entry in json.loads(cli("models", "--json")[1])["models"]] == list(sf.models())


def test_analyze_has_the_documented_keys(cli):
    status, out, errors = cli("analyze", "gordon_schaefer", "--set", "E=40", "--json")
    data = json.loads(out)
    assert (status, errors) == (0, "")
    assert {
        "states",
        "jacobian",
        "first_integrals",
        "equilibria",
        "points",
        "complete",
        "profiles",
        "waves",
    } <= data.keys()
    assert {"formula", "relations", "abbreviations", "exists_if", "stable_if"} <= data["equilibria"][0].keys()
    assert [(p["state"], p["verdict"], p["eigenvalues"]) for p in data["points"]] == [
        ({"x": 0}, "unstable", [[0.4, 0]]),
        ({"x": 50}, "stable", [[-0.4, 0]]),
    ]


def test_a_missing_value_leaves_the_symbolic_analysis(cli):
    status, out, _ = cli("analyze", "gordon_schaefer", "--set", "E=")
    assert status == 0
    assert "E has no value" in out


def test_simulate_includes_the_stop_and_labels_columns_as_typed(cli):
    arguments = ("--times", "0:0.3:0.1", "--columns", "x,q*E*x,max(x, 1)", "--set", "x(0)=75", "--json")
    data = json.loads(cli("simulate", "gordon_schaefer", *arguments)[1])
    assert data["t"] == [0, 0.1, 0.2, 0.3]
    assert data["columns"] == {
        label: pytest.approx([value] * 4) for label, value in (("x", 75), ("q*E*x", 15), ("max(x, 1)", 75))
    }


def test_a_label_is_no_formula_to_a_spreadsheet(cli):
    cli("simulate", "gordon_schaefer", "--times", "0", "--columns", "-x", "--out", "run.csv")
    assert Path("run.csv").read_text() == "t,'-x\n0.0,-10.0\n"


@pytest.mark.parametrize(
    ("name", "start"),
    [("r.png", b"\x89PNG"), ("r.pdf", b"%PDF"), ("r.tex", b"\\document"), ("r.html", b"<!DOCTYPE")],
)
def test_the_extension_picks_the_format(cli, name, start):
    assert cli("simulate", "sir", "--times", "0:5:1", "--out", name)[:2] == (0, "")
    assert Path(name).read_bytes().startswith(start)


def test_a_latex_name_reaches_the_report(cli):
    cli("analyze", "gordon_schaefer", "--latex", r"x=\bar{B}", "--out", "r.tex")
    assert r"\bar{B}^{*}" in Path("r.tex").read_text()


def test_warnings_go_to_standard_error(cli):
    Path("m.txt").write_text("x' = 1 - a/b x; a = 1; b = 2")
    status, out, errors = cli("analyze", "m.txt", "--json")
    assert (status, json.loads(out)["points"][0]["state"]) == (0, {"x": 2})
    assert errors.startswith("warning: m.txt:1:14: a/b c")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["analyze", "prey_reserv"], "Did you mean prey_reserve"),
        (
            ["analyze", "prey_reserve", "--set", "bta1=2"],
            '--set bta1=2: The model has no "bta1". Did you mean beta1',
        ),
        (["analyze", "sir", "--set", "beta"], "NAME=VALUE"),
        (["analyze", "sir", "--set", "beta=fast"], "not a number"),
        (["analyze", "sir", "--set", "beta=9^9^9^9"], "beyond the limit"),
        (["analyze", "sir", "--set", "N=0"], "divides by zero"),
        (["analyze", "sir", "--out", "r.docx"], "must be one of"),
        (["analyze", "sir", "--out", "nowhere/r.md"], "does not exist"),
        (["analyze", "m.tex", "--out", "m.tex"], "would be lost"),
        (["analyze", "."], "cannot be read"),
        (["simulate", "m.tex", "--times", "0:2:1"], "blows up"),
        (["simulate", "sir", "--times", "0:1:5"], "START:STOP:STEP"),
        (["simulate", "sir", "--times", "0:1e12:1"], "limit"),
        (["simulate", "sir", "--times", "0:1:1", "--columns", "J"], "--columns J"),
        (["simulate", "sir", "--times", "0:1:1", "--set", "I="], "I has no start"),
        (["simulate", "sir"], "--times"),
    ],
)
def test_bad_input_exits_with_2_and_its_cause(cli, arguments, message):
    Path("m.tex").write_text("x' = x^2; x(0) = 1")
    status, out, errors = cli(*arguments)
    assert (status, out) == (2, "")
    assert message in errors
    assert [path.name for path in Path().iterdir()] == ["m.tex"]
