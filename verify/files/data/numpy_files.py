"""Read .npy and .npz files. Nothing is unpickled, and no declared size is trusted."""

import io
import math
import warnings
import zipfile
import zlib
from dataclasses import replace
from tokenize import TokenError

import numpy as np
from numpy.lib import format as npy

from spectral.errors import InputError
from verify.files.data.matrix import MAX_BYTES, Matrix, check_size, matrix_of


def parse_npy(origin: str, content: bytes) -> Matrix:
    """Return the array of a .npy file; the fields of a record array become named columns."""
    stream = io.BytesIO(content)
    try:
        with warnings.catch_warnings(action="ignore"):
            short = npy.read_magic(stream) == (1, 0)
            read_header = npy.read_array_header_1_0 if short else npy.read_array_header_2_0
            shape, fortran_order, dtype = read_header(stream)
    except (ValueError, TypeError, SyntaxError, TokenError, RecursionError, IndexError):
        raise InputError(f"{origin}: the .npy header is damaged") from None
    if dtype.hasobject:
        raise InputError(
            f"{origin}: holds pickled Python objects, which are never loaded; "
            "save an array of floats instead"
        )
    count = math.prod(shape)
    check_size(origin, count)
    if min(shape, default=1) <= 0 or len(shape) > 8 or dtype.itemsize == 0 or dtype.shape:
        raise InputError(f"{origin}: holds no usable numbers; its shape is {shape[:9]}")
    if count * dtype.itemsize > len(content) - stream.tell():
        raise InputError(f"{origin}: is cut short; its header declares {count:,} values")
    flat = np.frombuffer(content, dtype, count, stream.tell())
    if not dtype.names:
        return matrix_of(origin, flat.reshape(shape, order="F" if fortran_order else "C"))
    if any(dtype[name].shape for name in dtype.names):
        raise InputError(f"{origin}: its records hold arrays; save plain columns of numbers")
    columns = [matrix_of(f"{origin}, field {name!r}", flat[name]).values for name in dtype.names]
    return replace(matrix_of(origin, np.hstack(columns)), names=dtype.names)


def parse_npz(origin: str, content: bytes) -> dict[str, Matrix | InputError]:
    """Return each array of a .npz file, or the reason why it cannot be used."""
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            members = [info for info in archive.infolist() if info.filename.endswith(".npy")]
            if sum(info.file_size for info in members) > MAX_BYTES:
                raise InputError(f"{origin}: unpacks to more than {MAX_BYTES >> 20} MB")
            arrays = {i.filename[:-4]: archive.open(i).read(i.file_size) for i in members}
    except InputError:
        raise
    except (zipfile.BadZipFile, zlib.error, OSError, EOFError, RuntimeError, ValueError):
        raise InputError(f"{origin}: the zip archive is damaged") from None
    if not arrays:
        raise InputError(f"{origin}: is a workbook or a zip archive; save the table as CSV")
    variables: dict[str, Matrix | InputError] = {}
    for name, array in arrays.items():
        try:
            variables[name] = parse_npy(f"{origin}, variable {name!r}", array)
        except InputError as refusal:
            variables[name] = refusal
    return variables
