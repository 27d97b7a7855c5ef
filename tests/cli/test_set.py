"""--set KEY=VALUE acts as that line of the problem file would."""

import json
from pathlib import Path

import numpy as np
import pytest

from spectral import InputError
from verify import load_problem, load_table
from verify.cli.main import COMMANDS, main
from verify.cli.problem_options import problem_from

BASE = 'alpha = 0.5\nmu = 1\ninitial = "sin(pi*x)"\n'
LONG = "0.1234567890123456789012345678901"


@pytest.fixture(autouse=True)
def in_a_folder_with_a_problem(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("base.toml").write_text(BASE)


@pytest.fixture
def run(capsys):
    def run(line, status=0):
        assert main([*line.split(), "--json"]) == status
        return json.loads(capsys.readouterr().out)

    return run


def with_line(line):
    Path("whole.toml").write_text(BASE + line, "utf-8")
    return load_problem("whole.toml")


@pytest.mark.parametrize(
    ("setting", "line"),
    [
        (f"T={LONG}", f"T = {LONG}"),
        ("T = 1_000", "T = 1000"),
        ("T=1/3", 'T = "1/3"'),
        ("source=max(t, x)", 'source = "max(t, x)"'),
        ('source="t*x"', 'source = "t*x"'),
        ("source=[1 + t]*x", 'source = "[1 + t]*x"'),
        ("left=u_x + 2*u = (t <= 1)", 'left = "u_x + 2*u = (t <= 1)"'),
        ("boundary=neumann", 'boundary = "neumann"'),
        ("breakpoints=[0.1, T/2]", 'breakpoints = [0.1, "T/2"]'),
        ("terms=[[0.3,max(1,t)],[0.1,2]]", 'terms = [[0.3, "max(1,t)"], [0.1, 2]]'),
        ('terms=[[0.3, "1 + t"]]', 'terms = [[0.3, "1 + t"]]'),
    ],
)
def test_a_value_is_that_of_the_files_line(setting, line):
    assert problem_from("base.toml", [setting]) == with_line(line)


@pytest.mark.parametrize(
    "line",
    ["T = -1", "T = nan", "T = true", "T = [1]", "T =", "kappa = 2", 'source = "t', 'source = "q"'],
)
def test_an_error_is_that_of_the_files_line(line):
    with pytest.raises(InputError) as in_file:
        with_line(line)
    with pytest.raises(InputError) as in_option:
        problem_from("base.toml", [line])
    cause = str(in_file.value).removeprefix("whole.toml: ").removeprefix("line 4, ")
    assert str(in_option.value).endswith(cause)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("solve --set alpha", "--set must be like alpha=0.3"),
        ("check --set T=1 mu=2", "write --set before each"),
        ("solve --set mu=1 + t", "needs quotes"),
        ("solve p.toml --x 0.1 0.2", "a list is written 1,2,3"),
        ("solve --x 0.1 0.2", "write lists without spaces"),
        ("solve --set T=1 --set T=2", "T is given twice"),
        ("solve --set α=0.3", "did you mean 'alpha'"),
        ("solve --set name=burgers", "unknown key 'name'"),
        ("solve --set terms=[[0.3,t]", "a list is written as in"),
        ("solve base.toml --set T=0,5", "base.toml with T changed: T = '0,5'"),
        ("modes --set T=2 --vary T=1,3", "both --set and --vary"),
        ("check table.json --set T=2", "--set is for a problem file"),
    ],
)
def test_a_slip_is_named(run, line, message):
    assert message in run(line, status=2)["error"]


@pytest.mark.parametrize("command", sorted(COMMANDS.keys() - {"paper"}))
def test_every_command_solves_the_changed_problem(run, command):
    np.savetxt("psi.txt", np.sin(np.linspace(0, np.pi, 9)))
    rest = {"check": "--claims 2", "reconstruct": "psi.txt", "converge": "psi.txt --N 8 --M 4"}
    words, status = rest.get(command, ""), 3 * (command == "converge")
    Path("long.toml").write_text(BASE + "T = 2")
    changed = run(f"{command} base.toml {words} --set T=2", status)
    assert changed == run(f"{command} long.toml {words}", status)
    assert changed != run(f"{command} base.toml {words}", status)


def test_a_saved_table_records_the_exact_decimal(run):
    run(f"modes --modes 1 --set alpha={LONG} --out table.json")
    assert load_table("table.json").problem.keywords()["alpha"] == LONG
    assert run("check table.json")["ok"]


def test_the_file_need_be_valid_only_with_all_changes(run):
    Path("part.toml").write_text("mu = 0")
    report = run("modes part.toml --modes 1 --set velocity=0 --vary alpha=1.2,2 --folder out")
    names = [case["name"] for case in report["cases"]]
    assert names == ["part, velocity=0, alpha=1.2", "part, velocity=0, alpha=2"]
    table = load_table("out/part_velocity=0_alpha=2.json")
    assert float(table["A"][0]) == pytest.approx(np.cos(np.pi), abs=1e-11)
