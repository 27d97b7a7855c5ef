"""Products of sines (Dirichlet) or cosines (Neumann), and their numbering."""

import math
from collections.abc import Sized
from dataclasses import dataclass
from typing import Any

import numpy as np

from spectral.arguments import Array, brief, real_array, whole_number
from spectral.errors import InputError
from spectral.problem import Problem

MAX_MODES = 5_000_000
MAX_MODE_NUMBER = 10**12


@dataclass(frozen=True)
class Basis:
    """Mode numbers are integer arrays of shape (modes, dimension)."""

    sides: tuple[float, ...]
    neumann: bool

    @classmethod
    def of(cls, problem: Problem) -> "Basis":
        return cls(problem.sides, problem.boundary == "neumann")

    @property
    def lowest(self) -> int:
        """The lowest mode number along an axis."""
        return 0 if self.neumann else 1

    def eigenvalues(self, k: Array) -> Array:
        return ((k * np.pi / np.array(self.sides)) ** 2).sum(axis=1)

    def along(self, axis: int, numbers: Array, points: Array) -> Array:
        """Return the factors of the eigenfunctions along one axis, by point and mode number."""
        # Measuring from the nearer end makes the sines vanish exactly at both.
        side = self.sides[axis]
        far = points > side / 2
        phase = np.outer(np.where(far, side - points, points) * (np.pi / side), numbers)
        values = np.cos(phase, out=phase) if self.neumann else np.sin(phase, out=phase)
        values[far] *= np.where(numbers % 2 == self.lowest, 1.0, -1.0)
        return values

    def block(self, counts: tuple[int, ...]) -> Array:
        """Return all modes among the first `counts` along each axis, the last axis fastest."""
        return np.indices(counts).reshape(len(counts), -1).T + self.lowest

    def first(self, count: int) -> Array:
        """Return the `count` modes of lowest eigenvalue, in order."""
        if len(self.sides) == 1:
            return self.block((count,))
        sides = np.array(self.sides)
        ground = (self.lowest / sides) ** 2
        excess = 1 / sides.max() ** 2
        while True:
            tops = np.floor(sides * np.sqrt(ground + excess) + 1e-9).astype(int)
            k = self.block(tuple(tops + 1 - self.lowest))
            above_ground = ((k**2 - self.lowest) / sides**2).sum(axis=1)
            if np.count_nonzero(above_ground <= excess) >= count:
                return k[np.argsort(above_ground, kind="stable")[:count]]
            excess *= 1.5

    def select(self, modes: Any) -> Array:
        """Return the modes that a user named by a count or by a list."""
        if isinstance(modes, str) or not isinstance(modes, Sized) or getattr(modes, "ndim", 1) == 0:
            return self.first(whole_number("modes", modes, 1, MAX_MODES))
        check_count("modes", modes)
        k = real_array("modes", modes)
        dimension = len(self.sides)
        if k.shape[1:] != (dimension,) and (k.ndim, dimension) != (1, 1):
            entries = "mode numbers" if dimension == 1 else f"tuples of {dimension} mode numbers"
            raise InputError(f"modes must be a count or a list of {entries}; got {brief(modes)}")
        for bad in k[(k % 1 != 0) | (k < self.lowest) | (k > MAX_MODE_NUMBER)][:1]:
            shown = int(bad) if bad.is_integer() else bad
            whole_number("a mode number k", shown, self.lowest, MAX_MODE_NUMBER)
        return k.astype(np.int64).reshape(-1, dimension)

    def mean_squares(self, k: Array) -> Array:
        """Return the mean of the square of each eigenfunction."""
        return np.where(k == 0, 1.0, 0.5).prod(axis=1)


def check_count(name: str, entries: Sized) -> None:
    """Refuse an empty or absurdly long list before it is expanded."""
    try:
        count: float = len(entries)
    except OverflowError:
        count = math.inf
    if not 1 <= count <= MAX_MODES:
        raise InputError(f"{name} must have 1 to {MAX_MODES:,} entries; got {count:,}")
