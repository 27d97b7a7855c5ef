"""Files of NumPy, MATLAB and Octave, sound and damaged."""

import io
import pickle
import struct
from pathlib import Path

import numpy as np
import pytest
from scipy.io import savemat
from scipy.sparse import csc_array

from spectral import InputError
from verify import read_data
from verify.files.data import read_field

OCTAVE = Path(__file__).parent / "octave"
X = np.arange(9) / 8
PSI = X * (1 - X)
TABLE = np.column_stack([X, PSI])
ARRAYS = [
    *(PSI, PSI[1:-1], PSI[None], PSI[:, None], PSI[None, None], PSI.astype(">f4"), PSI + 0j),
    *(TABLE, TABLE.T, TABLE[::-1], np.asfortranarray(TABLE)),
]


@pytest.mark.parametrize("array", [*ARRAYS, np.rec.fromarrays([PSI, X], names="psi,x")])
def test_npy(tmp_path, array):
    np.save(tmp_path / "data.npy", array)
    assert read_data(tmp_path / "data.npy").values.tolist() == PSI.tolist()


@pytest.mark.parametrize("options", [{}, {"do_compression": True, "oned_as": "column"}])
@pytest.mark.parametrize(
    "variables",
    [
        *({"anything": array} for array in ARRAYS),
        {"x": X[::-1], "psi": PSI[::-1], "alpha": 0.5, "note": "text", "t": np.ones(4)},
        {"X": X, "temperature": PSI, "N": 8},
        {"run": {"x": X, "psi": PSI, "who": "text"}, "weights": np.ones(4)},
        {"x": X, "u": PSI, "old": {"x": X**2, "psi": 2 * PSI}},
        {"x": X, "psi": PSI, "u": np.ones((4, 9)), "z": 1j * X},
        {"x": X, "t": np.arange(9), "temperature": PSI},
    ],
)
def test_mat(tmp_path, variables, options):
    savemat(tmp_path / "data.mat", variables, **options)
    assert read_data(tmp_path / "data.mat").values.tolist() == PSI.tolist()


@pytest.mark.parametrize("kind", ["i1", "u1", "i2", "u2", "i4", "u4", "i8", "u8", "f4", "f8"])
def test_mat_storage_types_and_order(tmp_path, kind):
    cube = np.arange(30).reshape(2, 3, 5).astype(kind)
    savemat(tmp_path / "data.mat", {"u": cube, "N": cube[1, 1, 1]})
    taken = read_field(tmp_path / "data.mat")
    assert np.array_equal(taken.values, cube)
    assert taken.scalars == {"N": 21}


@pytest.mark.parametrize(
    "name", ["text.mat", "v7.mat", "v4.mat", "ascii.mat", "zipped.mat", "hdf5.mat"]
)
def test_files_written_by_octave(name):
    assert read_data(OCTAVE / name).values.tolist() == PSI.tolist()


@pytest.mark.parametrize("name", ["text.mat", "v7.mat", "hdf5.mat"])
def test_octave_arrays_of_three_dimensions(name):
    cube = np.arange(1, 25).reshape(2, 3, 4, order="F")
    assert np.array_equal(read_field(OCTAVE / name, variable="cube").values, cube)


def test_a_nan_in_octave_text_is_named_with_its_line(tmp_path):
    lines = (OCTAVE / "text.mat").read_text().splitlines()
    row = lines.index(" 0.25")
    lines[row] = " NaN"
    (tmp_path / "data.txt").write_text("\n".join(lines))
    with pytest.raises(InputError, match=f"'psi', line {row + 1}: the value is NaN"):
        read_data(tmp_path / "data.txt")


def test_variable_chooses_among_those_that_octave_appended(tmp_path):
    block = "# name: psi\n# type: matrix\n# rows: 1\n# columns: 3\n 0 {} 0\n\n"
    (tmp_path / "a.txt").write_text(block.format(1) + block.format(2))
    with pytest.raises(InputError, match=r"which of 'psi', 'psi \(2\)'"):
        read_data(tmp_path / "a.txt")
    assert read_data(tmp_path / "a.txt", variable="psi (2)").values.tolist() == [0, 2, 0]


@pytest.mark.parametrize("name", ["data.mat", "data.npz"])
def test_variable_settles_a_choice(tmp_path, name):
    path, variables = tmp_path / name, {"s": X[::-1], "first": 2 * PSI, "second": PSI}
    savemat(path, variables) if name.endswith("mat") else np.savez_compressed(path, **variables)
    with pytest.raises(InputError, match=r"ambiguous which of .*'second'.*--variable"):
        read_data(path)
    with pytest.raises(InputError, match="did you mean 'second'"):
        read_data(path, variable="secnd")
    for variable in ("second", "s, second"):
        assert read_data(path, variable=variable).values.tolist() == PSI.tolist()


@pytest.mark.parametrize(
    ("variables", "message"),
    [
        ({"psi": PSI + 1j}, "complex"),
        ({"x": X, "psi": np.where(X == 0.5, np.nan, PSI)}, "'psi', entry 5: the value is NaN"),
        ({"x": X, "psi": PSI[1:]}, "has 8 values but 'x' has 9"),
        ({"x": 2 * X, "psi": PSI}, "entry 6: x = 1.25 is outside"),
        ({"x": X, "psi": csc_array(PSI[None])}, "not a full numeric array"),
        ({"c": np.array([PSI, "a"], dtype=object)}, "not a full numeric array"),
        ({"psi": np.ones((3, 4, 5))}, "shape"),
        ({"psi": np.zeros((0, 0))}, "no numbers"),
        ({"alpha": 0.5}, "no array"),
        ({"x": X, "T": PSI, "old": {"psi": 2 * PSI}}, "ambiguous which of 'old.psi', 'T'"),
        ({"new": {"u": PSI}, "old": {"psi": 2 * PSI}}, "ambiguous which of 'old.psi', 'new.u'"),
        ({"x": X, "y": 0 * X, "T": PSI}, "ambiguous which of 'y', 'T'"),
        ({"r": X**2, "psi": PSI}, "ambiguous whether 'r' is x.* r,psi"),
        ({"xi": X, "xs": X**2, "psi": PSI}, "ambiguous which of 'xi', 'xs' is x"),
    ],
)
def test_mat_refusals(tmp_path, variables, message):
    savemat(tmp_path / "data.mat", variables)
    with pytest.raises(InputError, match=r"data\.mat.*" + message):
        read_data(tmp_path / "data.mat")


@pytest.mark.filterwarnings("ignore:Stored array in format 3.0")
def test_records_with_greek_names_and_text(tmp_path):
    np.save(tmp_path / "a.npy", np.rec.fromarrays([PSI, ["ok"] * 9, X], names="ψ,state,x"))
    assert read_data(tmp_path / "a.npy").values.tolist() == PSI.tolist()


@pytest.mark.parametrize("name", ["zipped.mat", "hdf5.mat"])
def test_fields_of_a_struct_saved_by_octave(name):
    assert read_data(OCTAVE / name, variable="old.psi").values.tolist() == (2 * PSI).tolist()


def test_a_column_of_an_array_keeps_the_x_beside_it(tmp_path):
    np.savez(tmp_path / "a.npz", x=X**1.2, u=np.outer(PSI, [4, 3, 2, 1]))
    data = read_data(tmp_path / "a.npz", columns=4)
    assert (data.measured_x.tolist(), data.measured.tolist()) == ((X**1.2).tolist(), PSI.tolist())
    assert data.description == "Read 'x' as x and column 4 of 'u' as the values."


@pytest.mark.parametrize(("name", "other"), [("u", "uT"), ("solution", "u0")])
def test_a_trajectory_is_taken_before_its_first_or_last_state(tmp_path, name, other):
    np.savez(tmp_path / "a.npz", x=X, t=X[:5], **{name: np.ones((5, 9)), other: PSI})
    assert read_field(tmp_path / "a.npz", prefer="u").values.shape == (5, 9)


def test_a_trajectory_comes_with_its_coordinates(tmp_path):
    t, u = np.arange(5) / 4, np.arange(45.0).reshape(5, 9)
    savemat(tmp_path / "a.mat", {"x": X**2, "t": t, "u": u, "exact": 0 * u, "psi": PSI, "M": 4})
    taken = read_field(tmp_path / "a.mat", prefer="u")
    assert (taken.values.tolist(), taken.scalars) == (u.tolist(), {"M": 4})
    assert {axis: each.tolist() for axis, each in taken.coordinates.items()} == {
        "x": (X**2).tolist(),
        "t": t.tolist(),
    }
    assert taken.description == "Read 'x' as x, 't' as t and 'u' as the values."


class Touch:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return Path.touch, (self.path,)


def test_nothing_is_unpickled(tmp_path):
    objects = np.array([Touch(tmp_path / "unpickled")])
    np.save(tmp_path / "array.npy", objects)
    np.savez(tmp_path / "archive.npz", psi=objects)
    (tmp_path / "pickle.npy").write_bytes(pickle.dumps(objects))
    for name in ("array.npy", "archive.npz", "pickle.npy"):
        with pytest.raises(InputError, match=r"pickle.*never loaded"):
            read_data(tmp_path / name)
    assert not (tmp_path / "unpickled").exists()


def npy_header(shape):
    stream = io.BytesIO()
    header = {"descr": "<f8", "fortran_order": False, "shape": shape}
    np.lib.format.write_array_header_1_0(stream, header)
    return stream.getvalue()


def saved(save, *arguments, **options):
    stream = io.BytesIO()
    save(stream, *arguments, **options)
    return stream.getvalue()


MAT = saved(savemat, {"psi": PSI})


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.npy", npy_header((10**12,)), "the limit is"),
        ("a.npy", npy_header((-1, -1)), "damaged"),
        ("a.npy", npy_header((1000,)), "cut short"),
        ("a.npy", saved(np.save, np.array(["1", "2"])), "not real numbers"),
        ("a.npy", b"0,1\n", "not a .npy file"),
        ("a.mat", MAT.replace(struct.pack("ii", 1, 9), struct.pack("ii", 2**30, 2**30)), "limit"),
        ("a.mat", MAT[:-9], "cut short"),
        ("a.mat", b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM", "cut short"),
        ("a.mat", b"Octave-1-L\0", "save -v7"),
        ("a.txt", b"# name: x\n# type: double_range\n0 1 1e-300\n", "the limit is"),
        ("a.xlsx", b"PK\3\4", "damaged"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_unusable_files(tmp_path, name, content, message):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match=f"{name}.*{message}"):
        read_data(tmp_path / name)
