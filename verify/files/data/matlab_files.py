"""Read the numeric arrays of MATLAB's binary .mat files, versions 4 to 7.

Version 5 to 7 is read here because `scipy.io.loadmat` trusts the sizes and type codes in the
file: one damaged byte can end the interpreter with a segmentation fault.
"""

import io
import math
import struct
import warnings
import zlib
from collections.abc import Iterator

import numpy as np

from spectral.arguments import Array
from spectral.errors import InputError
from verify.files.data.matrix import MAX_BYTES, Matrix, check_size, matrix_of

_HEADER_BYTES = 128
_STORAGE = {
    1: "i1",
    2: "u1",
    3: "i2",
    4: "u2",
    5: "i4",
    6: "u4",
    7: "f4",
    9: "f8",
    12: "i8",
    13: "u8",
}
_MATRIX, _COMPRESSED = 14, 15
_STRUCT, _NUMERIC, _OPAQUE = 2, range(6, 16), 17
_COMPLEX_FLAG, _LOGICAL_FLAG = 0x800, 0x200
_MAX_DEPTH = 4


def is_version_5(content: bytes) -> bool:
    """Return whether a file has the header that versions 5 to 7.3 share."""
    return content[124:128] in (b"\x00\x01IM", b"\x01\x00MI", b"\x00\x02IM", b"\x02\x00MI")


def parse_mat(origin: str, content: bytes) -> dict[str, Matrix | InputError]:
    """Return each variable, or the reason why it cannot be used; fields are named like s.x."""
    if content[124:128] in (b"\x00\x02IM", b"\x02\x00MI"):
        raise InputError(f"{origin}: is a version 7.3 (HDF5) file; save it again with save -v7")
    try:
        read = _version_5 if is_version_5(content) else _version_4
        arrays = dict(read(origin, content))
    except InputError:
        raise
    except (ValueError, TypeError, LookupError, OverflowError, struct.error, zlib.error):
        raise InputError(f"{origin}: the .mat file is damaged or cut short") from None
    return {name: _usable(f"{origin}, variable {name!r}", array) for name, array in arrays.items()}


def _usable(origin: str, array: Array | None) -> Matrix | InputError:
    if array is None:
        return InputError(f"{origin}: is not a full numeric array; convert it to one")
    try:
        return matrix_of(origin, array)
    except InputError as refusal:
        return refusal


def _version_4(origin: str, content: bytes) -> Iterator[tuple[str, Array | None]]:
    from scipy.io import matlab

    try:
        with warnings.catch_warnings(action="error"):
            if matlab.matfile_version(io.BytesIO(content))[0] != 0:
                raise ValueError
            loaded = matlab.loadmat(io.BytesIO(content))
    except (matlab.MatReadError, Warning, MemoryError):
        raise ValueError from None
    for name, array in loaded.items():
        yield name, array if isinstance(array, np.ndarray) else None


def _version_5(origin: str, content: bytes) -> Iterator[tuple[str, Array | None]]:
    order = "<" if content[126:128] == b"IM" else ">"
    room = MAX_BYTES
    for kind, body in _elements(memoryview(content)[_HEADER_BYTES:], order):
        if kind == _COMPRESSED:
            unpacked = zlib.decompressobj().decompress(body, room + 1)
            room -= len(unpacked)
            if room < 0:
                raise InputError(f"{origin}: unpacks to more than {MAX_BYTES >> 20} MB")
            zlib.decompress(body)  # Its size is now known to be safe; this checks the checksum.
            [(kind, body)] = _elements(memoryview(unpacked), order)
        if kind != _MATRIX:
            raise ValueError
        yield from _arrays(origin, body, order, "")


def _elements(data: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    """Yield the type and the bytes of each element in turn."""
    start = 0
    while start < len(data):
        kind, size = struct.unpack_from(f"{order}II", data, start)
        # An element of up to four bytes shares its tag's eight.
        kind, size, tag = (kind & 0xFFFF, kind >> 16, 4) if kind >> 16 else (kind, size, 8)
        stop = start + tag + size
        if stop > len(data) or kind == 0:
            raise ValueError
        yield kind, data[start + tag : stop]
        start = stop if kind == _COMPRESSED else stop + -(tag + size) % 8


def _arrays(
    origin: str, body: memoryview, order: str, path: str
) -> Iterator[tuple[str, Array | None]]:
    """Yield the array of one matrix element, or those of its fields if it is a struct."""
    if not body:
        return
    parts = _elements(body, order)

    def numbers() -> Array:
        kind, data = next(parts, (0, body))
        return np.frombuffer(data, order + _STORAGE[kind])

    flags = int(numbers()[0])
    kind = flags & 0xFF
    shape = [] if kind == _OPAQUE else [int(side) for side in numbers()[:32]]
    name = path + numbers().tobytes().decode("latin-1")
    if kind in _NUMERIC and not flags & _LOGICAL_FLAG:
        check_size(f"{origin}, variable {name!r}", math.prod(shape))
        values = numbers()
        if flags & _COMPLEX_FLAG:
            values = values.astype(complex)
            values.imag = numbers()
        if name:
            yield name, values.reshape(shape, order="F")
    elif kind == _STRUCT and math.prod(shape) == 1 and name.count(".") < _MAX_DEPTH:
        step, names = int(numbers()[0]), numbers().tobytes().decode("latin-1")
        for start, (_, member) in zip(range(0, len(names), step), parts, strict=True):
            field = names[start : start + step].split("\0")[0]
            yield from _arrays(origin, member, order, f"{name}.{field}")
    else:
        yield name, None
