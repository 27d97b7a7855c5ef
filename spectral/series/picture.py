"""The grid on which a solution is drawn."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from spectral.arguments import Array
from spectral.errors import AccuracyError
from spectral.figures.field import MOST_CURVES, draw_field
from spectral.grid import tensor_grid
from spectral.problem import Problem
from spectral.result import Estimate

if TYPE_CHECKING:
    from matplotlib.figure import Figure

#: Points along a curve, and along each side of a colour map.
_ON_CURVE, _ON_MAP = 201, 41
#: Times that each get a curve, or a colour map.
_CURVES, _MAPS = 5, 3


def draw_solution(u: Callable[..., Estimate], problem: Problem, given: dict[str, Any]) -> "Figure":
    """Draw u on the points that are `given` by axis; None stands for a default."""
    grid = tensor_grid(problem, **given | _defaults(problem, given))
    times, *points = np.ix_(*grid.values())
    values, title = within_or_best(u, *points, times)
    return draw_field(grid, values.value, values.error, title=title)


def within_or_best(u: Callable[..., Estimate], *arguments: Array) -> tuple[Estimate, str]:
    """Return values of u, and a warning if they miss their tolerance."""
    try:
        return u(*arguments), ""
    except AccuracyError as refusal:
        if not isinstance(refusal.best, Estimate):
            raise
        return refusal.best, "The error estimate is above rtol"


def history_times(problem: Problem, count: int = _ON_MAP) -> Array:
    """Return times for a curve in t. They crowd toward 0, where u may behave like a power."""
    return problem.T * np.linspace(0, 1, count) ** 2


def _defaults(problem: Problem, given: dict[str, Any]) -> dict[str, Array]:
    """Fill in the axes of space until two have many points, and cut the rest in the middle."""
    missing = [axis for axis in problem.axes if given[axis] is None]
    long = sum(_count(given[axis]) > MOST_CURVES for axis in problem.axes)
    spanned = missing[: max(2 - long, 0)]
    long += len(spanned)
    found = {}
    for axis, side, origin in zip(problem.axes, problem.sides, problem.origins, strict=True):
        if axis in missing:
            count = _ON_CURVE if long == 1 else _ON_MAP
            found[axis] = origin + side * (
                np.linspace(0, 1, count) if axis in spanned else np.array([0.5])
            )
    if given["t"] is None:
        snapshots = np.linspace(0, problem.T, _CURVES if long == 1 else _MAPS)
        found["t"] = snapshots if long else history_times(problem)
    return found


def _count(points: Any) -> int:
    return np.asarray(points, dtype=object).size
