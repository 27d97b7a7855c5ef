"""The exact-in-time solution of a space-discrete problem, from its matrices."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from spectral.arguments import Array, brief, points_in, real_array, real_number
from spectral.errors import AccuracyError, InputError
from spectral.landmarks import EPS
from spectral.modes import MAX_VALUES
from spectral.pencil import Pencil
from spectral.problem import Problem, require_problem
from spectral.result import Estimate
from spectral.space.skeleton import skeleton
from spectral.volterra.forcing import EARLY_TIMES, Forcing, source_size
from spectral.volterra.response import Response

_LOAD_PROBES = 256
_LOAD_TOLERANCE = 2e-14


class SystemSolution:
    """The coefficient vector as a function of time; `eigenvalues` are those of the pencil.

    A call returns an array of shape (times, unknowns) whose `error` estimates the absolute error.
    """

    def __init__(
        self, problem: Problem, pencil: Pencil, initial: Array, load: Any, rtol: float
    ) -> None:
        self.problem, self.rtol, self.eigenvalues = problem, rtol, pencil.eigenvalues
        self._pencil, self._initial = pencil, initial
        forcing, shapes, self._load_noise = _separate_load(problem, load, initial.size)
        self._weights = pencil.vectors.T @ np.column_stack([pencil.mass @ initial, shapes])
        self._response = Response(problem, forcing, self.eigenvalues, max(rtol / 100, 1e-12))

    def __call__(self, times: Any) -> Estimate:
        t = points_in("times", times, self.problem.T)
        if t.size * self._initial.size > MAX_VALUES:
            raise InputError(f"{t.size:,} times exceed the limit of {MAX_VALUES:,} values")
        value, error = np.empty((2, t.size, self._initial.size))
        size = np.empty((t.size, 1))
        for i, time in enumerate(t.flat):
            value[i], error[i], size[i] = self._at(time)
        shape = (*t.shape, self._initial.size)
        result = Estimate(value.reshape(shape), error.reshape(shape))
        if not np.all(error <= self.rtol * size):
            raise AccuracyError(
                f"the estimated relative error is {np.max(error / (size + 1e-300)):.1e}, above "
                f"rtol = {self.rtol:g}; the matrices are ill-conditioned or the load is noisy, "
                "so raise rtol",
                result,
            )
        return result

    def _at(self, time: float) -> tuple[Array, Array, float]:
        pencil, initial = self._pencil, self._initial
        read = self._response.read(np.array([time]), self.eigenvalues)
        terms = read.values[0] * self._weights
        value = read.E[0] * initial + pencil.vectors @ terms.sum(axis=1)
        modal = (read.errors[0] * np.abs(self._weights)).sum(axis=1)
        modal += self._load_noise * read.source_scale[0] * pencil.column_sums
        # In the mass norm, the defect of the eigenpairs acts like a relative change of the data.
        reach = np.linalg.norm(self._weights[:, 1:], axis=1) * read.source_scale[0]
        size = np.linalg.norm(self._weights[:, 0]) + np.linalg.norm(reach)
        defect = 2 * pencil.defect(self.problem.T**-self.problem.alpha) * size * (time > 0)
        error = pencil.row_norms * (np.linalg.norm(modal) + defect)
        error += (read.E_error[0] + EPS) * np.abs(initial)
        largest = max(np.abs(initial).max(), np.abs(value).max(), size * pencil.typical_entry)
        return value, error, largest


def solve_system(
    problem: Problem,
    stiffness: Any,
    mass: Any = None,
    *,
    initial: Any = None,
    load: Any = None,
    rtol: float = 1e-8,
) -> SystemSolution:
    """Solve M ∂ₜᵅu + K u + μ(t) K u′ = b(t) exactly in time, to test a time-stepper on any mesh.

    Parameters
    ----------
    problem
        Gives α, μ, T and the breakpoints. Its source and initial state must be left at zero.
    stiffness, mass
        K and M, symmetric positive definite, dense or sparse, with the Dirichlet unknowns
        removed. K may be semi-definite, as with Neumann conditions. M defaults to the identity.
    initial
        The vector u(0); zero by default.
    load
        The assembled b: a vector, or a function of one time that returns it; zero by default.

    Examples
    --------
    >>> u = solve_system(Problem(alpha=0.5, mu="1 + t"), [[np.pi**2]], initial=[1])
    >>> print(u(1).value.round(9))
    [0.52069027]
    """
    rtol = real_number("rtol", rtol, 0, 1, strict=True)
    if not (require_problem(problem).source.is_zero and problem.initial.is_zero):
        raise InputError(
            "the matrices do not say where their unknowns lie: leave the problem's source and "
            "initial at zero, and pass the assembled vectors as load and initial"
        )
    pencil = Pencil(stiffness, mass)
    count = pencil.eigenvalues.size
    start = np.zeros(count) if initial is None else _vector("initial", initial, count)
    return SystemSolution(problem, pencil, start, load, rtol)


def _vector(name: str, values: Any, count: int) -> Array:
    vector = real_array(name, values)
    if vector.shape != (count,):
        raise InputError(f"{name} must have shape ({count},) to match; got {vector.shape}")
    return vector


def _entries(load: Any, count: int, rows: Array | slice, times: Array) -> Array:
    """Return some entries of the load at each of `times`, along a last axis."""
    vectors = []
    for time in times.ravel().tolist():
        try:
            given = load(time) if callable(load) else load
        except Exception as error:
            raise InputError(f"load({time:g}) raised {brief(error)}") from error
        vectors.append(_vector(f"load({time:g})" if callable(load) else "load", given, count)[rows])
    return np.reshape(vectors, (*times.shape, np.empty(count)[rows].size))


def _separate_load(problem: Problem, load: Any, count: int) -> tuple[Forcing, Array, float]:
    """Return b(t) as shapes times a few of its own entries, and the relative error of that."""
    if load is None:
        return Forcing.none(problem.T), np.empty((count, 0)), 0.0
    entries: Callable[..., Array] = partial(_entries, load, count)
    even = problem.T * (np.arange(_LOAD_PROBES) + np.sqrt(0.2)) / _LOAD_PROBES
    probes = np.union1d(even, problem.time_landmarks.peaks)
    times = np.append(problem.T * EARLY_TIMES, probes)
    snapshots = entries(slice(None), times).T
    # Times that the fit has not seen show whether it holds in between.
    between = entries(slice(None), (probes[1:] + probes[:-1]) / 2).T
    peaks = np.abs(snapshots).max(axis=0)
    size = source_size(times, peaks, problem.T) or float(np.abs(between).max())
    rows, shapes = skeleton(snapshots / np.maximum(peaks, size or 1), _LOAD_TOLERANCE)
    between /= np.abs(between).max(axis=0, initial=size or 1)
    misfit = np.abs(between - shapes @ between[rows]).max()
    forcing = Forcing(partial(entries, rows), size, problem.T, probes, True)
    return forcing, shapes, 2 * max(misfit, _LOAD_TOLERANCE)
