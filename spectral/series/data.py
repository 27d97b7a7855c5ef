"""A state and the source as columns of coefficients, cut off after more and more modes."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from spectral.arguments import Array
from spectral.function import Function
from spectral.problem import Problem
from spectral.projection import separate_source, separate_state
from spectral.space.basis import Basis
from spectral.space.profiles import Profiles
from spectral.volterra.forcing import Forcing

_MOST_MODES = {1: 4**9, 2: 1100**2, 3: 130**3}
_MOVING_MODES = 64
#: The modes beyond a truncation are sampled at these multiples of its wavenumber.
SHELLS = np.sqrt(2.0) ** np.arange(5)
_FAR = 16.0


@dataclass(frozen=True)
class Truncation:
    """A block of modes, with the coefficients inside it and the 2-norm of those beyond.

    `occupancy` is the share of the highest modes that carry the coefficients of each column.
    """

    counts: tuple[int, ...]
    eigenvalues: Array
    coefficients: Array
    remainder: Array
    occupancy: Array
    beyond: Array


class Data:
    """Column 0 is the state; the others are the profiles of the source.

    `noise` is the error of a coefficient of the state, and `source_noise` that of the source
    relative to its size.
    """

    def __init__(self, problem: Problem, state: Function) -> None:
        self.problem, self.state, self.basis = problem, state, Basis.of(problem)
        separation = separate_state(problem, state)
        values = separation.profiles.values * separation.factors(np.array(problem.T))
        self.profiles = [Profiles(self.basis, separation.profiles.edges, values)]
        self.size, self.noise = separation.size, separation.error * separation.size
        self.forcing, self.source_noise, self.neglected = Forcing.none(problem.T), 0.0, 0.0
        if not problem.source.is_zero:
            separation, self.forcing = separate_source(problem, _MOVING_MODES)
            self.profiles.append(separation.profiles)
            self.source_noise, self.neglected = separation.error, separation.neglected
        self.ladder = _ladder(problem.sides, self.forcing)
        self._truncations: dict[int, Truncation] = {}

    @property
    def eigenvalue_range(self) -> Array:
        """The lowest and the highest eigenvalue that any truncation looks at."""
        lowest = self.basis.eigenvalues(self.basis.first(1))[0]
        corner = self.basis.eigenvalues(np.array([self.ladder[-1]]))[0]
        return np.array([lowest, max(corner, self._beyond(self.ladder[-1])[-1])])

    def truncation(self, level: int) -> Truncation:
        if level not in self._truncations:
            counts = self.ladder[level]
            k = self.basis.block(counts)
            parts = [profiles.coefficients(k) for profiles in self.profiles]
            rests = [p.remainder(counts, c) for p, c in zip(self.profiles, parts, strict=True)]
            self._truncations[level] = Truncation(
                counts,
                self.basis.eigenvalues(k),
                np.hstack(parts),
                np.concatenate(rests),
                _occupancy(k / counts, np.hstack(parts)),
                self._beyond(counts),
            )
        return self._truncations[level]

    @cached_property
    def potentials(self) -> list[Profiles]:
        """The sums of coefficient/λ_k over all modes, which are known only on an interval."""
        return [profiles.potentials() for profiles in self.profiles]

    @cached_property
    def potential_sizes(self) -> Array:
        """A bound on each potential, and on the terms that cancel in it."""
        sizes = [np.abs(profiles.values).max(axis=0) for profiles in self.profiles]
        return np.concatenate(sizes) * self.problem.length**2

    def _beyond(self, counts: tuple[int, ...]) -> Array:
        """Return the eigenvalues of the shells beyond a block, and one far beyond them."""
        sides, lowest = np.array(self.basis.sides), self.basis.lowest
        numbers = np.outer(np.append(SHELLS, _FAR), np.array(counts) + lowest)
        # The lowest mode of a shell leaves the block along one axis only.
        excess = ((numbers**2 - lowest) / sides**2).min(axis=1)
        return np.pi**2 * (np.sum(lowest / sides**2) + excess)


def _occupancy(position: Array, coefficients: Array) -> Array:
    """In a box, rough data fill only the modes near the axes, and the tail is that much smaller."""
    if position.shape[1] == 1:
        return np.ones(coefficients.shape[1])
    outermost = position.max(axis=1)
    shares = []
    for top in (1.0, 0.5):
        octave = np.abs(coefficients[(outermost > top / 2) & (outermost <= top)])
        octave = octave / np.maximum(octave.max(axis=0), 1e-300) + 1e-100
        shares.append(octave.mean(axis=0) ** 2 / (octave**2).mean(axis=0))
    return np.max(shares, axis=0)


def _ladder(sides: tuple[float, ...], forcing: Forcing) -> list[tuple[int, ...]]:
    """Return growing blocks of modes that reach about the same wavenumber along each axis."""
    ladder: list[tuple[int, ...]] = []
    columns = 1 + forcing.factors(np.array(forcing.T / np.e)).size
    most = _MOST_MODES[len(sides)] * min(1, 8 / columns)
    for power in range(2, 19, 2 if len(sides) == 1 else 1):
        counts = tuple(max(4, math.ceil(2**power * side / max(sides))) for side in sides)
        if math.prod(counts) > most:
            break
        ladder.append(counts)
    return ladder
