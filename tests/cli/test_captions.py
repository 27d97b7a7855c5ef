"""--caption and --label mean the same in every command."""

from pathlib import Path

import pytest

from tests.support.latex import misfits, needs_latex
from tests.support.manual import ROOT
from verify.cli.main import main

OCTAVE = ROOT / "examples" / "octave"
RUNS = [OCTAVE / "paper.toml", OCTAVE / "output" / "time_*", OCTAVE / "output" / "space_*"]
#: For each command: its arguments, and the label in each file that it writes.
COMMANDS = {
    "modes": (["--modes", "2", "--out", "t.tex"], {"t.tex": ""}),
    "solve": (["--times", "0:T/7:T", "--out", "t.tex"], {"t.tex": ""}),
    "converge": (
        [*map(str, RUNS), "--out", "t.tex"],
        {"t-time-N32.tex": "-time-N32", "t-space-M160.tex": "-space-M160"},
    ),
    "paper": (["--seeds", "40", "--out", "."], {"table1.tex": "-table1", "table2.tex": "-table2"}),
}


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("verify.published.reproduction.FIGURES", [])  # They are slow to draw.


@needs_latex
@pytest.mark.parametrize("command", COMMANDS)
def test_each_table_gets_the_caption_and_a_label_of_its_own(command, tmp_path):
    words, suffixes = COMMANDS[command]
    assert main([command, *words, "--caption", "5% of α", "--label", "tab:a"]) == 0
    for name, suffix in suffixes.items():
        assert rf"\caption{{5\% of $\alpha$}}\label{{tab:a{suffix}}}" in Path(name).read_text()
    assert misfits([rf"\input{{{name}}}" for name in suffixes], tmp_path) == []


@pytest.mark.parametrize("command", COMMANDS)
def test_a_bad_label_or_a_caption_without_latex_is_refused(command, capsys):
    words, _ = COMMANDS[command]
    assert main([command, *words, "--label", "a}b"]) == 2
    assert "label must" in capsys.readouterr().err
    assert main([command, *words[:-2], "--caption", "Errors"]) == 2
    assert "saved as .tex" in capsys.readouterr().err
    assert not list(Path().iterdir())
