"""Running the Python blocks of a page of the manual."""

import re
import runpy
import shutil
from contextlib import chdir
from pathlib import Path

ROOT = Path(__file__).parents[2]


def read(path):
    return path.read_text(encoding="utf-8")


def python_blocks(page):
    return re.findall(r"^```python\n(.*?)^```", read(page), re.DOTALL | re.MULTILINE)


def run_python_blocks(page, folder):
    """Run the blocks of a released page as one script."""
    blocks = python_blocks(page)
    assert blocks
    shutil.copytree(ROOT / "examples", folder / "examples")
    script = folder / "page.py"
    script.write_text("\n".join(blocks), encoding="utf-8")
    with chdir(folder):
        runpy.run_path(str(script), run_name="__main__")
