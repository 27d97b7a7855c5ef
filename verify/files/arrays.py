"""Named arrays as the bytes of a file, which are the same in every run."""

import io
from collections.abc import Mapping
from typing import Any

import numpy as np

#: A .mat file starts with 116 bytes of free text, in which SciPy writes the time and the platform.
_MAT_HEADER = b"MATLAB 5.0 MAT-file, written by fracverify".ljust(116)


def npz_bytes(variables: Mapping[str, Any]) -> bytes:
    """Return a NumPy archive. NumPy gives its entries a fixed date."""
    np.savez(file := io.BytesIO(), **variables)
    return file.getvalue()


def mat_bytes(variables: Mapping[str, Any], *, vectors: str = "row") -> bytes:
    """Return a MATLAB file, in which `vectors` are each a "row" or a "column"."""
    from scipy.io import savemat

    savemat(file := io.BytesIO(), variables, oned_as=vectors)
    return _MAT_HEADER + file.getvalue()[len(_MAT_HEADER) :]
