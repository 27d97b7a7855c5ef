"""Rounded, uneven and missing positions, and values that come without any."""

import numpy as np
import pytest

from spectral import InputError
from verify import read_data
from verify.files.data.ends import has_ends


def wave(x):
    return np.sin(np.pi * x) + 0.3 * np.sin(4 * np.pi * x) + x * (1 - x)


@pytest.fixture
def read(tmp_path):
    def save_and_read(*columns, digits="%.17g", **options):
        formats = [digits, "%.17g"][-len(columns) :]
        np.savetxt(tmp_path / "data.txt", np.column_stack(columns), fmt=formats)
        return read_data(tmp_path / "data.txt", **options)

    return save_and_read


def uneven(kind, count, rng):
    s = np.linspace(0, 1, count)
    return {
        "graded": s**1.5,
        "chebyshev": (1 - np.cos(np.pi * s)) / 2,
        "jittered": s[1:-1] + rng.uniform(-0.45, 0.45, count - 2) / count,
        "random": np.sort(rng.uniform(size=count)),
        "cell centres": (s[1:] + s[:-1]) / 2,
        "close pairs": np.sort(np.concatenate([s[1:-1:2], s[1:-1:2] + 1e-9])),
    }[kind]


KINDS = ["graded", "chebyshev", "jittered", "random", "cell centres", "close pairs"]


@pytest.mark.parametrize("digits", ["%.3f", "%.4f", "%.3e", "%g", "%.8f"])
@pytest.mark.parametrize(("length", "N"), [(1, 300), (1, 64), (np.pi, 30), (2 / 3, 7), (250, 33)])
@pytest.mark.parametrize("keep", [slice(None), slice(1, -1)])
def test_rounded_positions_are_the_grid(read, digits, length, N, keep):
    s = np.linspace(0, 1, N + 1)
    data = read(length * s[keep], wave(s)[keep], digits=digits, length=length)
    assert not data.resampled
    assert data.values[1:-1].tolist() == wave(s)[1:-1].tolist()


@pytest.mark.parametrize("missing", [[50], [1], [3, 4, 70], [0, 50, 100]])
def test_a_missing_row_is_not_mistaken_for_rounding(read, missing):
    x = np.linspace(0, 1, 101)
    data = read(np.delete(x, missing), np.delete(wave(x), missing), digits="%.2f")
    assert data.values == pytest.approx(wave(x), abs=2e-5)
    assert "Rows are missing" in data.warnings[0]


@pytest.mark.parametrize("kind", KINDS)
def test_exact_uneven_data_stay_accurate(read, kind):
    x = uneven(kind, 201, np.random.default_rng(0))
    data = read(2 * x, wave(x), length=2)
    assert data.values == pytest.approx(wave(data.x / 2), abs=1e-5)
    assert data.resampled
    assert "uneven" in data.notes[-1]


@pytest.mark.parametrize("kind", KINDS)
def test_noise_on_uneven_data_keeps_its_level_and_stays_white(read, kind):
    rng = np.random.default_rng(1)
    x = uneven(kind, 2001, rng)
    data = read(x, wave(x) + 0.01 * rng.normal(size=len(x)))
    spectrum = np.abs(np.fft.rfft(data.values - wave(data.x))) / np.sqrt(data.N)
    for band in np.array_split(spectrum, 4):
        assert np.sqrt(np.mean(band**2)) == pytest.approx(0.01, rel=0.15, abs=0)


@pytest.mark.parametrize("kind", KINDS)
def test_a_jump_in_uneven_data_does_not_ring(read, kind):
    x = uneven(kind, 201, np.random.default_rng(3))
    data = read(x, (x > 0.3) & (x < 0.7))
    clear = np.abs(np.abs(data.x - 0.5) - 0.2) > np.diff(x).max()
    assert data.values[clear] == pytest.approx(1.0 * (np.abs(data.x[clear] - 0.5) < 0.2), abs=1e-9)


def test_a_long_gap_gets_a_warning(read):
    x = np.linspace(0, 1, 101) ** 1.1
    x = x[(x < 0.4) | (x > 0.55)]
    assert "no data between x = 0.39" in read(x, wave(x)).warnings[0]


@pytest.mark.parametrize(("count", "power"), [(2000, 1), (20000, 1.1)])
@pytest.mark.parametrize(("noise", "error"), [(0, 1e-3), (0.01, 0.1)])
def test_a_long_gap_among_many_points_is_bridged(read, count, power, noise, error):
    x = np.linspace(0, 1, count) ** power
    x = x[(x < 0.4) | (x > 0.6)]
    data = read(x, np.sin(np.pi * x) + noise * np.random.default_rng(4).normal(size=len(x)))
    assert data.values == pytest.approx(np.sin(np.pi * data.x), abs=error)
    assert "no data between" in data.warnings[0]


@pytest.mark.parametrize("N", [10, 25, 100, 5000])
@pytest.mark.parametrize("shape", [lambda x: np.sin(np.pi * x), lambda x: np.minimum(x, 1 - x)])
def test_ends_of_exact_values_are_recognised(read, N, shape):
    values = shape(np.linspace(0, 1, N + 1))
    assert read(values).N == read(values[1:-1]).N == read(values.astype("f4")).N == N


@pytest.mark.parametrize(("noise", "least_decided"), [(0.003, 400), (0.014, 380), (0.1, 0)])
def test_ends_of_noisy_values_are_recognised_or_left_open_but_not_misread(noise, least_decided):
    rng = np.random.default_rng(2)
    samples = 2 * np.sin(np.linspace(0, np.pi, 101)) + noise * rng.normal(size=(200, 101))
    present, absent = [has_ends(v) for v in samples], [has_ends(v[1:-1]) for v in samples]
    assert False not in present
    assert True not in absent
    assert present.count(True) + absent.count(False) >= least_decided


@pytest.mark.parametrize(
    "x", [np.arange(0.005, 1, 0.01), np.arange(0, 1, 0.01), np.linspace(0.2, 0.8, 50)]
)
def test_unclear_ends_are_refused_until_settled(read, x):
    values = np.sin(np.pi * x)
    with pytest.raises(InputError, match=r"line 1: .*ambiguous.*--ends"):
        read(values)
    assert len(x) - 1 == read(values, ends="present").N == read(values, N=len(x) - 1).N
    assert len(x) + 1 == read(values, ends="absent").N == read(values, N=len(x) + 1).N


def test_flat_ends_get_a_warning(read):
    assert "--ends" in read(np.array([0, 0, 0, 1, 1, 0, 0, 0])).warnings[0]


def test_another_grid_than_the_stated_one_is_refused(read):
    x = np.linspace(0, 1, 11)
    with pytest.raises(InputError, match="N = 20 needs 21, or 19"):
        read(wave(x), N=20)
    with pytest.raises(InputError, match="N = 10, not N = 20"):
        read(x, wave(x), N=20)


@pytest.mark.parametrize("option", [{"length": 0}, {"ends": "yes"}, {"decimal": ";"}, {"N": 1.5}])
def test_bad_options(read, option):
    with pytest.raises(InputError, match=f"{next(iter(option))} must be"):
        read(np.zeros(5), **option)


@pytest.mark.parametrize("x", [np.linspace(0, 1, 9), np.linspace(1, 0, 9)[1:-1]])
def test_positions_beside_an_empty_column_are_not_taken_for_values(x, tmp_path):
    path = tmp_path / "empty.csv"
    path.write_text("".join(f"{node},\n" for node in x))
    with pytest.raises(InputError, match="line 1: it holds the nodes x, but no values"):
        read_data(path, N=8)


def test_an_empty_cell_among_values_alone_gets_a_warning(tmp_path):
    cells = [f"{value:.6f}" for value in wave(np.linspace(0, 1, 41))]
    cells[7] = ""
    (tmp_path / "psi.csv").write_text("\n".join(cells))
    assert "Line 8 holds no value" in read_data(tmp_path / "psi.csv").warnings[0]


def test_the_default_header_of_pandas_above_formatted_values(tmp_path):
    np.savetxt(tmp_path / "psi.csv", wave(np.linspace(0, 1, 41)), "%.5f", header="0", comments="")
    assert read_data(tmp_path / "psi.csv").N == 40


def test_a_placeholder_for_a_missing_value_gets_a_warning(tmp_path):
    x = np.linspace(0, 1, 41)
    np.savetxt(tmp_path / "psi.txt", np.c_[x, np.where(x == 0.25, -9999, wave(x))])
    assert "-9999 at x = 0.25" in read_data(tmp_path / "psi.txt").warnings[0]
