"""Eigenfunction series for u, forward and backward in time."""

from spectral.series.backward import Reconstruction, reconstruct
from spectral.series.solution import Solution, solve

__all__ = ["Reconstruction", "Solution", "reconstruct", "solve"]
