import json
from pathlib import Path

import numpy as np
import pytest

from tests.support.schemes import l1
from verify import example
from verify.cli.main import main

OCTAVE = Path(__file__).parents[2] / "examples" / "octave"
PROBLEM = OCTAVE / "paper.toml"
IN_TIME = [(32, M) for M in (20, 40, 80, 160)]
IN_SPACE = [(N, 160) for N in (4, 8, 16)]


@pytest.fixture
def converge(capsys):
    def run(*words):
        status = main(["converge", str(PROBLEM), *map(str, words), "--json"])
        return status, json.loads(capsys.readouterr().out)

    return run


@pytest.fixture
def write(tmp_path):
    def files(levels, name="u_N{N}_M{M}.txt", table=lambda run: run.u[-1], fmt="%.17g", **bug):
        paths = [tmp_path / name.format(N=N, M=M, k=k) for k, (N, M) in enumerate(levels)]
        for path, level in zip(paths, levels, strict=True):
            path.parent.mkdir(exist_ok=True)
            np.savetxt(path, table(l1(example(), *level, **bug)), fmt=fmt)
        return paths

    return files


def octave(*kinds):
    return [path for kind in kinds for path in (OCTAVE / "output").glob(f"{kind}_*")]


@pytest.mark.parametrize(("kind", "order"), [("time", 1), ("space", 2), ("both", 1.1)])
def test_octave_output_has_the_orders_of_the_paper(converge, kind, order):
    status, report = converge(*octave(kind))
    assert (status, report["verdict"], report["studies"][0]["refine"]) == (0, "converging", kind)
    assert report["order"] == pytest.approx(order, abs=0.05)
    assert ("max-all" in report["studies"][0]["errors"]) == (kind == "both")


def test_two_series_give_two_tables_and_plots(tmp_path, capsys):
    outputs = ["--out", tmp_path / "a.tex", "--plot", tmp_path / "a.svg"]
    assert main(list(map(str, ["converge", PROBLEM, *octave("time", "space"), *outputs]))) == 0
    assert capsys.readouterr().out.count("limit agrees with the reference") == 2
    assert {path.stem for path in tmp_path.iterdir()} == {"a-time-N32", "a-space-M160"}


@pytest.mark.parametrize(
    ("levels", "bug"),
    [
        (IN_TIME, "frozen-mu"),
        ([(200, M) for M in (20, 40, 80, 160)], "wrong-gamma"),
        ([(N, N) for N in (20, 40, 80, 160)], "wrong-gamma"),
        (IN_TIME + IN_SPACE, "source-off"),
    ],
)
def test_a_wrong_limit_fails(converge, write, levels, bug):
    status, report = converge(*write(levels, bug=bug))
    assert (status, report["verdict"]) == (1, "not converging")


def test_an_expected_order_is_enforced(converge):
    assert converge(*octave("time"), "--order", 1)[0] == 0
    assert converge(*octave("time"), "--order", 2)[0] == 1


@pytest.mark.parametrize("count", [1, 2])
def test_too_few_files_are_undecided(converge, count):
    status, report = converge(*octave("time")[:count])
    assert (status, len(report["studies"][0]["errors"]["max"])) == (3, count)


@pytest.mark.parametrize(
    ("layout", "flags"),
    [
        ({"name": "run2_nx{N}_nt{M}.dat"}, []),
        ({"name": "uN{N}M{M}.dat", "table": lambda run: run.u[-1, 1:-1]}, []),
        ({"name": "N={N} M={M}/u.txt"}, []),
        ({"name": "run{k}.txt"}, ["--M", "20,40,80,160"]),
        ({"name": "run{k}.txt"}, ["--N", 32, "--M", 20, 40, 80, 160]),
        ({"table": lambda run: run.u}, []),
        ({"table": lambda run: np.column_stack([run.t, run.u]).T}, []),
    ],
)
def test_names_flags_and_layouts_give_the_same_errors(converge, write, layout, flags):
    expected = converge(*octave("time"))[1]["studies"][0]["errors"]["max"]
    status, report = converge(*flags, *write(IN_TIME, **layout))
    assert (status, report["studies"][0]["errors"]["max"]) == (0, pytest.approx(expected))


@pytest.mark.parametrize("table", [lambda run: run.u, lambda run: run.u.T])
def test_a_square_trajectory_is_read_either_way(converge, write, table):
    levels = [(N, N) for N in (40, 80, 160)]
    assert converge(*write(levels, table=table)) == converge(*write(levels))


def test_values_saved_with_few_digits_reach_a_floor(converge, write):
    levels = [(N, 400) for N in (4, 8, 16, 32, 64)]
    status, report = converge(*write(levels, fmt="%.5f", compact=True))
    assert status != 1
    assert report["studies"][0]["orders"]["max"]["at_floor"][-2:] == [True, True]


@pytest.mark.parametrize(
    ("levels", "layout", "flags", "cause"),
    [
        (IN_TIME, {"name": "run{k}.txt"}, [], "run0.txt: its number of time steps is unknown"),
        (IN_TIME, {}, ["--M", "20,40"], "one for each of 4 files"),
        (IN_TIME, {}, ["--M", "20"], "both have N = 32, M = 20"),
        (IN_TIME, {}, ["--N", "16"], "has 33 values"),
        (IN_TIME, {"table": lambda run: np.where(run.x == 0.5, np.nan, run.u[-1])}, [], "line 17"),
        (IN_TIME, {"table": lambda run: np.c_[run.x**1.1, run.u[-1]]}, [], "equally spaced"),
        (IN_TIME, {"table": lambda run: run.x}, [], "nodes x, but no values"),
        (IN_TIME, {}, ["--norm", "max-all"], "trajectory"),
        ([*IN_TIME, (8, 30)], {}, [], "N = 8, M = 30 belongs to no series"),
        ([], {}, [], "files after the problem"),
    ],
)
def test_bad_input_names_the_cause(converge, write, levels, layout, flags, cause):
    status, report = converge(*write(levels, **layout), *flags)
    assert status == 2
    assert cause in report["error"]


def test_an_input_is_never_overwritten(converge, write):
    files = write(IN_TIME)
    before = files[0].read_bytes()
    assert converge(*files, "--out", files[0])[0] == 2
    assert files[0].read_bytes() == before
