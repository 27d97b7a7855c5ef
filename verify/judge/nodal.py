"""Values on a space-time mesh, and their discrete norms."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from spectral.arguments import Array

NORMS = ("max", "L2", "H1")
#: The suffix of a norm that is maximised over all times of the mesh, instead of taken at T.
ALL_TIMES = "-all"
ALL_NORMS = (*NORMS, *(name + ALL_TIMES for name in NORMS))


@dataclass(frozen=True, eq=False)
class Nodal:
    """u[time, x[, y[, z]]] on N + 1 equally spaced nodes a side, ends included.

    The sum or difference of two lives on the coarser mesh.
    """

    t: Array
    u: Array

    @property
    def N(self) -> int:
        """The number of intervals a side."""
        return int(self.u.shape[1]) - 1

    @property
    def final(self) -> "Nodal":
        """The values at T alone."""
        return Nodal(self.t[-1:], self.u[-1:])

    @property
    def size(self) -> float:
        """The largest absolute value."""
        return float(np.abs(self.u).max())

    def norm(self, name: str, sides: tuple[float, ...]) -> float:
        """Return the largest over the times of one of `NORMS`, by the trapezoidal rule."""
        size = self.size
        if name == "max" or size == 0:
            return size
        unit, steps = self.u / size, [side / self.N for side in sides]
        squares = _integral(unit**2, steps, self.N)
        for axis, step in enumerate(steps if name == "H1" else (), start=1):
            squares += _integral((np.diff(unit, axis=axis) / step) ** 2, steps, self.N)
        return size * float(np.sqrt(squares.max()))

    def on(self, t: Array, N: int) -> "Nodal":
        """Return the values on another mesh; exactly, if this one contains it."""
        u = self.u if np.array_equal(t, self.t) else self._at_times(t)
        for axis in range(1, u.ndim):
            u = _on_nodes(u, N, axis)
        return Nodal(t, u)

    def __add__(self, other: "Nodal") -> "Nodal":
        t, N = min(self.t, other.t, key=len), min(self.N, other.N)
        return Nodal(t, self.on(t, N).u + other.on(t, N).u)

    def __sub__(self, other: "Nodal") -> "Nodal":
        return self + other * -1

    def __mul__(self, factor: float) -> "Nodal":
        return Nodal(self.t, factor * self.u)

    def _at_times(self, t: Array) -> Array:
        position = np.interp(t, self.t, np.arange(len(self.t)))
        before = np.floor(position).astype(int)
        after = np.minimum(before + 1, len(self.t) - 1)
        weight = (position - before).reshape(-1, *[1] * (self.u.ndim - 1))
        return (1 - weight) * self.u[before] + weight * self.u[after]


def _on_nodes(u: Array, N: int, axis: int) -> Array:
    given = u.shape[axis] - 1
    if given % N == 0:
        return np.take(u, np.arange(0, given + 1, given // N), axis=axis)
    from scipy.interpolate import make_interp_spline

    spline = make_interp_spline(np.linspace(0, 1, given + 1), u, k=min(5, given), axis=axis)
    return spline(np.linspace(0, 1, N + 1))


def _integral(values: Any, steps: list[float], N: int) -> Array:
    """Integrate over space: nodal values by trapezoids, values on intervals by midpoints."""
    for step in reversed(steps):
        on_nodes = values.shape[-1] == N + 1
        values = np.trapezoid(values, dx=step) if on_nodes else step * values.sum(axis=-1)
    return values
