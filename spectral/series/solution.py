"""The reference solution u(x, t)."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from spectral.arguments import Array, common_shape, points_in, real_number
from spectral.errors import AccuracyError, InputError
from spectral.function import Function
from spectral.modes import MAX_VALUES
from spectral.problem import Problem, require_problem
from spectral.result import Estimate
from spectral.series.data import Data
from spectral.series.summation import Multipliers, Summation
from spectral.volterra.response import Response

#: Takes points[pair, axis] and times[pair] to u, its error and the size to judge that by.
Evaluator = Callable[[Array, Array], tuple[Array, Array, Array]]


class Solution:
    """u as a function: call it as u(x, t), or u(x, y, t) and u(x, y, z, t) in a box.

    The arguments broadcast. The result is an array whose `error` estimates the absolute error,
    truncation of the series included. A call raises `AccuracyError` if that is above `rtol` times
    the size of the solution.
    """

    def __init__(self, problem: Problem, evaluator: Evaluator, rtol: float) -> None:
        self.problem, self.rtol, self._evaluator = problem, rtol, evaluator

    def __repr__(self) -> str:
        return f"Solution({self.problem!r}, rtol={self.rtol:g})"

    def __call__(self, *coordinates: Any) -> Estimate:
        names, ends = (*self.problem.axes, "t"), (*self.problem.sides, self.problem.T)
        if len(coordinates) != len(names):
            raise InputError(f"call it with {', '.join(names)}; got {len(coordinates)} argument(s)")
        arrays = list(map(points_in, names, coordinates, ends))
        shape = common_shape(arrays)
        if np.prod(shape, dtype=float) > MAX_VALUES:
            raise InputError(f"a grid of shape {shape} exceeds the limit of {MAX_VALUES:,} values")
        *space, times = (np.broadcast_to(array, shape).ravel() for array in arrays)
        value, error, scale = self._evaluator(np.stack(space, axis=1), times)
        result = Estimate(value.reshape(shape), error.reshape(shape))
        if not np.all(error <= self.rtol * scale):
            relative = np.nan_to_num(error / np.maximum(scale, 1e-300), nan=np.inf)
            raise AccuracyError(
                f"u at t = {times[relative.argmax()]:.12g} has an estimated relative error of "
                f"{relative.max():.1e}, above rtol = {self.rtol:g}; the data are too rough for "
                f"the series to do better, so raise rtol to {2 * relative.max():.0e}",
                result,
            )
        return result


def solve(problem: Problem, *, rtol: float = 1e-10) -> Solution:
    """Return the solution of `problem` as a function of x and t, with error estimates.

    Examples
    --------
    >>> u = solve(Problem(alpha=0.5, mu="1 + t", initial="sin(pi*x)"))(0.5, [0, 1])
    >>> print(u.value.round(9), u.error.max() < 1e-10)
    [1.         0.52069027] True
    """
    rtol = real_number("rtol", rtol, 0, 1, strict=True)
    return Solution(problem, forward_series(problem, require_problem(problem).initial, rtol), rtol)


def forward_series(problem: Problem, initial: Function, rtol: float) -> Summation:
    """Return the series for the solution that starts from `initial`."""
    data = Data(problem, initial)
    return Summation(data, partial(_forward, response_to(data, rtol)), rtol)


def response_to(data: Data, rtol: float) -> Response:
    """Return the modal solver for every eigenvalue that the series may need."""
    rtol = max(rtol / 100, 1e-12)
    return Response(data.problem, data.forcing, data.eigenvalue_range, rtol, interpolate=True)


def _forward(response: Response, times: Array, eigenvalues: Array, _: float) -> Multipliers:
    read = response.read(times, eigenvalues)
    return Multipliers(read.E, read.E_error, read.values, read.errors, read.source_scale)
