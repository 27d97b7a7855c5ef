"""Compiling tables in an article that loads nothing but booktabs."""

import re
import shutil
import subprocess

import pytest

needs_latex = pytest.mark.skipif(
    not shutil.which("pdflatex")
    or subprocess.run(["kpsewhich", "booktabs.sty"], capture_output=True).returncode != 0,
    reason="LaTeX with booktabs is not installed",
)


def compiled(bodies, folder, size="10pt"):
    """Return the log of an article that has each of `bodies` on pages of its own."""
    preamble = rf"\documentclass[{size}]{{article}}\usepackage{{booktabs}}\begin{{document}}"
    (folder / "article.tex").write_text(
        "\n\\clearpage\n".join([preamble, *bodies, r"\end{document}"])
    )
    command = [
        "pdflatex",
        "-halt-on-error",
        "-interaction=nonstopmode",
        "-no-shell-escape",
        "article.tex",
    ]
    result = subprocess.run(command, cwd=folder, capture_output=True, timeout=120)
    assert result.returncode == 0, result.stdout[-800:]
    return (folder / "article.log").read_text("latin-1")


def misfits(bodies, folder, size="10pt"):
    """Return LaTeX's complaints about what sticks out of the page, or is not printed."""
    log = compiled(bodies, folder, size)
    return re.findall(r"(?:Overfull|Float too large|Missing character).*", log)


def columns_in(latex):
    """Return the cells under each heading of one line, joined over lines, panels and pages."""
    columns = {}
    for head, body in re.findall(r"(?s)\\toprule\n(.*?)\\midrule\n(.*?)\\bottomrule", latex):
        headings, *rows = (line.split(" & ") for line in re.findall(r"(.*) \\\\\n", head + body))
        for heading, *cells in zip(headings, *rows, strict=True):
            columns[heading] = columns.get(heading, "") + "".join(cells)
    return columns
