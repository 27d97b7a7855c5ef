"""Low-rank approximation of a matrix by a few of its own rows."""

import numpy as np

from spectral.arguments import Array


def skeleton(matrix: Array, tolerance: float) -> tuple[Array, Array]:
    """Return `rows` and `shapes` with matrix ≈ shapes @ matrix[rows], entry by entry.

    Elimination with complete pivoting keeps the shapes of size about one.
    """
    rest = matrix.copy()
    rows, columns = [], []
    for _ in range(min(matrix.shape)):
        row, column = np.unravel_index(np.abs(rest).argmax(), rest.shape)
        if abs(rest[row, column]) <= tolerance:
            break
        rows.append(row)
        columns.append(rest[:, column] / rest[row, column])
        rest -= np.outer(columns[-1], rest[row])
    if not rows:
        return np.zeros(1, dtype=int), np.zeros((matrix.shape[0], 1))
    lower = np.stack(columns, axis=1)
    return np.array(rows), np.linalg.solve(lower[rows].T, lower.T).T
