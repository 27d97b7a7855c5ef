import csv
import json
from decimal import Decimal
from fractions import Fraction
from importlib.metadata import version

import numpy as np
import pytest

from spectral import InputError, Problem, solve_modes
from tests.support.reference import CASES
from verify import load_table, reference_table
from verify.tables import recompute

PROBLEM = Problem(alpha=0.5, mu="1 + t", source="t*sin(2*pi*x)")
KINDS = {
    "final time": lambda **o: solve_modes(PROBLEM, [3, 1, 1, 10**6], **o),
    "times": lambda **o: solve_modes(PROBLEM, 2, **o).at([1, 0, 0.1, 0.1]),
    "one time": lambda **o: solve_modes(PROBLEM, 2, **o).at(0.3),
    "own spectrum": lambda **o: solve_modes(PROBLEM, [2, 2], eigenvalues=[0.1, 7], **o),
    "nearly natural": lambda **o: solve_modes(PROBLEM, eigenvalues=[np.pi**2], **o),
    "rectangle": lambda **o: solve_modes(Problem(alpha=0.5, mu=1, width=2), 3, **o),
    "neumann": lambda **o: solve_modes(PROBLEM.replace(boundary="neumann"), 2, **o),
    "subdiffusion": lambda **o: solve_modes(PROBLEM.replace(mu=0), 2, **o),
    "irrational T": lambda **o: solve_modes(PROBLEM.replace(T="pi/3", length="pi"), 2, **o),
}


@pytest.mark.parametrize("name", ["paper-0.3", "decaying-mu", "constant-mu", "tiny-factor"])
def test_every_printed_digit_is_true(name):
    truth = CASES[name]["modes"]
    table = reference_table(solve_modes(Problem(**CASES[name]["problem"]), [m["k"] for m in truth]))
    for row, mode in enumerate(truth):
        for quantity in {"A", "B", "gap"} & set(mode):
            printed, error = table[quantity][row], table[f"{quantity}_error"][row]
            assert abs(Fraction(printed) - Fraction(mode[quantity])) <= Fraction(error) + 1e-50
        assert len(Decimal(table["A"][row]).as_tuple().digits) >= 11


@pytest.mark.parametrize("digits", [None, 20])
@pytest.mark.parametrize("kind", KINDS)
def test_a_table_loads_back_equal_and_recomputes(tmp_path, kind, digits):
    table = reference_table(KINDS[kind](digits=digits))
    loaded = load_table(file := table.save(tmp_path / "table.json"))
    assert (loaded, loaded.digits) == (table, digits)
    assert loaded.save(tmp_path / "again.json").read_bytes() == file.read_bytes()
    assert json.loads(file.read_text()) == table.as_dict()
    assert recompute(loaded).ok


def test_json_states_its_origin():
    content = reference_table(solve_modes(PROBLEM, 1).at([0])).as_dict()
    assert (content["format_version"], content["package_version"]) == (1, version("fracverify"))
    assert Problem(**content["problem"]) == PROBLEM
    zeros = dict.fromkeys(["t", "A_error", "B", "B_error", "gap", "gap_error"], "0")
    assert content["modes"] == [{"k": 1, "A": "1", **zeros}]


def test_csv_has_a_row_per_time_and_mode(tmp_path):
    modes = KINDS["rectangle"]().at([0.5, 0.25])
    with reference_table(modes).save(tmp_path / "table.csv").open() as file:
        rows = list(csv.DictReader(file))
    keys = [(row["t"], row["k_x"], row["k_y"]) for row in rows]
    assert keys == [(t, "1", k) for t in ("0.5", "0.25") for k in "123"]
    assert [float(row["A"]) for row in rows] == pytest.approx(modes.A.ravel(), rel=1e-11, abs=0)


def test_latex_holds_every_value_and_says_where_it_is_from(tmp_path):
    table = reference_table(solve_modes(PROBLEM, 25))
    latex = table.save(tmp_path / "table.tex", caption="Modes", label="tab:modes").read_text()
    assert all(f"${value}$" in latex for value in table["A"])
    assert r"\caption{Modes}\label{tab:modes}" in latex
    origin = f"fracverify {version('fracverify')}, table format 1: {table.as_dict()['method']}."
    assert origin in latex.replace("\n", " ")
    assert origin in str(table)
    with pytest.raises(InputError, match=r"label is for a table that is saved as \.tex"):
        table.save(tmp_path / "table.csv", label="tab:modes")


def test_a_long_table_is_thinned_for_display_but_saved_whole(tmp_path):
    table = reference_table(solve_modes(PROBLEM.replace(source=0), 20_001))
    assert "of 20,001 rows are shown" in str(table)
    assert table["A"][-1] in table._repr_html_()
    assert load_table(table.save(tmp_path / "table.json")) == table


def test_a_problem_with_a_callable_shows_but_is_not_citable(tmp_path):
    table = reference_table(solve_modes(PROBLEM.replace(mu=lambda t: 1 + t), 1))
    assert "mu = a callable" in str(table)
    with pytest.raises(InputError, match="mu is a callable"):
        table.save(tmp_path / "table.json")


def test_bad_arguments(tmp_path):
    with pytest.raises(InputError, match=r"result of spectral\.solve_modes"):
        reference_table(PROBLEM)
    with pytest.raises(InputError, match=r"'\.json', '\.csv', '\.tex'; got '\.xlsx'"):
        reference_table(solve_modes(PROBLEM, 1)).save(tmp_path / "table.xlsx")
