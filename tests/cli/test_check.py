"""`fracverify check`."""

import json
import re

import pytest

import fdm
import spectral
import verify
from tests.support.reference import CASES
from tests.support.schemes import BUGS
from verify.cli.main import main


@pytest.fixture
def problem_file(tmp_path):
    def write(text):
        path = tmp_path / "problem.toml"
        path.write_text(text)
        return str(path)

    return write


def run_json(capsys, *words):
    status = main(["check", *words, "--json"])
    return status, json.loads(capsys.readouterr().out)


def test_the_default_prints_reference_values_and_verdicts(capsys):
    assert main(["check"]) == 0
    out = capsys.readouterr().out
    assert CASES["paper-0.5"]["modes"][0]["A"][:13] in out
    assert out.count("holds") == 9
    assert max(map(len, out.splitlines())) <= 80


@pytest.mark.parametrize(
    ("mu", "bounds"),
    [("1 + t", r"0\.50000000 +0\.36787944"), ("1e-4", r"0 \(below 1e-300\) +exp\(−10000\)")],
)
def test_the_two_lower_bounds_stand_beside_A(capsys, mu, bounds):
    assert main(["check", "--claims", "2", "--set", f"mu={mu}"]) == 0
    out = capsys.readouterr().out
    assert re.search(r"A_k\(T\) +error +E\(T\) +exp\(−T/μ₀\)\n.*\n1 +\S+ +\S+ +" + bounds, out)


def test_json_has_ok_and_claims(capsys, problem_file):
    path = problem_file('alpha = 0.3\nmu = "2 + sin(t)"\nsource = "t*x"')
    status, content = run_json(capsys, path, "--all")
    assert (status, content["ok"]) == (0, True)
    assert {claim["number"] for claim in content["claims"]} == set(range(1, 12))
    assert {"statement", "verdict", "margin", "k", "t", "examined"} <= set(content["claims"][0])
    assert content["reference"]["k"] == [1, 2, 3]


def test_a_faulty_scheme_exits_with_1(capsys, monkeypatch):
    monkeypatch.setattr(fdm, "solve", BUGS["wrong-gamma"])
    assert main(["check", "--claims", "eigenvalue-limit"]) == 1
    assert "FAILS" in capsys.readouterr().out


def test_undecided_exits_with_3_and_names_the_remedy(capsys, problem_file):
    assert main(["check", problem_file("alpha = 0.5\nmu = 1e15"), "--claims", "1,2"]) == 3
    assert "--digits" in capsys.readouterr().out


def test_digits_report_the_agreement_of_the_routes(capsys, problem_file):
    path = problem_file("alpha = 0.5\nmu = 1")
    status, content = run_json(capsys, path, "--digits", "20", "--claims", "2")
    assert status == 0
    assert [c["verdict"] for c in content["claims"] if c["name"].endswith("route")] == ["holds"] * 2


def test_plot_writes_a_figure(tmp_path):
    assert main(["check", "--claims", "9", "--plot", str(tmp_path / "check.png")]) == 0
    assert (tmp_path / "check.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["missing.toml"], "missing.toml"),
        (["missing.json"], "missing.json"),
        (["--claims", "13"], "from 1 to 11"),
        (["--digits", "1000000"], "digits"),
        (["--plot", "check.bmp"], ".bmp"),
        (["table.json", "--digits", "0"], "--digits is for a problem file"),
    ],
)
def test_bad_input_exits_with_2(words, cause, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert main(["check", *words]) == 2
    assert cause in capsys.readouterr().err


def test_a_saved_table_is_recomputed(capsys, tmp_path):
    path = tmp_path / "table.json"
    verify.reference_table(spectral.solve_modes(verify.example(), 2)).save(path)
    status, content = run_json(capsys, str(path))
    assert (status, content["ok"]) == (0, True)
    path.write_text(path.read_text().replace("0.52069027", "0.52069028"))
    assert main(["check", str(path)]) == 1
