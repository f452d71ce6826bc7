"""The package's shape, and the examples in its docs and notebooks."""

import ast
import doctest
import inspect
import re
import shlex
import shutil
from pathlib import Path

import nbclient
import nbformat
import pytest

import symfish as sf

ROOT = Path(__file__).parents[1]
LAYERS = [
    "algebra",
    "notation",
    "model",
    "catalog",
    "readers",
    "simulation",
    "analysis",
    "checking",
    "report",
    "cli",
]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def test_imports_point_up_the_layers_only():
    for path in ROOT.glob("symfish/*/**/*.py"):
        imported = [
            n.module
            for n in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
            if isinstance(n, ast.ImportFrom)
        ]
        layers = {module.split(".")[1] for module in imported if module.startswith("symfish.")} - {"errors"}
        assert layers <= set(LAYERS[: LAYERS.index(path.relative_to(ROOT).parts[1]) + 1]), path


@pytest.mark.parametrize("name", sf.__all__)
def test_every_public_name_and_argument_is_documented(name):
    thing = getattr(sf, name)
    assert f"{name}`" in (api := (ROOT / "docs/python.md").read_text(encoding="utf-8")) or f"`{name}(" in api
    if inspect.isfunction(thing) or thing is sf.Model:
        assert all(f"{argument}:" in thing.__doc__ for argument in inspect.signature(thing).parameters)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_examples_in_the_docs(page, cli):
    """A block that starts with a file's name in a comment is saved; `pycon` and `console` blocks are run."""
    text, names = page.read_text(encoding="utf-8"), {}
    for link in re.findall(r"\]\(([^)#]+)", text):
        assert (page.parent / link).exists()
    for language, body in re.findall(r"^```(\w*)\n(.*?)^```", text, re.MULTILINE | re.DOTALL):
        if file := re.match(r"# ([\w-]+\.\w+)\n", body):
            Path(file[1]).write_text(body, encoding="utf-8")
        elif language == "pycon":
            example = doctest.DocTestParser().get_doctest(body, names, page.name, None, 0)
            runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
            report = []
            assert not runner.run(example, out=report.append, clear_globs=False).failed, "".join(report)
            names = example.globs
        for command, shown in (
            re.findall(r"^\$ symfish (.*)\n((?:(?!\$ ).*\n)*)", body, re.MULTILINE)
            if language == "console"
            else ()
        ):
            if ".pdf" not in command or shutil.which("pdflatex"):
                status, out, errors = cli(*shlex.split(command, comments=True))
                assert status != 2 or shown.startswith("error:"), errors
                flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
                assert not shown or doctest.OutputChecker().check_output(shown, errors + out, flags), (
                    errors + out
                )


def _kinds(cell):
    return {kind for output in cell.get("outputs", ()) for kind in output.get("data", [output.output_type])}


@pytest.mark.parametrize("path", sorted(ROOT.glob("notebooks/*.ipynb")), ids=lambda path: path.name)
def test_a_notebook_runs_and_shows_its_results(path, tmp_path, monkeypatch):
    monkeypatch.delenv("MPLBACKEND")
    notebook = nbformat.read(path, as_version=4)
    stored = [_kinds(cell) for cell in notebook.cells]
    nbclient.NotebookClient(notebook, timeout=300, resources={"metadata": {"path": tmp_path}}).execute()
    assert stored == [_kinds(cell) for cell in notebook.cells], "Run notebooks/refresh.py"
    outputs = [cell.outputs for cell in notebook.cells if cell.cell_type == "code"]
    assert any("text/markdown" in output.get("data", {}) for cell in outputs for output in cell)
    assert all(sum("image/png" in output.get("data", {}) for output in cell) <= 1 for cell in outputs)
    assert not [output for cell in outputs for output in cell if output.get("name") == "stderr"]
