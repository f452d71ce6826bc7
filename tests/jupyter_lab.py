"""A JupyterLab of our own on the loopback address, in Chromium."""

import json
import os
import secrets
import shutil
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import nbformat

import symfish as sf

CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
PATIENCE = 120  # seconds
_OPTIONS = (
    "--no-browser",
    "--allow-root",
    "--ip=127.0.0.1",
    "--port=0",
    "--LabApp.expose_app_in_browser=True",
    "--LabApp.news_url=None",
    "--LabApp.extension_manager=readonly",
    "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
)


@contextmanager
def _server(folder):
    """Gives its address and token. All its settings and files stay in the folder."""
    places = ("JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR", "IPYTHONDIR")
    own = {name: str(folder / name) for name in places}
    own |= {"JUPYTER_TOKEN": secrets.token_hex(16), "PYTHONPATH": str(Path(sf.__file__).parents[1])}
    with (folder / "server.log").open("w") as log:
        command = [sys.executable, "-m", "jupyterlab", *_OPTIONS]
        server = subprocess.Popen(command, cwd=folder, env=os.environ | own, stdout=log, stderr=log)
    try:
        for _ in range(10 * PATIENCE):
            found = [path for path in folder.glob("*/jpserver-*.json") if path.stat().st_size]
            if found or server.poll() is not None:
                break
            time.sleep(0.1)
        assert found, (folder / "server.log").read_text()
        yield json.loads(found[0].read_text())["url"], own["JUPYTER_TOKEN"]
    finally:
        server.terminate()
        server.wait(PATIENCE)


@contextmanager
def notebook_page(folder, cells):
    """A page of Playwright's, with a notebook of these cells that has been told to run."""
    from playwright.sync_api import sync_playwright

    notebook = nbformat.v4.new_notebook(
        cells=list(map(nbformat.v4.new_code_cell, cells)),
        metadata={"kernelspec": {"name": "python3", "display_name": "Python 3"}},
    )
    nbformat.write(notebook, folder / "panel.ipynb")
    with _server(folder) as (address, token), sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=CHROMIUM).new_page(
            viewport={"width": 1400, "height": 1600}
        )
        page.set_default_timeout(1000 * PATIENCE)
        page.goto(f"{address}lab/tree/panel.ipynb?token={token}")
        page.wait_for_function(
            "window.jupyterapp?.shell.currentWidget?.sessionContext?.session?.kernel?.status === 'idle'"
        )
        page.evaluate(
            "jupyterapp.shell.collapseLeft(); void jupyterapp.commands.execute('notebook:run-all-cells')"
        )
        yield page
