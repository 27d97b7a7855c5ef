import json
import re
from fractions import Fraction

import pytest

from spectral import AccuracyError, InputError, solve_modes
from tests.support.reference import CASES, DATA
from verify import load_problem, load_table
from verify.tables import recompute

DOUBLE, PRECISE = DATA / "v1" / "table.json", DATA / "v1" / "table-30-digits.json"


SOLVED = {}


@pytest.fixture(autouse=True)
def solve_each_request_once(monkeypatch):
    def solve(problem, modes, **options):
        request = repr((problem, modes, options))
        if request not in SOLVED:
            SOLVED[request] = solve_modes(problem, modes, **options)
        return SOLVED[request]

    monkeypatch.setattr("spectral.solve_modes", solve)


def edited(tmp_path, source, header=None, **second_row):
    content = json.loads(source.read_text())
    content["modes"][1] |= second_row
    file = tmp_path / "edited.json"
    file.write_text(json.dumps(content | (header or {})))
    return file


def second(source, name):
    return str(load_table(source)[name][1])


@pytest.mark.parametrize("file", [DOUBLE, PRECISE], ids=["double", "30 digits"])
def test_the_version_1_tables_are_true_and_still_hold(file):
    table = load_table(file)
    assert table.problem == load_problem(DATA / "v1" / "problem.toml")
    for row, mode in enumerate(CASES["decaying-mu"]["modes"][:3]):
        for name in ("A", "B", "gap"):
            miss = abs(Fraction(table[name][row]) - Fraction(mode[name]))
            assert miss <= Fraction(table[f"{name}_error"][row])
    report = recompute(table)
    assert (report.ok, report.exit_status, report.as_dict()["ok"]) == (True, 0, True)


@pytest.mark.parametrize("source", [DOUBLE, PRECISE], ids=["double", "30 digits"])
@pytest.mark.parametrize("name", ["A", "gap"])
def test_a_wrong_last_digit_fails(tmp_path, source, name):
    value = second(source, name)
    wrong = value[:-1] + str((int(value[-1]) + 5) % 10)
    report = recompute(load_table(edited(tmp_path, source, **{name: wrong})))
    assert (report.ok, report.exit_status) == (False, 1)
    [failed] = [claim for claim in report.claims if claim.verdict == "fails"]
    assert (failed.name, failed.failed) == (name, 1)
    assert f"{name} = {wrong} in row 2 is off by" in str(report)


@pytest.mark.parametrize(
    ("source", "change", "reason"),
    [
        (DOUBLE, lambda: {"B": "1e-9"}, "is off by"),
        (DOUBLE, lambda: {"k": 5}, "is off by"),
        (DOUBLE, lambda: {"A_error": "1e-25"}, "is off by"),
        (DOUBLE, lambda: {"A_error": "0"}, "is off by"),
        (PRECISE, lambda: {"A_error": "1e-40"}, "is off by"),
        (DOUBLE, lambda: {"A": second(DOUBLE, "A") + "00000"}, "does not support"),
        (DOUBLE, lambda: {"A_error": "0.5"}, "does not support"),
        (DOUBLE, lambda: {"A": second(PRECISE, "A")[:22] + "0" * 6, "A_error": "1e-26"}, "is off"),
        (PRECISE, lambda: {"header": {"digits": 999}}, "not the 999 that the table claims"),
    ],
)
def test_a_false_claim_fails(tmp_path, source, change, reason):
    report = recompute(load_table(edited(tmp_path, source, **change())))
    assert report.exit_status == 1
    assert reason in " ".join(claim.reason for claim in report.claims)


def test_a_changed_problem_fails(tmp_path):
    problem = load_table(DOUBLE).problem.keywords() | {"alpha": "0.60000001"}
    assert recompute(load_table(edited(tmp_path, DOUBLE, {"problem": problem}))).exit_status == 1


def test_a_true_claim_beyond_double_precision_is_confirmed(tmp_path):
    file = edited(tmp_path, DOUBLE, A=second(PRECISE, "A")[:22], A_error="1e-20")
    assert recompute(load_table(file)).ok


def test_a_solver_that_gives_up_leaves_the_table_undecided(monkeypatch):
    def give_up(*given, **options):
        raise AccuracyError("too stiff")

    monkeypatch.setattr("spectral.solve_modes", give_up)
    report = recompute(load_table(DOUBLE))
    assert (report.ok, report.exit_status) == (False, 3)
    assert "too stiff" in str(report)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_table_that_was_saved_again_on_windows_loads(tmp_path, encoding):
    content = json.loads(DOUBLE.read_text()) | {"note": "für Tabelle 2"}
    text = json.dumps(content, sort_keys=True, indent=1, ensure_ascii=False)
    (file := tmp_path / "table.json").write_text(text, encoding, newline="\r\n")
    assert load_table(file) == load_table(DOUBLE)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"header": {"format_version": 2, "modes": 0}}, "version 2, newer than version 1"),
        ({"header": {"format_version": "1"}}, "damaged: format_version is '1'"),
        ({"header": {"format": "other"}}, "not a reference table"),
        ({"header": {"problem": {"alpha": "2", "mu": "1"}}}, "damaged: alpha must be"),
        ({"header": {"problem": []}}, "'problem' must be an object"),
        ({"header": {"digits": 10**9}}, "digits must be"),
        ({"header": {"modes": []}}, "number of rows"),
        ({"header": {"modes": [7]}}, "row 1 must be an object"),
        ({"header": {"modes": [{"k": 1}]}}, "row 1 lacks 'A'"),
        ({"t": "0.5"}, "row 2 has the unexpected key 't'"),
        ({"A": 0.25}, "A in row 2 must be a decimal in quotes; got 0.25 without quotes"),
        ({"A": "NaN"}, "A in row 2 must be a decimal"),
        ({"A": '1", "B": "2'}, "A in row 2 must be a decimal"),
        ({"A_error": "-1e-9"}, "A_error in row 2 must be a non-negative decimal"),
        *(({"k": k}, "k in row 2 is not a mode number") for k in (-1, 1.5, True, [1], 10**30)),
    ],
)
def test_damage_is_named(tmp_path, change, message):
    with pytest.raises(InputError, match=rf"edited\.json.*{re.escape(message)}"):
        load_table(edited(tmp_path, DOUBLE, **change))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        ("k,A\n1,0.5", "is not JSON"),
        ("[1]", "not a reference table"),
        ('{"A": 1, "A": 2}', "appears twice"),
        ('{"A": 1,, "B": 2}', "line 1, column 9"),
        ("[" * 100_000, "nests too deeply"),
    ],
    ids=lambda text: text[:12],
)
def test_other_files_are_refused(tmp_path, text, message):
    (file := tmp_path / "table.json").write_text(text)
    with pytest.raises(InputError, match=message):
        load_table(file)


def test_a_file_cut_short_anywhere_is_refused(tmp_path):
    text = DOUBLE.read_text().rstrip()
    for length in range(1, len(text), 7):
        (file := tmp_path / "table.json").write_text(text[:length])
        with pytest.raises(InputError, match="is damaged"):
            load_table(file)
