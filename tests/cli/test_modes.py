import json
import re
import shlex
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from scipy.io import savemat

from tests.support.reference import CASES
from verify import load_table
from verify.cli.main import main

PAPER = {mode["k"]: mode for mode in CASES["paper-0.5"]["modes"]}


@pytest.fixture(autouse=True)
def in_a_folder_with_problems(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("rod.toml").write_text("alpha = 0.5\nmu = 1\nT = 2")
    Path("plate.toml").write_text("alpha = 0.5\nmu = 1\nwidth = 2")


@pytest.fixture
def run(capsys):
    def run(line, status=0):
        assert main(["modes", *shlex.split(line), "--json"]) == status
        return json.loads(capsys.readouterr().out)

    return run


def test_the_default_is_the_papers_example(capsys):
    assert main(["modes", "--modes", "1,1e6"]) == 0
    text = capsys.readouterr().out
    assert re.search(rf"\n +1  {PAPER[1]['A'][:13]}.* {PAPER[1]['B'][:11]}", text)
    assert re.search(r"\n1000000  0\.50.* 2\.153808665\d+e-14", text)


@pytest.mark.parametrize(
    ("modes", "expected"),
    [
        ("3", [1, 2, 3]),
        ("3,", [3]),
        ("5,1-2,10^6", [5, 1, 2, 10**6]),
        ("'[2..3, 1e3]'", [2, 3, 1000]),
        ("'4 8'", [4, 8]),
        ("1:4:10", [1, 5, 9]),
        ("7:7", [7]),
        ("1-2x3 plate.toml", [[1, 3], [2, 3]]),
    ],
)
def test_modes_are_a_count_a_list_or_ranges(run, modes, expected):
    assert [row["k"] for row in run(f"--modes {modes}")["modes"]] == expected


@pytest.mark.parametrize(
    ("times", "expected"),
    [
        ("T,0,'min(T,0.1)'", ["2", "0", "0.1"]),
        ("0:0.1:0.35", ["0", "0.1", "0.2", "0.3"]),
        ("T/2:T/6:T", ["1", "1.3333333333333333", "1.6666666666666665", "2"]),
    ],
)
def test_times_are_numbers_formulas_or_ranges(run, times, expected):
    assert [row["t"] for row in run(f"rod.toml --modes 1 --times {times}")["modes"]] == expected


def test_times_are_exact_as_typed_in_high_precision(run):
    Path("third.toml").write_text('alpha = 0.5\nmu = 1\nT = "1/3"')
    [final] = run("third.toml --modes 1 --digits 25")["modes"]
    for line in ("rod.toml --times T/6", "third.toml --times T"):
        assert run(f"{line} --modes 1 --digits 25")["modes"][0]["A"] == final["A"]


def test_out_writes_what_json_prints_and_check_recomputes_it(run):
    assert run("rod.toml --out table.json") == load_table("table.json").as_dict()
    assert main(["check", "table.json"]) == 0
    text = Path("table.json").read_text()
    Path("table.json").write_text(text.replace('"A": "0.', '"A": "1.', 1))
    assert main(["check", "table.json"]) == 1


def test_the_table_in_the_docs_is_true_and_is_what_its_command_prints(capsys):
    page = (Path(__file__).parents[2] / "docs" / "tables.md").read_text(encoding="utf-8")
    command, shown = re.search(r"\$ fracverify (modes .*--digits 30).*\n([^`]+)", page).groups()
    assert main(shlex.split(command)) == 0
    row = re.compile(r"^ *(\d*) +(A|B|gap) +(\S+) +(\S+)$", re.MULTILINE)
    rows, printed = row.findall(shown), row.findall(capsys.readouterr().out)
    assert len(rows) >= 9
    assert [cells[:3] for cells in rows] == [cells[:3] for cells in printed]
    for index, (_, name, value, error) in enumerate(rows):
        truth = PAPER[int(rows[index - index % 3][0])][name]
        assert abs(Fraction(value) - Fraction(truth)) <= Fraction(error) < 1e-29


@pytest.mark.parametrize("grid", ["0.5,0.1,1", "column.txt", "named.csv", "x.npy", "grid.mat"])
def test_u_is_exported_on_a_typed_grid_or_one_from_a_file(run, grid):
    x = np.array([0.5, 0.1, 1])
    Path("column.txt").write_text("0.5\r\n1.0D-01\r\n1\r\n", "utf-16")
    Path("named.csv").write_text("psi;x\n7;0,5\n8;0,1\n9;1\n")
    np.save("x.npy", x)
    savemat("grid.mat", {"x": x, "t": [0, 1]})
    assert run(f"--x {grid} --times grid.mat --out u.npy")["shape"] == [2, 3]
    assert np.load("u.npy") == pytest.approx(np.outer([1, 2], np.sin(np.pi * x)), abs=1e-11)


def test_several_files_make_a_sweep_that_survives_a_bad_one(run):
    report = run("rod.toml absent.toml --modes 1 --vary mu=1,1+t --folder out", status=2)
    assert [(case["name"], case["status"]) for case in report["cases"]] == [
        ("rod, mu=1", "computed"),
        ("rod, mu=1+t", "computed"),
        ("absent, mu=1", "failed"),
        ("absent, mu=1+t", "failed"),
    ]
    assert load_table("out/rod_mu=1+t.json").problem.mu_max == 3


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("--modes 0", "modes must be a whole number from 1"),
        ("--modes 1e9", "from 1 to 1,000,000"),
        ("--modes 1-1e12", "more than 1,000,000 modes"),
        ("--modes 9e99,", "far too large"),
        ("--modes 1.5", "--modes must be a count"),
        ("--modes 1,000", "--modes must be a count"),
        ("--modes 5-1", "a range is FIRST-LAST"),
        ("--modes 1 2 3", "without spaces"),
        ("--modes 1,2x2", "different dimensions"),
        ("--modes 1e6 --times 0,1", "1 to 1,000,000 rows"),
        ("--times 2", "times must lie in [0, 1]"),
        ("--times 0:1:0.1", "START:STEP:STOP"),
        ("--times 0:1e-300:1", "more than 1,000,000 values"),
        ("--times 1e999", "overflows"),
        ("--digits 1000000", "digits must be"),
        ("--digits 20 --rtol 1e-3", "not allowed with"),
        ("--rtol nan", "rtol must be"),
        ("--jobs 0", "--jobs must be"),
        ("--out table.xlsx", "extension"),
        ("--out u.mat", "from fracverify solve"),
        ("--caption Values --out table.csv", "a caption is for a table that is saved as .tex"),
        ("rod.toml --out rod.toml", "also an input"),
        ("--vary alpha", "--vary must be like"),
        ("--vary alpha=0.5 --out table.json", "--folder"),
        ("--folder rod.toml", "cannot be made a folder"),
        ("--x 0.5 --jobs 2", "no --jobs"),
        ("--x absent.csv --out u.csv", "absent.csv: no such file"),
        ("--x 0.5 --digits 20 --out u.csv", "--digits does not apply"),
        ("rod.toml --y 0.5 --out u.csv", "y does not apply"),
    ],
)
def test_bad_input_is_explained_and_writes_nothing(run, line, message):
    assert message in run(line, status=2)["error"]
    assert sorted(file.name for file in Path().iterdir()) == ["plate.toml", "rod.toml"]
