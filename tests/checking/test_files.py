import json
import re
import shutil
from functools import cache
from pathlib import Path

import pytest
import sympy as sp

import symfish as sf
from symfish.report.formats import document_of

HEAD = """title = "A predator-prey paper"
equations = '''
x' = r x (1 - x/K) - a x y
y' = e a x y - d y
r = 1; K = 10; a = 0.5; e = 0.4; d = 0.3; x(0) = 5; y(0) = 1
'''
define = 'w = d/(e a)'
"""
CHAIN = """
[[claim]]
label = "(4)"
equilibrium = { x = 'w', y = '(r/a) (1 %s w/K)' }

[[claim]]
label = "(5)"
at = "(4)"
jacobian = [['%sr w/K', '-a w'], ['e r (1 %s w/K)', '0']]

[[claim]]
label = "(6)"
at = "(4)"
charpoly = ['1', '%sr w/K', 'd r (1 %s w/K)']

[[claim]]
label = "Theorem 1"
at = "(4)"
exists_iff = ['K > w']
"""
RIGHT = HEAD + CHAIN % ("-", "-", "-", "", "-")
checked = cache(sf.check)


def run(cli, text):
    Path("paper.toml").write_text(text, encoding="utf-8")
    status, out, errors = cli("check", "paper.toml", "--json")
    return status, json.loads(out)["claims"] if out else None, errors


def test_a_right_paper_exits_with_0(cli):
    status, claims, _ = run(cli, RIGHT)
    assert (status, [claim["verdict"] for claim in claims]) == (0, ["holds"] * 4)
    assert {
        "label",
        "kind",
        "verdict",
        "reason",
        "witness",
        "correct",
        "repair",
        "follows_from",
        "explanation",
    } <= claims[0].keys()


@pytest.mark.parametrize(
    ("signs", "expected"),
    [
        (("+", "-", "+", "", "+"), [("fails", None), ("fails", "(4)"), ("fails", "(4)"), ("holds", None)]),
        (("+", "-", "-", "", "-"), [("fails", None), ("holds", None), ("holds", None), ("holds", None)]),
        (("-", "", "-", "-", "-"), [("holds", None), ("fails", None), ("fails", "(5)"), ("holds", None)]),
        (("+", "", "+", "-", "+"), [("fails", None), ("fails", None), ("fails", "(5)"), ("holds", None)]),
        (("+", "-", "-", "-", "-"), [("fails", None), ("holds", None), ("fails", None), ("holds", None)]),
    ],
)
def test_an_inherited_error_names_its_source(cli, signs, expected):
    status, claims, _ = run(cli, HEAD + CHAIN % signs)
    assert (status, [(claim["verdict"], claim["follows_from"]) for claim in claims]) == (1, expected)


def test_a_condition_derived_from_a_wrong_equilibrium_follows_from_it(cli):
    text = (
        HEAD
        + """[[claim]]\nlabel = "E"\nequilibrium = ['w', '(r/a) (1 - 2 w/K)']\n"""
        + """[[claim]]\nat = "E"\nexists_iff = ['K > 2 w']"""
    )
    assert run(cli, text)[1][1]["follows_from"] == "E"


def test_undecided_exits_with_3(cli):
    assert run(cli, RIGHT + "[[claim]]\nidentity = 'atan(K) + atan(1/K) = pi/2'")[0] == 3


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("identity = 'r (1 - x = 1'", "never closed"),
        ("identity = r = 1", "not valid TOML"),
        ('identity = "\\frac{r}{K} = 1"', "single quotes"),
        ('identity = "\\alpha = 1"', "single quotes"),
        ("identity = ‘r = 1’", "straight quotes"),
        ("equilibrum = ['0', '0']", "Did you mean equilibrium"),
        ("jacobian = [[1, 2], [3, true]]", "A formula is"),
        ("table = 'nowhere.csv'", "no file"),
        ("identity = '9^9^9^9 = 1'", "beyond the limit"),
        ("stable_if = 'K > 1'\nat = '(44)'", r"Did you mean \(4\)"),
        ("stable_if = 'K > 1'\nat = 'bad'", "circle"),
        ("value = 'K = 1'\nset = { KK = 1 }", "Did you mean K"),
    ],
)
def test_a_bad_claim_names_its_label_and_line_and_spares_the_rest(cli, line, cause):
    status, claims, errors = run(cli, HEAD + f'[[claim]]\nlabel = "bad"\n{line}\n' + RIGHT.removeprefix(HEAD))
    assert (status, [claim["verdict"] for claim in claims]) == (2, ["undecided"] + ["holds"] * 4)
    assert re.search(rf'paper.toml:(8|10|11)\b.*claim "bad": .*{cause}', errors)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "no claim"),
        ("format = 2\n" + RIGHT, "later format"),
        ("modle = 'sir'\n" + RIGHT, "Did you mean model"),
        (RIGHT.replace("- d y", "- d y +"), r"paper.toml:4:20: "),
        (RIGHT.replace("d/(e a)", "d/(e a"), r"paper.toml:7:17: "),
    ],
)
def test_a_bad_file_is_refused_with_its_place(cli, text, cause):
    status, claims, errors = run(cli, text)
    assert (status, claims) == (2, None)
    assert re.search(cause, errors)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_from_windows_and_a_table_beside_it(tmp_path, encoding):
    run = sf.simulate(sf.parse(HEAD.split("'''")[1]).with_values(K=20), range(6))
    rows = "".join(f"{t:g};{value:.3f}\n".replace(".", ",") for t, value in zip(run.t, run["x"], strict=True))
    (tmp_path / "table.csv").write_text("Tabelle 2\n\nZeit;x (t)\n" + rows, encoding=encoding, newline="\r\n")
    claim = '[[claim]]\nlabel = "T"\nset = { K = 20 }\ntable = "table.csv"\n'
    (tmp_path / "paper.toml").write_text(RIGHT + claim, encoding=encoding, newline="\r\n")
    assert sf.check(tmp_path / "paper.toml").verdict == "holds"


def test_a_strangers_file_stays_text(tmp_path):
    hostile = r"\input{/etc/passwd}\write18{touch hacked}<script>alert(1)</script>%$"
    claims = [
        f"label = '{hostile}'\nnote = '{hostile}'\nidentity = '{formula}'"
        for formula in ("r = 2 r", hostile, '__import__("os") = 1', r"x_{\input} = 1")
    ]
    claims += [
        f"at = '{hostile}x'\nstable_if = []",
        f"table = '''\nt,{hostile}\n0,1\n'''",
        f"'{hostile}' = 1\nidentity = 'r = r'",
    ]
    (tmp_path / "p.toml").write_text(
        HEAD.replace('"A predator-prey paper"', f"'{hostile}'") + "".join(f"[[claim]]\n{c}\n" for c in claims)
    )
    document = document_of(sf.check(tmp_path / "p.toml"))
    assert not re.search(r"\\input|\\write", document.rendered(".tex"))
    assert "<script" not in document.rendered(".html") + document.rendered(".md")
    assert not shutil.which("pdflatex") or document.pdf()[0].startswith(b"%PDF")


@pytest.mark.parametrize("name", sf.models())
def test_init_writes_a_file_that_checks(cli, name):
    assert cli("check", "--init", name, "--out", "claims.toml")[0] == 0
    assert cli("check", "claims.toml")[0] == 0
    assert "would be lost" in cli("check", "--init", name, "--out", "claims.toml")[2]


def test_olowu():
    check = checked("olowu")
    assert [claim.verdict for claim in check] == [
        "holds",
        "holds",
        "fails",
        "fails",
        "fails",
        "fails",
        "holds",
        "holds",
    ]
    first, second = check["Table 3"].explanation, check["Table 4"].explanation
    assert dict(first.changes) == dict(second.changes) == {sp.Symbol("alpha2"): 0.03}
    assert max(first.misfit, second.misfit) < 0.002
    assert check["Table 3"].correct["columns"]["N1"][1::22] == pytest.approx([1.2616, 29.6170], abs=5e-5)
    assert [
        (float(check[label].correct), check[label].follows_from) for label in ("Largest gain", "Least gain")
    ] == [(3, "Table 3"), (5, "Table 3")]


def test_nwachukwu():
    check = checked("nwachukwu")
    assert [claim.label for claim in check if claim.verdict != "holds"] == [
        "(3.1)",
        "(3.2)",
        "(3.3)",
        "Table 1",
        "Table 2",
        "Last 2-norm of Table 1",
        "Range of the 2-norm",
    ]
    assert "replace y by gamma" in check["(3.3)"].repair


def test_umar_musa():
    check = checked("umar_musa")
    assert [claim.label for claim in check if claim.verdict != "fails"] == [
        "P0",
        "P*, the stocks",
        "(8), b1 and b2",
        "m1",
        "m6",
    ]
    assert "undecided" not in {claim.verdict for claim in check}
    assert (check["P*"].wrong, [edit.kind for edit in check["P*"].edits]) == (
        ("E_T", "E_N"),
        ["sign", "factor"] * 2,
    )
    effort = (
        check["P*"]
        .correct[sp.Symbol("E_T")]
        .xreplace(check["P*"].abbreviations)
        .xreplace(dict(check.model.values))
    )
    assert float(effort) == pytest.approx(194444.137)
    assert check["(9)"].wrong == ("condition 2",)
    assert check["(9)"].witness["beta2"] == 3e-6
    assert check["(10)"].wrong == ("(1,1)", "(2,1)", "(6,1)", "(6,2)")
    assert {name[1] for name in check["(12)"].wrong} == {"4", "5"}
    assert (check["Table 4, first entry"].follows_from, check["Abstract"].follows_from) == ("P*", None)
    unstable = check.model.with_values(dict(check["Abstract"].witness))
    assert [p.verdict for p in sf.numeric_equilibria(unstable) if all(v > 0 for v in p.values())] == [
        "unstable"
    ]


def test_the_equations_and_jacobian_of_umar_musa_paste_in(paper):
    text = paper("umar_musa")
    model = sf.parse("\n".join(re.findall(r"^\$\$\\dot.*", text, re.MULTILINE)) + "\nE_1 = E_T; E_2 = E_N")
    define = r"a_1 = \gamma_1 - d_1 - \sigma_1; a_2 = \gamma_2 - d_2 - \sigma_2; "
    define += r"b_1 = \gamma_3 - \phi_1 - \sigma_3; b_2 = \gamma_4 - \phi_2 - \sigma_4"
    verdict = sf.check(model, jacobian=re.search(r"^\$\$J = .*", text, re.MULTILINE)[0], define=define)
    assert verdict.wrong == ("(1,1)", "(2,1)", "(6,1)", "(6,2)")


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
@pytest.mark.parametrize("name", ["olowu", "nwachukwu", "umar_musa"])
def test_a_papers_report_has_no_overfull_line(name):
    assert "Overfull" not in document_of(checked(name)).pdf()[1]
