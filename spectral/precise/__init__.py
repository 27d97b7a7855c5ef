"""The mode equations in high precision, by two routes that check one another."""

from spectral.precise.laplace import Inversion, invert_laplace
from spectral.precise.solver import solve_precisely

__all__ = ["Inversion", "invert_laplace", "solve_precisely"]
