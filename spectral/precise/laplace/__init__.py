"""Constant μ by Laplace inversion. It shares only the problem statement with the other routes."""

from spectral.precise.laplace.inversion import Inversion, invert_laplace

__all__ = ["Inversion", "invert_laplace"]
