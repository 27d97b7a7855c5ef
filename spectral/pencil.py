"""The eigenpairs of a user's stiffness and mass matrices, with their defect."""

from typing import Any

import numpy as np

from spectral.arguments import Array, real_array, real_number
from spectral.errors import InputError
from spectral.landmarks import EPS

MAX_UNKNOWNS = 6000


class Pencil:
    """K V = M V Λ with VᵀM V = I, by a dense solver."""

    def __init__(self, stiffness: Any, mass: Any) -> None:
        from scipy import linalg

        K = _symmetric("stiffness", stiffness)
        self.mass = np.eye(len(K)) if mass is None else _symmetric("mass", mass)
        if self.mass.shape != K.shape:
            raise InputError(f"mass has shape {self.mass.shape}, but stiffness has {K.shape}")
        try:
            eigenvalues, self.vectors = linalg.eigh(K, self.mass)
        except linalg.LinAlgError:
            raise InputError("mass must be positive definite; it is not") from None
        rounding = 8 * EPS * np.sqrt(len(K)) * np.abs(eigenvalues).max()
        if eigenvalues[0] < -rounding:
            raise InputError(
                f"stiffness must be positive (semi-)definite; it has the eigenvalue "
                f"{eigenvalues[0]:.3g}. K is the matrix of −Δ, not of Δ"
            )
        # What is taken as zero here stays in the residual, and so in the error estimate.
        self.eigenvalues = np.where(eigenvalues > rounding, eigenvalues, 0.0)
        self._residual = self.vectors.T @ K @ self.vectors - np.diag(self.eigenvalues)
        self._skew = _norm(self.vectors.T @ self.mass @ self.vectors - np.eye(len(K)))
        self._defects: dict[float, float] = {}
        self.row_norms = np.linalg.norm(self.vectors, axis=1)
        self.column_sums = np.abs(self.vectors).sum(axis=0)
        self.typical_entry = float(np.sqrt(np.mean(self.vectors[:, 0] ** 2)))

    def defect(self, floor: float) -> float:
        """Return the relative change of the pencil for which the eigenpairs are exact.

        Eigenvalues below `floor` hardly act on the solution, and count as that large.
        """
        if floor not in self._defects:
            weights = (self.eigenvalues + floor) ** -0.5
            scaled = _norm(weights[:, None] * self._residual * weights)
            self._defects[floor] = scaled + self._skew + 4 * EPS
        return self._defects[floor]


def _norm(matrix: Array) -> float:
    """Return a bound on the 2-norm of a symmetric matrix."""
    return float(min(np.linalg.norm(matrix), np.linalg.norm(matrix, 1)))


def _symmetric(name: str, given: Any) -> Array:
    if max(getattr(given, "shape", ()), default=0) > MAX_UNKNOWNS:
        raise InputError(f"{name} has shape {given.shape}; the limit is {MAX_UNKNOWNS:,} unknowns")
    matrix = real_array(name, given.toarray() if hasattr(given, "toarray") else given)
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or not matrix.size:
        raise InputError(f"{name} must be a square matrix; got shape {matrix.shape}")
    real_number(f"the largest entry of {name}", np.abs(matrix).max(), 1e-60, 1e60)
    skew = np.abs(matrix - matrix.T)
    if skew.max() > 64 * EPS * np.abs(matrix).max():
        i, j = np.unravel_index(skew.argmax(), skew.shape)
        raise InputError(
            f"{name} must be symmetric; entries ({i}, {j}) and ({j}, {i}) differ by "
            f"{skew.max():.3g}. Remove Dirichlet unknowns rather than overwriting their rows"
        )
    return (matrix + matrix.T) / 2
