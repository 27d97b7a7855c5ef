import csv
import io
from dataclasses import dataclass

import numpy as np

from verify.display.table import Column, Table, Tabular

USERS_TEXT = r"[a]*b_c & 50% #1 {x} ~^ \input{f} $y$ <b>|`"
MATHEMATICS = "∂ₜᵅu ≥ μ₀ λₖ² Γ(α) Ω Α ο ς ϵ µ ‖û‖ ∫ Müller 漢 x⁻¹"


def errors():
    columns = ["α", Column("error", format=".2e"), "verdict"]
    rows = [(0.5, np.float64(1 / 3e3), "holds"), (0.125, None, "fails")]
    return Table(columns, rows, title="Errors", notes=["μ ≥ 0"])


def test_text_aligns_numbers_right_and_words_left():
    assert errors().text().split("\n") == [
        "Errors",
        "",
        "    α     error  verdict",
        "-----  --------  -------",
        "  0.5  3.33e-04  holds",
        "0.125            fails",
        "",
        "μ ≥ 0",
    ]


def test_printing_on_a_legacy_terminal_spells_out_and_stays_aligned(monkeypatch):
    terminal = io.TextIOWrapper(io.BytesIO(), "cp1252")
    monkeypatch.setattr("sys.stdout", terminal)
    print(errors())
    terminal.seek(0)
    lines = terminal.read().splitlines()
    assert (lines[2], lines[-1]) == ("alpha     error  verdict", "mu >= 0")


def test_long_prose_wraps_within_its_column():
    lines = Table(["k", "reason"], [(1, "word " * 60)]).text().split("\n")
    assert max(map(len, lines)) <= 100
    assert all(line.startswith("   word") for line in lines[3:])
    assert " ".join(lines).count("word") == 60


def test_terminal_controls_in_users_text_are_not_sent():
    text = Table(["name"], [("a\x1b[2J\nb",)], title="\x07", notes=["\r"]).text()
    assert "a?[2J b" in text
    assert text.replace("\n", "").isprintable()


def test_csv_keeps_full_precision_and_disarms_formulas():
    cells = ["=1+1", "+SUM(A1)", "-A1", "@x", "\t=1", "-1.5e-3", -1 / 3, 'a,"b"', None]
    head, row = csv.reader(io.StringIO(Table(["=h"] * 9, [cells]).csv()))
    assert head[0] == "'=h"
    assert row[:5] == ["'=1+1", "'+SUM(A1)", "'-A1", "'@x", "' =1"]
    assert row[5:] == ["-1.5e-3", repr(-1 / 3), 'a,"b"', ""]


def test_html_and_markdown_keep_users_text_as_text():
    table = Table([USERS_TEXT], [(USERS_TEXT,)], title=USERS_TEXT, notes=[USERS_TEXT])
    assert (table.html().count("&lt;b&gt;"), table.html().count("<b>")) == (4, 0)
    assert table.markdown().count(r"\<b\>\|\`") == 4
    assert "| ---: | ---: | :--- |\n| 0.5 | 3.33e-04 | holds |" in errors().markdown()


def test_latex_is_booktabs_with_typeset_numbers():
    latex = errors().latex()
    assert "\\toprule\n$\\alpha$ & error & verdict \\\\\n\\midrule" in latex
    assert r"$0.5$ & $3.33\times10^{-4}$ & holds \\" in latex


def test_latex_is_ascii_and_holds_no_command_of_the_user():
    latex = Table(["text"], [(USERS_TEXT,), (MATHEMATICS,)]).latex()
    assert latex.isascii()
    assert r"{[}a]{*}b\_c \& 50\% \#1 \{x\}" in latex
    assert r"\textbackslash{}input\{f\}" in latex


def test_a_record_prints_and_shows_as_its_table():
    @dataclass
    class Record(Tabular):
        def table(self):
            return errors()

    assert (str(Record()), Record()._repr_html_()) == (str(errors()), errors().html())
