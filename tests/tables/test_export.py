import shutil
import subprocess

import numpy as np
import pytest
from scipy.io import loadmat

from spectral import AccuracyError, InputError, Problem
from verify import example, export_solution

X, TIMES = np.array([0.9, 0, 0.25, 0.5]), np.array([0, 0.3, 1])
EXACT = np.outer(1 + TIMES**1.5, np.sin(np.pi * X))


def export(file):
    export_solution(example(), file, x=X, t=TIMES)
    return file


def test_csv_has_a_row_per_point_within_its_error(tmp_path):
    rows = np.genfromtxt(export(tmp_path / "u.csv"), delimiter=",", names=True)
    assert rows.dtype.names == ("t", "x", "u", "u_error")
    assert np.array_equal(rows["x"], np.tile(X, 3))
    assert np.array_equal(rows["t"], np.repeat(TIMES, 4))
    assert np.all(np.abs(rows["u"] - EXACT.ravel()) <= rows["u_error"])
    assert rows["u_error"].max() < 1e-10


def test_npy_is_a_plain_array_by_time_and_point(tmp_path):
    assert np.load(export(tmp_path / "u.npy")) == pytest.approx(EXACT, abs=1e-11)


@pytest.mark.parametrize(
    ("name", "load"), [("u.mat", loadmat), ("u.npz", lambda f: dict(np.load(f)))]
)
def test_named_arrays_carry_grid_error_and_problem(tmp_path, name, load):
    content = load(export(tmp_path / name))
    assert (content["x"].ravel().tolist(), content["t"].ravel().tolist()) == (list(X), list(TIMES))
    assert np.all(np.abs(content["u"] - EXACT) <= content["u_error"])
    assert "mu = 1 + t" in str(content["problem"])


@pytest.mark.skipif(not shutil.which("octave"), reason="Octave is not installed")
def test_octave_reads_the_mat_file(tmp_path):
    export(tmp_path / "u.mat")
    script = "load u.mat; disp(max(max(abs(u - (1 + t.^1.5) .* sin(pi*x)))))"
    command = ["octave", "--norc", "--no-history", "--quiet", "--eval", script]
    result = subprocess.run(command, cwd=tmp_path, capture_output=True, timeout=120, check=True)
    assert float(result.stdout) < 1e-11


def test_a_rectangle_has_an_axis_per_side(tmp_path):
    problem = Problem(alpha=0.5, mu=1, width=2, initial="sin(pi*x)*sin(pi*y/2)")
    u = export_solution(problem, tmp_path / "u.csv", x=X, y=[0.5, 1], t=0)
    assert u.value == pytest.approx(np.outer(EXACT[0], [0.5**0.5, 1])[None], abs=1e-11)
    assert (tmp_path / "u.csv").read_text().startswith("t,x,y,u,u_error\n0.0,0.9,0.5,0.2185")


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("u.xls", {"x": X}, "extension"),
        ("u.csv", {"x": [1.5]}, r"x must lie in \[0, 1\]"),
        ("u.csv", {"x": []}, "one or more points"),
        ("u.csv", {"x": np.eye(2)}, "shape"),
        ("u.csv", {"x": X, "y": X}, "y does not apply"),
        ("u.csv", {"x": np.zeros(10**4), "t": np.zeros(10**4)}, "the limit is 10,000,000"),
    ],
)
def test_bad_grids_are_refused(tmp_path, name, options, message):
    with pytest.raises(InputError, match=message):
        export_solution(example(), tmp_path / name, **options)


def test_nothing_is_written_if_the_tolerance_is_missed(tmp_path):
    with pytest.raises(AccuracyError):
        export_solution(example(), tmp_path / "u.csv", x=X, rtol=1e-20)
    assert not list(tmp_path.iterdir())
