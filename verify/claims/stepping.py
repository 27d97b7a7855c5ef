"""Running the scheme under test, and reading its output in the sine basis."""

from collections.abc import Callable
from typing import Any

import numpy as np

import fdm
from spectral import InputError, Problem
from spectral.arguments import Array, brief

#: The grading of `fdm.solve`, and the one assumed of another scheme.
GRADING = 2

Scheme = Callable[[Problem, int, int], Any]


class SchemeError(Exception):
    """The scheme raised, or returned something other than nodal values."""


class NoTrajectoryError(Exception):
    """A claim needs every time level, and the scheme returns only the last."""


class Stepper:
    """A scheme, by default whatever `fdm.solve` is when it is called."""

    def __init__(self, scheme: Scheme | None) -> None:
        if scheme is not None and not callable(scheme):
            raise InputError(f"scheme must be a function (problem, N, M); got {brief(scheme)}")
        self._scheme = scheme
        self.is_own = scheme is None

    def final_state(self, problem: Problem, N: int, M: int) -> Array:
        """Return the values at T on the interior nodes."""
        return self._run(problem, N, M)[1][-1]

    def final_coefficients(self, problem: Problem, N: int, M: int, k: Array) -> Array:
        """Return the sine coefficients k of the final state."""
        return sine_coefficients(self.final_state(problem, N, M), k)

    def trajectory(self, problem: Problem, N: int, M: int) -> tuple[Array, Array]:
        """Return the times, and the interior values with a row for each."""
        t, u = self._run(problem, N, M)
        if t is None or len(t) < 2:
            raise NoTrajectoryError("the scheme returns only its final state")
        return t, u

    def _run(self, problem: Problem, N: int, M: int) -> tuple[Array | None, Array]:
        level = f"at N = {N}, M = {M} the scheme"
        try:
            output = (self._scheme or fdm.solve)(problem, N, M)
            t = getattr(output, "t", None)
            u = np.atleast_2d(np.asarray(getattr(output, "u", output), dtype=float))
        except InputError:
            raise
        except Exception as error:
            raise SchemeError(f"{level} raised {type(error).__name__}: {error}") from error
        if u.ndim != 2 or u.shape[1] not in (N - 1, N + 1):
            raise SchemeError(f"{level} returned the shape {u.shape}")
        if not np.isfinite(u[-1]).all():
            raise SchemeError(f"{level} returned NaN or infinity")
        return t, u if u.shape[1] < N else u[:, 1:-1]


def sine_coefficients(interior: Array, k: Array) -> Array:
    """Return the coefficients of sin(kπx/l) in values on the interior nodes (the last axis)."""
    N = interior.shape[-1] + 1
    return interior @ np.sin(np.outer(np.arange(1, N), k) * (np.pi / N)) * (2 / N)


def discrete_eigenvalues(problem: Problem, N: int) -> Array:
    """Return the eigenvalues of the second difference on N intervals, for k = 1, ..., N − 1."""
    return (2 * N / problem.length * np.sin(np.arange(1, N) * (np.pi / (2 * N)))) ** 2
