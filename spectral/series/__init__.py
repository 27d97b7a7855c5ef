"""Eigenfunction series for u: forward in time, backward, and for a user's matrices.

Those are `solution`, `backward` and `system`. Each takes an `expansion` of the data and the
`multipliers` of the modes to `summation`. `grid` and `plot` evaluate and draw the result.
"""

from spectral.series.backward import BackwardSolution, reconstruct
from spectral.series.solution import Solution, solve
from spectral.series.system import solve_system

__all__ = ["BackwardSolution", "Solution", "reconstruct", "solve", "solve_system"]
