import json
import os
import re
import shutil
from html.parser import HTMLParser

import pytest
import sympy as sp

import symfish as sf
from symfish.report.formats import document_of

needs_tex = pytest.mark.skipif(
    not shutil.which("pdflatex") and not os.environ.get("CI"), reason="pdflatex is not installed"
)
x = sp.Symbol("x")
HOSTILE = r"\input{/etc/passwd} <script>alert(1)</script> $x$ %_&#^~ ☃ " + "\x1b[31m"


def hostile_analysis():
    name = sp.Symbol(r"<b>\def%")
    return sf.analyze(
        sf.Model({x: name - x}, title=HOSTILE, source=HOSTILE, notes=[HOSTILE], meanings={x: HOSTILE})
    )


def tags(html):
    found, parser = [], HTMLParser()
    parser.handle_starttag = lambda tag, attributes: found.append((tag, dict(attributes)))
    parser.feed(html)
    return found


@needs_tex
@pytest.mark.parametrize("name", sf.models())
def test_a_catalogue_report_compiles_with_no_overfull_line(name, analysis_of):
    pdf, log = document_of(analysis_of(name)).pdf()
    assert pdf.startswith(b"%PDF")
    assert "Overfull" not in log


@needs_tex
def test_users_text_is_only_text_to_tex():
    document = document_of(hostile_analysis())
    assert r"\input" not in document.rendered(".tex")
    assert "Overfull" not in document.pdf()[1]


def test_users_text_is_only_text_in_html_markdown_and_a_terminal():
    document = document_of(hostile_analysis())
    assert not {"script", "b"} & {tag for tag, _ in tags(document.rendered(".html"))}
    assert not re.search("<script|<b>", document.rendered(".md"))
    assert "\x1b" not in document.rendered(".txt")


@pytest.mark.parametrize("name", sf.models())
def test_a_report_opens_with_one_screen_and_fits_a_terminal(name, analysis_of):
    text = repr(analysis_of(name))
    assert text.startswith("Summary")
    assert text[: text.index("The model\n")].count("\n") <= 30
    assert max(map(len, text.splitlines())) <= 104


def test_html_is_one_file_that_needs_no_network(tmp_path, analysis_of):
    sf.save(analysis_of("rosenzweig_macarthur"), tmp_path / "report.html")
    found = tags((tmp_path / "report.html").read_text(encoding="utf-8"))
    links = [
        value for _, attributes in found for key, value in attributes.items() if key.endswith(("src", "href"))
    ]
    assert all(link.startswith("#") for link in links)
    assert [tag for tag, _ in found].count("svg") == 2
    assert "math" in dict(found)


def test_every_result_typesets_itself(analysis_of):
    analysis = analysis_of("rosenzweig_macarthur")
    found, proofs = analysis.stability[2], analysis.global_results
    results = [
        analysis,
        analysis.model,
        analysis.equilibria,
        found.point,
        found,
        found.hurwitz,
        analysis.points,
        analysis.points[0],
    ]
    results += [
        proofs,
        proofs.invariance,
        proofs.dulac,
        *proofs.bounds,
        *proofs.lyapunov,
        sf.simulate(analysis.model, 1),
    ]
    for result in [*results, analysis_of("lotka_volterra").first_integrals]:
        assert "$" in result._repr_markdown_()
        assert "object at" not in repr(result)
        assert sf.latex(result).count("$") % 2 == 0
    assert sf.latex(found.jacobian).startswith(r"\begin{pmatrix}")


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch, analysis_of):
    def full(descriptor):
        raise OSError(28, "No space left on device")

    path = tmp_path / "report.md"
    path.write_text("old")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(sf.InputError, match="No space left"):
        sf.save(analysis_of("sir"), path)
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("report.md", "old")]


def test_without_tex_a_pdf_says_what_to_install(tmp_path, monkeypatch, analysis_of):
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(sf.SymfishError, match="Install TeX Live"):
        sf.save(analysis_of("sir"), tmp_path / "report.pdf")


def test_a_model_with_forcing_still_has_a_report(tmp_path):
    sf.save(sf.analyze(sf.parse("x' = sin(t) - x")), tmp_path / "a.json")
    data = json.loads((tmp_path / "a.json").read_text())
    assert (data["jacobian"], data["equilibria"], data["complete"]) == ([["-1"]], [], False)
