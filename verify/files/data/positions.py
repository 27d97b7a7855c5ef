"""Check and order the positions of a file's values."""

import numpy as np

from spectral.arguments import Array
from verify.files.data.grid import is_monotone, last_digit, nodes_at, tolerance
from verify.files.data.matrix import Matrix, option


def ordered(table: Matrix, length: float) -> Matrix:
    """Return the rows (x, value) with x ascending in [0, length] and no x repeated."""
    x = table.values[:, 0]
    _require_inside(table, length)
    order = np.argsort(x, kind="stable")
    result = _without_repeats(table.rearranged(lambda cells: cells[order], table.names))
    if is_monotone(x):
        return result
    if table.names[:1] != ("x",) and nodes_at(result.values[:, 0], length) is None:
        direction = np.sign(np.diff(x))
        turn = int(np.argmax(direction == -direction[direction != 0][0])) + 1
        raise table.refusal(
            (turn, 0),
            f"x = {x[turn]:.12g} is out of order, so the column may not be x; "
            f"to have the rows sorted, name the columns with {option('columns')}, such as 1,2",
        )
    return result.noting("The rows were sorted by x.")


def snapped_to_ends(x: Array, length: float) -> Array:
    """Return ascending `x` with a first or last position that means an end set to that end."""
    slack = _slack(x, length)
    snapped = x.clip(0, length)
    if x[0] <= 1e-12 * length:
        snapped[0] = 0
    if length - x[-1] <= slack[-1]:
        snapped[-1] = length
    return snapped


def _slack(x: Array, length: float) -> Array:
    """Return how far rounding may have moved each position."""
    return np.maximum(
        tolerance(x, length, length / len(x)), np.minimum(last_digit(x) / 2, length / 1000)
    )


def _require_inside(table: Matrix, length: float) -> None:
    x = table.values[:, 0]
    outside = (x < -1e-7 * length) | (x > length + _slack(x, length))
    if outside.any():
        row = int(outside.argmax())
        raise table.refusal(
            (row, 0),
            f"x = {x[row]:.12g} is outside [0, {length:.12g}]; the column runs from {x.min():.6g} "
            f"to {x.max():.6g}. Check its unit and the problem's length, or choose other "
            f"columns with {option('columns')}",
        )


def _without_repeats(table: Matrix) -> Matrix:
    x, values = table.values.T
    repeats = np.flatnonzero(x[1:] == x[:-1]) + 1
    for row in repeats[values[repeats] != values[repeats - 1]][:1]:
        raise table.refusal(
            (row, 0),
            f"x = {x[row]:.12g} repeats {table.place(row - 1, 0)} with another value "
            f"({values[row]:.12g} against {values[row - 1]:.12g}); keep one value for each x, "
            "or write x with more digits",
        )
    if not repeats.size:
        return table
    kept = table.rearranged(lambda cells: np.delete(cells, repeats, axis=0), table.names)
    return kept.noting(f"Repeated rows were left out, the first at {table.place(repeats[0], 0)}.")
