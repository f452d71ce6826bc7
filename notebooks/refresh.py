"""Runs the notebooks, or those that are named, and stores their outputs, so that they can be read as they are."""

import sys
import tempfile
from pathlib import Path

import nbclient
import nbformat

for path in map(Path, sys.argv[1:] or sorted(Path(__file__).parent.glob("*.ipynb"))):
    notebook = nbformat.read(path, as_version=4)
    with tempfile.TemporaryDirectory() as folder:
        options = {"record_timing": False, "store_widget_state": False, "coalesce_streams": True}
        nbclient.NotebookClient(notebook, resources={"metadata": {"path": folder}}, **options).execute()
    nbformat.write(notebook, path)
    print(path)
