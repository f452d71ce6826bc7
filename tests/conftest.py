import os
from functools import cache
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

import symfish as sf
from symfish.cli.app import main

os.environ["MPLBACKEND"] = "agg"
settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=40,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")
PAPERS = Path(__file__).parents[2] / "shared" / "papers"


@pytest.fixture(scope="session", autouse=True)
def own_cache(tmp_path_factory):
    """Compiled kernels stay out of the user's cache, and are shared by the workers."""
    folder = tmp_path_factory.getbasetemp()
    os.environ["SYMFISH_CACHE"] = str(
        (folder.parent if "PYTEST_XDIST_WORKER" in os.environ else folder) / "kernels"
    )


@cache
def _analysis(name):
    return sf.analyze(sf.load(name))


@pytest.fixture
def analysis_of():
    """A catalogue model's analysis, made once."""
    return _analysis


@pytest.fixture
def paper():
    def read(name):
        if not (PAPERS / f"{name}.txt").exists():
            pytest.skip("the papers are not beside the checkout")
        return (PAPERS / f"{name}.txt").read_text(encoding="utf-8")

    return read


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Runs the command line in an empty folder, and gives its status, output and errors."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main(list(arguments))
        return stop.value.code, *capsys.readouterr()

    return run
