"""Tables, sweeps and u on a grid, for the wider equation."""

import json

import numpy as np
import pytest

import spectral
from spectral import InputError, Problem
from verify import load_table, recompute, reference_table, save_problem
from verify.cli.main import main

#: With α = 1, A_k(t) = exp(−(κλ + c)t/(1 + μλ)).
CLASSICAL = Problem(alpha=1, mu=0.5, diffusion=2, reaction=1, origin=-1, source="t")


def exact_A(k, diffusion=2, rate=1):
    eigenvalue = (np.pi * np.asarray(k)) ** 2
    return np.exp(-(diffusion * eigenvalue + 1) / (rate + 0.5 * eigenvalue))


def test_a_table_has_no_gap_in_any_form(tmp_path):
    table = reference_table(spectral.solve_modes(CLASSICAL, 3))
    assert list(table.columns) == ["A", "A_error", "B", "B_error"]
    assert np.all(
        abs(table["A"].astype(float) - exact_A(table.k)) <= table["A_error"].astype(float)
    )
    assert "the gap does not apply" in str(table)
    assert table.save(tmp_path / "t.csv").read_text().startswith("k,A,A_error,B,B_error\n")
    assert r"$\kappa = 2$" in table.save(tmp_path / "t.tex").read_text()
    assert load_table(table.save(tmp_path / "t.json")) == table


@pytest.mark.parametrize(
    "changes",
    [
        {"alpha": 0.4, "terms": [[0.2, "1 + t"]]},
        {"alpha": 1.5, "mu": 0, "velocity": "x"},
        {"boundary": "periodic"},
        {"left": "u_x = 0", "right": "u_x = 0"},
    ],
)
def test_a_saved_table_is_recomputed(changes, tmp_path):
    table = reference_table(spectral.solve_modes(CLASSICAL.replace(**changes), 3).at([0.5, 1]))
    path = table.save(tmp_path / "t.json")
    assert recompute(load_table(path)).ok
    path.write_text(path.read_text().replace('"diffusion": "2"', '"diffusion": "2.001"'))
    assert recompute(load_table(path)).exit_status == 1
    path.write_text(path.read_text().replace('"diffusion"', '"convection"'))
    with pytest.raises(InputError, match=r"damaged: .* convection"):
        load_table(path)


def test_new_keywords_are_varied_and_resumed_from_a_folder(tmp_path, capsys):
    words = ["modes", str(save_problem(CLASSICAL, tmp_path / "rod.toml")), "--modes", "2", "--json"]
    words += ["--folder", str(tmp_path / "tables"), "--vary", "terms=[],[[1, max(1, 2)]]"]
    words += ["--vary", "diffusion=1:2:3", "--vary", "left=u = 0,u = t"]
    for status in ("computed", "reused"):
        assert main(words) == 2
        cases = json.loads(capsys.readouterr().out)["cases"]
        assert [case["status"] for case in cases] == [status, "failed"] * 4
    assert cases[6]["name"] == "rod, terms=[[1,max(1, 2)]], diffusion=3, left=u = 0"
    assert "left = 'u = t'" in cases[7]["error"]
    found = [load_table(case["file"])["A"].astype(float) for case in cases[::2]]
    truth = [exact_A([1, 2], diffusion, rate) for rate in (1, 3) for diffusion in (1, 3)]
    np.testing.assert_allclose(found, truth, rtol=1e-10)


@pytest.mark.parametrize(
    ("option", "message"),
    [
        ("kappa=1,2", "did you mean 'diffusion'"),
        ("terms=[[0.3,1]", "takes lists as in"),
        ("terms=[[[[1]]]]", "takes lists as in"),
        ("terms=]][[", "takes lists as in"),
    ],
)
def test_a_slip_in_vary_is_named(option, message, capsys):
    assert main(["modes", "--vary", option]) == 2
    assert message in capsys.readouterr().err


def test_the_grid_lies_where_the_problem_does(tmp_path, capsys):
    problem = CLASSICAL.replace(source=0, initial="sin(pi*x)")
    words = ["modes", str(save_problem(problem, tmp_path / "rod.toml"))]
    words += ["--out", str(tmp_path / "u.npz"), "--x"]
    assert main([*words, "-1:0.1:0"]) == 0
    with np.load(tmp_path / "u.npz") as saved:
        assert saved["x"].tolist() == [round(j / 10 - 1, 1) for j in range(11)]
        np.testing.assert_allclose(
            saved["u"][0], exact_A(1) * np.sin(np.pi * saved["x"]), atol=1e-10
        )
    assert main([*words, "0:0.1:1"]) == 2
    assert "x must lie in [-1, 0]" in capsys.readouterr().err
