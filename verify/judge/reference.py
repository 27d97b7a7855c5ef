"""The reference solution on a scheme's meshes, and what no scheme can do better than."""

from functools import cached_property

import numpy as np

import spectral
from spectral import Problem
from spectral.arguments import Array
from spectral.errors import best_effort
from spectral.landmarks import EPS
from verify.judge.nodal import Nodal
from verify.judge.runs import Level


class Reference:
    """Errors against `spectral.solve`. Where that misses its tolerance, its best result counts."""

    def __init__(self, problem: Problem, precision: float = 0) -> None:
        """`precision` is the last digit of the values to be judged, if they were rounded."""
        self.problem, self._precision = problem, precision
        self._solution = spectral.solve(problem)
        self._known: list[tuple[Nodal, Nodal]] = []

    def error(self, values: Nodal) -> Nodal:
        """Return `values` less the reference."""
        return values - self._on(values.t, values.N)[0]

    def uncertainty(self, values: Nodal) -> float:
        """Return the largest error estimate of the reference on the mesh of `values`."""
        return self._on(values.t, values.N)[1].size

    @cached_property
    def scale(self) -> float:
        """The size of the solution."""
        intervals = {1: 31, 2: 11, 3: 7}[len(self.problem.sides)]
        return self._on(self.problem.T * np.linspace(0, 1, 5), intervals)[0].size

    def rounding(self, level: Level) -> float:
        """Return the rounding to expect of M solves with a condition number of about N²."""
        return self._precision / 2 + EPS * self.scale * (10 + 0.02 * level.N**2 * level.M)

    def _on(self, t: Array, N: int) -> tuple[Nodal, Nodal]:
        for value, error in self._known:
            if value.N % N == 0 and np.isin(t, value.t).all():
                return value.on(t, N), error.on(t, N)
        times, *nodes = np.ix_(t, *(np.linspace(0, side, N + 1) for side in self.problem.sides))
        estimate = best_effort(self._solution, *nodes, times)
        self._known.append((Nodal(t, estimate.value), Nodal(t, estimate.error)))
        return self._known[-1]
