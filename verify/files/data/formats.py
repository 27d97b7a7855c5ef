"""Recognise a file by its content, and choose among the variables that it holds."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TypeAlias

import numpy as np

from spectral.arguments import brief, one_of, suggestion
from spectral.errors import InputError
from verify.files.data.matlab_files import is_version_5, parse_mat
from verify.files.data.matrix import MAX_BYTES, Matrix, option
from verify.files.data.names import listed, position_among, value_among
from verify.files.data.numpy_files import parse_npy, parse_npz
from verify.files.data.octave_files import is_octave_text, parse_octave
from verify.files.data.text_table import parse_table
from verify.files.text import PathLike, decode, read_bytes

Variables: TypeAlias = dict[str, Matrix | InputError]

_UNREAD = {
    b"\x89HDF": "is an HDF5 file; save it with save -v7, or as CSV",
    b"Octave-1-": "is in Octave's own binary format; save it with save -v7",
    b"\x80\x04": "is a Python pickle, which is never loaded; use numpy.save",
    b"\x80\x05": "is a Python pickle, which is never loaded; use numpy.save",
}


def read_matrix(
    path: PathLike, *, variable: str | None = None, decimal: str | None = None
) -> Matrix:
    """Return the finite numbers of a file as they are laid out, without header or row labels.

    Of several variables, the one named by `variable` is read, or the one that is evidently the
    data. Names separated by commas give vectors side by side, and so do a vector and its x
    when none is named.
    """
    return load(path, variable, decimal, with_position=variable is None).finite()


def read_variables(path: PathLike, *, decimal: str | None = None) -> dict[str, Matrix]:
    """Return the real arrays of a file by name; a file with one unnamed table gives the key ""."""
    content = _parse(path, decimal)
    return {"": content} if isinstance(content, Matrix) else _arrays(content, 1)


def load(
    path: PathLike, variable: str | None, decimal: str | None, *, with_position: bool
) -> Matrix:
    """Return the chosen array of a file, whose cells may still be faulty."""
    content = _parse(path, decimal)
    if isinstance(content, Matrix):
        if variable is not None:
            raise InputError(
                f"{path}: has no named variables; for a column use {option('columns')}"
            )
        return content
    if not isinstance(variable, str | None):
        raise InputError(f"variable must be a name such as 'psi'; got {brief(variable)}")
    names = variable.split(",") if variable else [_evident(str(path), content)]
    chosen = {name.strip(): _variable(str(path), content, name.strip()) for name in names}
    if with_position and len(chosen) == 1:
        chosen = _position_of(chosen, content, strict=variable is None) | chosen
    first, *others = chosen.values()
    return _side_by_side(str(path), chosen) if others else first


def _parse(path: PathLike, decimal: str | None) -> Matrix | Variables:
    if decimal is not None:
        one_of("decimal", decimal, (".", ","))
    content, origin = read_bytes(path, limit=MAX_BYTES), str(path)
    suffix = Path(path).suffix.lower()
    for signature, cause in _UNREAD.items():
        if content.startswith(signature):
            raise InputError(f"{origin}: {cause}")
    if content.startswith(b"\x93NUMPY"):
        return parse_npy(origin, content)
    if content.startswith(b"PK\x03\x04"):
        return parse_npz(origin, content)
    if is_version_5(content) or (suffix == ".mat" and b"\0\0" in content[:128]):
        return parse_mat(origin, content)
    if suffix == ".npy":
        raise InputError(f"{origin}: is not a .npy file; write it with numpy.save")
    text = decode(content, origin)
    return (
        parse_octave(origin, text) if is_octave_text(text) else parse_table(origin, text, decimal)
    )


def _arrays(variables: Variables, least: int) -> dict[str, Matrix]:
    return {
        name: matrix
        for name, matrix in variables.items()
        if isinstance(matrix, Matrix) and matrix.values.size >= least
    }


def _variable(path: str, variables: Variables, name: str) -> Matrix:
    if name not in variables:
        raise InputError(
            f"{path}: has no variable {brief(name)}{suggestion(name, variables)}; "
            f"it holds {listed(list(variables))}"
        )
    matrix = variables[name]
    if isinstance(matrix, InputError):
        raise matrix
    return matrix


def _evident(path: str, variables: Variables) -> str:
    """Return the name of the only variable that can be the data."""
    arrays = list(_arrays(variables, 2))
    unusable = [name for name, matrix in variables.items() if isinstance(matrix, InputError)]
    named = value_among(arrays + unusable)
    if named is not None:
        return (arrays + unusable)[named]
    position = position_among(arrays)
    candidates = [name for index, name in enumerate(arrays) if index != position]
    candidates = candidates or unusable[:1] or arrays
    if len(candidates) == 1:
        return candidates[0]
    if not candidates:
        raise InputError(f"{path}: holds no array of numbers")
    raise InputError(
        f"{path}: it is ambiguous which of {listed(candidates)} is the data; "
        f"name it with {option('variable')}"
    )


def _position_of(
    chosen: dict[str, Matrix], variables: Variables, *, strict: bool
) -> dict[str, Matrix]:
    """Return the variable x if it belongs to the chosen vector."""
    [(name, data)] = chosen.items()
    arrays = _arrays(variables, 2)
    index = position_among(list(arrays))
    if index is None or not _is_vector(data):
        return {}
    x_name, x = list(arrays.items())[index]
    if x.values.size == data.values.size:
        return {x_name: x}
    if strict:
        raise InputError(
            f"{data.origin}: has {data.values.size} values but {x_name!r} has {x.values.size}; "
            f"to read {name!r} alone, name it with {option('variable')}"
        )
    return {}


def _is_vector(matrix: Matrix) -> bool:
    return bool(matrix.values.size == max(matrix.values.shape))


def _side_by_side(path: str, vectors: dict[str, Matrix]) -> Matrix:
    parts: Sequence[Matrix] = list(vectors.values())
    if len({part.values.size for part in parts}) > 1 or not all(map(_is_vector, parts)):
        raise InputError(f"{path}: {listed(list(vectors))} must be vectors of one length")
    columns = [part.rearranged(lambda cells: cells.reshape(-1, 1)).finite() for part in parts]
    lines = [column.lines for column in columns if column.lines is not None]
    joined = Matrix(path, np.hstack([column.values for column in columns]), tuple(vectors))
    joined = replace(joined, lines=np.hstack(lines) if len(lines) == len(columns) else None)
    return joined.noting(f"The variables {listed(list(vectors))} were read.")
