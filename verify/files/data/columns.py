"""Decide which columns of a table are x and the values."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from spectral.arguments import brief, suggestion
from spectral.errors import InputError
from verify.files.data import names
from verify.files.data.grid import is_monotone, nodes_at
from verify.files.data.matrix import Matrix, option
from verify.files.data.spelling import stands_for_number
from verify.files.data.text_table import counts_rows, runs_on

Columns: TypeAlias = str | int | Sequence[str | int] | None
_COUNTER_NOTE = "The first column counts the rows and was left out."


def select_columns(matrix: Matrix, columns: Columns, length: float) -> Matrix:
    """Return the finite columns x and values, or the values alone."""
    if matrix.values.ndim > 2:
        raise InputError(
            f"{matrix.origin}: has shape {matrix.values.shape}; expected one or two columns"
        )
    if columns == "all":
        return matrix.rearranged(lambda cells: cells.reshape(-1, 1)).finite()
    rows, width = matrix.values.shape
    if rows < width and rows <= 3 and names.value_among(matrix.names) is None:
        matrix = matrix.rearranged(np.transpose)
    if columns is not None:
        return _labelled(matrix.columns(_requested(matrix, columns)).finite())
    return _inferred(matrix, length)


def _labelled(matrix: Matrix) -> Matrix:
    """Mark the first of two columns as known to be x."""
    return replace(matrix, names=("x", "psi")[-matrix.values.shape[1] :])


def _requested(matrix: Matrix, columns: Columns) -> list[int]:
    given = columns.split(",") if isinstance(columns, str) else columns
    keys = [str(key).strip() for key in (given if isinstance(given, Sequence) else [given])]
    chosen = [_index_of(matrix, key) for key in keys[:3]]
    if not 1 <= len(set(chosen)) == len(keys) <= 2:
        raise InputError(
            f"columns must name x and the values, or the values alone; got {brief(columns)}"
        )
    return chosen


def _index_of(matrix: Matrix, key: str) -> int:
    width = matrix.values.shape[1]
    if key.isdecimal() and len(key) < 9 and 1 <= int(key) <= width:
        return int(key) - 1
    for spell in (str, names.stem):
        found = [i for i, name in enumerate(matrix.names) if spell(name) == spell(key) != ""]
        if len(found) == 1 and not key.isdecimal():
            return found[0]
    header = f", named {names.listed(matrix.names)}" if matrix.names else ""
    raise InputError(
        f"{matrix.origin}: has no column {brief(key)}{suggestion(key, matrix.names)}; "
        f"its columns are 1 to {width}{header}"
    )


def _inferred(matrix: Matrix, length: float) -> Matrix:
    width = matrix.values.shape[1]
    if width == 1:
        return matrix.finite()
    x, value = names.position_among(matrix.names), names.value_among(matrix.names)
    if x is not None and value is not None:
        if width > 2:
            pair = names.listed([matrix.names[x], matrix.names[value]])
            matrix = matrix.noting(f"Of {width} columns, {pair} were read.")
        return _labelled(matrix.columns([x, value]).finite())
    if x != 0 and _COUNTER_NOTE not in matrix.notes and _is_counter(matrix, length):
        rest = matrix.columns(list(range(1, width)))
        return _inferred(rest.noting(_COUNTER_NOTE), length)
    if width == 2 and x is None and (value == 0 or not matrix.names) and _is_text(matrix, 1):
        return matrix.columns([0]).finite()
    if width == 2:
        if x is None:
            return _pair(matrix.finite(), value, length)
        return _labelled(matrix.columns([x, 1 - x]).finite())
    labels = np.isnan(matrix.values).all(axis=0)
    if labels.any() and width - labels.sum() >= 2:
        return _inferred(matrix.columns(np.flatnonzero(~labels).tolist()), length)
    if matrix.lines is not None and x is None and runs_on(matrix.values.ravel(), width, 0.6):
        joined = matrix.rearranged(lambda cells: cells.reshape(-1, 1))
        return joined.noting(f"Lines of {width} values were joined into one list.")
    header = f" ({names.listed(matrix.names)})" if matrix.names else ""
    raise matrix.refusal(
        (0, 0),
        f"it is ambiguous which of the {width} columns{header} are x and the values; "
        f"choose with {option('columns')}, such as 1,2",
    )


def _is_text(matrix: Matrix, column: int) -> bool:
    """Return whether a column holds remarks, rather than numbers or gaps for them."""
    if matrix.faults is None or np.isfinite(matrix.values[:, column]).any():
        return False
    return any(t.isalpha() and not stands_for_number(t) for t in matrix.faults[:, column])


def _is_counter(matrix: Matrix, length: float) -> bool:
    """Tell a first column that counts the rows from an x that happens to be 0, 1, 2, …."""
    first = matrix.values[:, 0]
    if not counts_rows(first) or nodes_at(first, length) is not None:
        return False
    named = bool(matrix.names) and names.stem(matrix.names[0]) in names.COUNTER
    return named or matrix.values.shape[1] > 2


def _pair(matrix: Matrix, value: int | None, length: float) -> Matrix:
    """Order two columns of which neither is named x."""
    if value is not None:
        return matrix.columns([1 - value, value])
    first, second = matrix.values.T
    if not is_monotone(first) and is_monotone(second) and nodes_at(np.sort(second), length):
        return matrix.columns([1, 0]).noting("The second column is the grid, so it was read as x.")
    return matrix
