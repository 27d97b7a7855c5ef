"""Separation of variables by sampling: f(x, t) ≈ Σ_r φ_r(x) f(x_r, t).

The time factors are the function itself at a few points, so they keep its jumps and singularities
exactly, and a separable source has rank one without any symbolic work.
"""

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from spectral.arguments import Array
from spectral.errors import AccuracyError, InputError
from spectral.function import Function
from spectral.landmarks import Landmarks, find_landmarks
from spectral.panels import ORDER, Panels, resolve
from spectral.space.basis import Basis
from spectral.space.profiles import Profiles, nodes_of
from spectral.space.skeleton import skeleton
from spectral.volterra.forcing import source_size

TOLERANCE = 2e-14
_MAX_SAMPLES = {1: 3e6, 2: 2e7, 3: 3e7}
_MAX_WATCHED = 500_000
_ROUNDS = 8
_FIRST_WITNESSES = 12

Factors = Callable[[Array], Array]


class NotSeparable(AccuracyError):
    """No short sum of products on a tensor grid reproduces the function."""


@dataclass(frozen=True)
class Separation:
    """A function as `profiles` times `factors(times)`.

    `size` is its largest value and `error`, relative to that, estimates the error of any
    eigenfunction coefficient. `neglected` bounds the effect on u of modes that were left out.
    """

    profiles: Profiles
    factors: Factors
    size: float
    error: float
    neglected: float = 0.0


def separate(function: Function, basis: Basis, times: Array, T: float) -> Separation:
    """Separate `function`, checking it at `times` up to T.

    For a function of space alone, `times` is any one time.
    """
    sampler = _Sampler(function, basis, times, T)
    scattered = len(sampler.points)
    witnesses = list(enumerate(sampler.first_moments))
    for _ in range(_ROUNDS):
        points, moments = np.array(witnesses).T
        panels = [sampler.resolve(axis, points, moments) for axis in range(len(basis.sides))]
        noise = sum(along.integrated_error for along in panels)
        profiles, factors = sampler.fit([along.edges for along in panels], moments, noise)
        sampler.watch(panels)
        misfit = sampler.misfit(profiles, factors, panels)
        if misfit.max() <= 4 * TOLERANCE + 64 * noise:
            # A coefficient is at most 2^d times the mean of the absolute value.
            error = 2 ** len(basis.sides) * max(noise, misfit[:scattered].mean(axis=0).max())
            return Separation(profiles, factors, sampler.size, error + profiles.rounding)
        witnesses += _worst(misfit, len(witnesses))
    raise sampler.refusal()


def _worst(misfit: Array, count: int) -> list[tuple[int, int]]:
    """Return the worst (point, time) of each of `count` stretches of the times, or points."""
    if misfit.shape[1] == 1:
        return [(int(point), 0) for point in np.argsort(-misfit[:, 0])[:count]]
    stretches = np.array_split(np.arange(misfit.shape[1]), count)
    moments = [part[misfit[:, part].max(axis=0).argmax()] for part in stretches if part.size]
    return [(int(misfit[:, moment].argmax()), int(moment)) for moment in moments]


class _Sampler:
    """The function on scattered check points at all times, and fits through some of them."""

    def __init__(self, function: Function, basis: Basis, times: Array, T: float) -> None:
        self.function, self.basis, self.times, self.T = function, basis, times, T
        axes = function.variables[: len(basis.sides)]
        self.landmarks = list(map(partial(find_landmarks, function), axes, basis.sides))
        self.first_moments = np.linspace(0, times.size - 1, _FIRST_WITNESSES).astype(int).tolist()
        self.points = _check_points(self.landmarks, basis.sides)
        self.points = np.concatenate([self.points, *map(self._summits, range(len(axes)))])
        self.checked = _factors(function, self.points, 1.0, times).T
        self._measure()

    def watch(self, panels: list[Panels]) -> None:
        """Add a check point in each cell: panels crowd where the scattered points are too few."""
        lines = [along.left + 0.3719 * (along.right - along.left) for along in panels]
        new = np.stack(np.meshgrid(*lines), axis=-1).reshape(-1, len(lines))
        new = new[:: 1 + len(new) * self.times.size // _MAX_WATCHED]
        self.points = np.concatenate([self.points, new])
        self.checked = np.vstack([self.checked, _factors(self.function, new, 1.0, self.times).T])
        if not self.size:
            self._measure()

    def _measure(self) -> None:
        self.peak = np.abs(self.checked).max(axis=0)
        self.size = source_size(self.times, self.peak, self.T)
        if self.size and not 1e-100 <= self.size <= 1e100:
            raise InputError(
                f"{self.function.name} has the size {self.size:.1e}; rescale it to between "
                "1e-100 and 1e100"
            )

    def refusal(self) -> NotSeparable:
        return NotSeparable(
            f"{self.function.name} could not be resolved in space: it is noisy, too oscillatory, "
            "or has a kink or jump that moves or runs across the axes; smooth it"
        )

    def misfit(self, profiles: Profiles, factors: Factors, panels: list[Panels]) -> Array:
        """Return the misfit by point and time, less what slivers at a kink already account for."""
        fitted = profiles(self.points) @ factors(self.times).T
        misfit = np.abs(fitted - self.checked) / self._scale(slice(None))
        for along, coordinate in zip(panels, self.points.T, strict=True):
            misfit -= 4 * along.errors[np.searchsorted(along.right, coordinate), None]
        return np.maximum(misfit, 0)

    def resolve(self, axis: int, points: Array, moments: Array) -> Panels:
        """Resolve the lines through the witnesses along one axis."""
        marks, side = self.landmarks[axis], self.basis.sides[axis]
        return resolve(
            partial(self._lines, axis, points, moments),
            np.concatenate([[0], marks.switches, [side]]),
            probes=marks.probes,
            tolerance=TOLERANCE,
            slack=side / 64,
        )

    def fit(self, edges: list[Array], moments: Array, noise: float) -> tuple[Profiles, Factors]:
        """Span the snapshots at the times of the witnesses."""
        moments = np.unique(moments)
        shape = [(ends.size - 1) * ORDER for ends in edges]
        if math.prod(shape) * moments.size > _MAX_SAMPLES[len(edges)]:
            raise self.refusal()
        nodes = [nodes_of(ends) for ends in edges]
        snapshots = _call(self.function, np.ix_(*nodes, self.times[moments]))
        snapshots = snapshots.reshape(-1, moments.size) / self._scale(moments)
        # Without this, nodes beside a singularity in x would set the size of the time factors.
        heights = np.abs(snapshots).max(axis=1, initial=1)
        rows, shapes = skeleton(snapshots / heights[:, None], TOLERANCE / 4 + 16 * noise)
        shapes *= heights[:, None]
        where = np.unravel_index(rows, shape)
        pivots = np.stack([line[index] for line, index in zip(nodes, where, strict=True)], axis=1)
        profiles = Profiles(self.basis, tuple(edges), shapes.reshape(*shape, -1))
        return profiles, partial(_factors, self.function, pivots, heights[rows])

    def _summits(self, axis: int) -> Array:
        """Return the highest point of some lines, which may be a spike between the check points."""
        along = self.landmarks[axis].probes * (1 - 1.4142e-7)  # off any jump at a round number
        summits = self.points[:_FIRST_WITNESSES].copy()
        coordinates = [*summits.T, self.times[self.first_moments]]
        coordinates[axis] = along[:, None]
        summits[:, axis] = along[np.abs(_call(self.function, coordinates)).argmax(axis=0)]
        return np.unique(summits, axis=0)

    def _scale(self, moments: Array | slice) -> Array:
        return np.maximum(self.peak[moments], self.size or 1)

    def _lines(self, axis: int, points: Array, moments: Array, along: Array, _: Array) -> Array:
        coordinates = [*self.points[points].T, self.times[moments]]
        coordinates[axis] = along[..., None]
        return _call(self.function, coordinates) / self._scale(moments)


def _check_points(landmarks: list[Landmarks], sides: tuple[float, ...]) -> Array:
    """Return evenly scattered points, followed by points inside the known features."""
    steps = np.sqrt([2.0, 3.0, 7.0])[: len(sides)]
    scattered = (np.arange(1, 1 + 40 * len(sides))[:, None] * steps) % 1 * sides
    count = round(216 ** (1 / len(sides)))
    peaks = [marks.peaks[:: 1 + marks.peaks.size // count] for marks in landmarks]
    return np.concatenate([scattered, list(itertools.product(*peaks))])


def _call(function: Function, coordinates: tuple[Array, ...] | list[Array]) -> Array:
    """Call with space and time, dropping time for a function of space alone."""
    shape = np.broadcast_shapes(*(part.shape for part in coordinates))
    return np.broadcast_to(function(*coordinates[: len(function.variables)]), shape)


def _factors(function: Function, points: Array, heights: Array | float, times: Array) -> Array:
    return _call(function, [*points.T, times[..., None]]) / heights
