"""The continuous problem and its reference solution."""

from spectral.errors import AccuracyError, InputError
from spectral.problem import Problem
from spectral.result import Estimate, Modes

__all__ = ["AccuracyError", "Estimate", "InputError", "Modes", "Problem"]
