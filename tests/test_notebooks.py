"""The notebooks run, and are fit to open as they are stored."""

import re
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

import fdm
import spectral
import verify

FOLDER = Path(__file__).parents[1] / "notebooks"
each_notebook = pytest.mark.parametrize(
    "path", sorted(FOLDER.glob("*.ipynb")), ids=lambda path: path.stem
)


def code_cells(path):
    return [cell for cell in nbformat.read(path, 4).cells if cell.cell_type == "code"]


@each_notebook
def test_it_runs_and_its_assertions_hold(path):
    assert any("assert " in cell.source for cell in code_cells(path))
    resources = {"metadata": {"path": FOLDER}}
    NotebookClient(nbformat.read(path, 4), timeout=600, resources=resources).execute()


@each_notebook
def test_it_is_stored_small_and_clean_with_its_figures(path):
    cells = code_cells(path)
    outputs = [output for cell in cells for output in cell.outputs]
    assert all(cell.execution_count for cell in cells)
    assert any("image/png" in output.get("data", {}) for output in outputs)
    assert not any(o.output_type == "error" or o.get("name") == "stderr" for o in outputs)
    assert path.stat().st_size < 400_000
    without_images = re.sub(r'"image/png": "[^"]*"', "", path.read_text(encoding="utf-8"))
    assert not re.search(r"[\s\"'](/\w+){2}|[A-Z]:\\\\|site-packages", without_images)


@each_notebook
def test_it_uses_the_public_interface_only(path):
    code = "\n".join(cell.source for cell in code_cells(path))
    assert not re.search(r"(from (spectral|fdm|verify)|import (spectral|fdm|verify)\.|\._\w)", code)
    for package in (spectral, fdm, verify):
        assert set(re.findall(rf"\b{package.__name__}\.(\w+)", code)) <= set(package.__all__)
