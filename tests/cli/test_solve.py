"""`fracverify solve`, against manufactured solutions."""

import json
import re
import shlex
from pathlib import Path

import numpy as np
import pytest
from scipy.io import loadmat

from verify.cli.main import main

#: With α = 1 and μ = 0, u = (1 + t)·shape has the source shape·(1 + eigenvalue·(1 + t)).
PLATE = "sin(pi*x)*sin(pi*y/2)"
BOX = f"{PLATE}*sin(pi*z)"
KINDS = {
    "rectangle": (
        f'width = 2\ninitial = "{PLATE}"\nsource = "{PLATE}*(1 + 1.25*pi^2*(1 + t))"',
        lambda t, x, y: (1 + t) * np.sin(np.pi * x) * np.sin(np.pi * y / 2),
    ),
    "box": (
        f'width = 2\nheight = 1\ninitial = "{BOX}"\nsource = "{BOX}*(1 + 2.25*pi^2*(1 + t))"',
        lambda t, x, y, z: (1 + t) * np.sin(np.pi * x) * np.sin(np.pi * y / 2) * np.sin(np.pi * z),
    ),
    "wider": (
        'origin = -1\nlength = 2\nreaction = 3\ninitial = "sin(pi*x)"',
        lambda t, x: np.exp(-(np.pi**2 + 3) * t) * np.sin(np.pi * x),
    ),
    "coupled": (
        'initial = "x"\nright = "u = 1 + t"\nnonlinear = "u*u_x"\nsource = "x - x*(1 + t)^2"',
        lambda t, x: (1 + t) * x,
    ),
}


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def run(capsys):
    def run(line, status=0):
        assert main(shlex.split(line)) == status
        out, err = capsys.readouterr()
        return json.loads(out) if "--json" in line else out + err

    return run


def papers_solution(t, x):
    return (1 + t**1.5) * np.sin(np.pi * x)


def rows_of(text):
    lines = [re.sub(r"[|&\\$]", " ", line).split() for line in text.splitlines()]
    return np.array([row for row in lines if row and re.fullmatch(r"[-+.\de]*\d", row[0])], float)


def test_each_printed_value_is_true_within_its_printed_error(run):
    x, u, error = rows_of(run("solve")).T
    assert x.tolist() == [j / 10 for j in range(11)]
    assert np.all(np.abs(u - papers_solution(1, x)) <= error)
    assert error.max() < 1e-11


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_of_problem_has_a_default_grid(run, kind):
    text, exact = KINDS[kind]
    Path("p.toml").write_text(f"alpha = 1\nmu = 0\nT = 0.25\n{text}")
    *point, u, error = rows_of(run("solve p.toml --out u.json")).T
    assert np.all(np.abs(u - exact(0.25, *point)) <= error + 1e-15)
    saved = json.loads(Path("u.json").read_text())
    truth = exact(*np.ix_(*(saved[axis] for axis in saved["axes"])))
    assert truth.shape == tuple(saved["shape"]) == np.shape(saved["u_error"])
    np.testing.assert_allclose(saved["u"], truth, rtol=0, atol=1e-9)
    assert (saved["x"][0], saved["x"][-1]) == (-1 if kind == "wider" else 0, 1)


READERS = {
    "csv": lambda path: np.loadtxt(path, delimiter=",", skiprows=1)[:, 2],
    "npy": np.load,
    "npz": lambda path: dict(np.load(path))["u"],
    "mat": lambda path: loadmat(path)["u"],
    "json": lambda path: json.loads(Path(path).read_text())["u"],
    "txt": lambda path: rows_of(Path(path).read_text("utf-8"))[:, 2],
    "md": lambda path: rows_of(Path(path).read_text("utf-8"))[:, 2],
    "tex": lambda path: re.findall(r"\d\.\d{10,}", Path(path).read_text("utf-8")),
}


@pytest.mark.parametrize("suffix", READERS)
def test_every_format_holds_u(run, suffix):
    assert f"Wrote u.{suffix}" in run(f"solve --x 0.5,0.1 --times T/4,T --out u.{suffix}")
    truth = papers_solution(np.array([[0.25], [1]]), np.array([0.5, 0.1]))
    saved = np.array(READERS[suffix](f"u.{suffix}"), float)
    np.testing.assert_allclose(saved.ravel(), truth.ravel(), rtol=0, atol=1e-11)


def test_the_plot_draws_u_at_the_given_times(run, monkeypatch):
    figures = []
    monkeypatch.setattr("verify.cli.solve.save_figure", lambda figure, _: figures.append(figure))
    run("solve --times 0.25,1 --plot u.png")
    for t, curve in zip([0.25, 1], figures[0].axes[0].lines, strict=True):
        x, u = curve.get_data()
        np.testing.assert_allclose(u, papers_solution(t, x), rtol=0, atol=1e-11)


def test_the_plot_is_written(run):
    assert "Wrote u.png" in run("solve --plot u.png")
    assert Path("u.png").read_bytes().startswith(b"\x89PNG")


def test_modes_with_a_grid_gives_what_solve_does(run):
    assert run("modes --x 0.2,0.3 --json") == run("solve --x 0.2,0.3 --json")
    assert run("solve --x 0.2,0.3").startswith(run("modes --x 0.2,0.3"))


@pytest.mark.parametrize(
    ("text", "remark"),
    [
        ("x\nabout 0\n0.25\n0.5\n1\n", "3 point(s) from 0.25 to 1."),
        ("x,u\n0,1\n0.25,2\n0.5,3\nend of run\n", "The text from line 5 on was left out."),
    ],
)
def test_lines_that_give_no_point_can_be_noticed(run, text, remark):
    Path("x.csv").write_text(text)
    assert remark in run("solve --x x.csv")


def test_a_long_grid_is_thinned_on_the_screen_only(run):
    printed = run("solve --x 0:0.001:1 --out u.txt")
    assert "21 of the grid's 1,001 values" in printed
    assert len(rows_of(Path("u.txt").read_text("utf-8"))) == 1001


@pytest.mark.parametrize(
    ("line", "status", "message"),
    [
        ("--x 2", 2, "x must lie in [0, 1]"),
        ("--y 0.5", 2, "y does not apply"),
        ("--t 0.5", 2, "did you mean '--times'"),
        ("--out u.xls", 2, "extension"),
        ("--out u.csv --plot u.bmp", 2, "extension"),
        ("--x 0:0.001:1 --times 0:0.001:1 --out u.tex", 2, "at most 1,000,000 rows"),
        ("--x x.csv --out x.csv", 2, "also an input"),
        ("--rtol 1e-17 --out u.csv", 3, "raise rtol to"),
    ],
)
def test_a_refusal_names_its_cause_and_writes_nothing(run, line, status, message):
    Path("x.csv").write_text("0.1\n0.2\n")
    assert message in run(f"solve {line}", status)
    assert [(file.name, file.read_text()) for file in Path().iterdir()] == [("x.csv", "0.1\n0.2\n")]
