"""The time factors of a source, as the solver sees them."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from spectral.arguments import Array
from spectral.errors import InputError
from spectral.legendre import gauss_rule

_FLOOR = 1e-150
#: Fractions of T at which every source is looked at, to see how it starts.
EARLY_TIMES = np.array([1e-30, 1e-12, 1e-8, 1e-5])


@dataclass(frozen=True)
class Forcing:
    """Functions g_r(t) of which the source of every mode is a combination.

    Attributes
    ----------
    factors
        Takes an array of times to the values, with r along a last axis.
    size
        The largest |f|, leaving out a singularity at t = 0.
    probes
        Times at which a mesh must reproduce the factors.
    opaque
        Whether the factors may hold jumps that no formula shows.
    """

    factors: Callable[[Array], Array]
    size: float
    T: float
    probes: Array
    opaque: bool

    @classmethod
    def none(cls, T: float) -> "Forcing":
        """Return the forcing with no factors."""
        return cls(_no_factors, 0.0, T, np.empty(0), False)

    @cached_property
    def singular(self) -> bool:
        """Whether the source is unbounded at t = 0."""
        peaks = np.abs(self.factors(EARLY_TIMES[:2] * self.T)).max(axis=1, initial=0)
        return _unbounded(peaks, self.size)

    def mean_from_zero(self, width: float) -> tuple[Array, float]:
        """Return the mean of each factor over (0, width), and an estimate of its error.

        t^(−0.99) has 3% of its integral below 1e-150, where no mesh reaches. The integral is
        taken in log t down to there, and continued by the power law that the factor follows.
        """
        depth = max(np.log(width / (_FLOOR * self.T)), 1.0)
        edges = np.append(0.0, np.geomspace(min(0.5, depth / 2), depth, 24))
        nodes, weights = gauss_rule(24)
        shrink = np.exp(-(edges[:-1, None] + np.diff(edges)[:, None] * nodes)).ravel()
        mean = (np.outer(np.diff(edges), weights).ravel() * shrink) @ self.factors(width * shrink)

        shrink = np.exp(40.0 * np.arange(3) - depth)
        density = shrink[:, None] * self.factors(width * shrink)
        with np.errstate(all="ignore"):
            powers = np.log(density[1:] / density[:-1]) / 40
        if np.any(powers[0] < 1e-9):
            raise InputError(
                f"source is not integrable at t = 0: it grows like t^{np.nanmin(powers) - 1:.3g}"
            )
        powers = np.where(np.isfinite(powers), powers, [[1.0], [1e-3]])
        tails = density[0] / powers
        return mean + tails[0], 4 * float(np.abs(tails[0] - tails[1]).max())


def source_size(times: Array, peaks: Array, T: float) -> float:
    """Return the largest of `peaks`, leaving out a singular start. `times` begin with the early."""
    if times.size > 1 and _unbounded(peaks, 0):
        return float(peaks[times >= T / 4].max() or peaks[EARLY_TIMES.size :].max())
    return float(peaks.max())


def _unbounded(peaks: Array, size: float) -> bool:
    return bool(peaks[0] > max(2 * peaks[1], size))


def _no_factors(times: Array) -> Array:
    return np.empty((*times.shape, 0))
