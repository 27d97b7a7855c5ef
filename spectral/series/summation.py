"""Summation of u = ρ(t)·state + Σ multiplier(λ_k, t)·coefficient_k·e_k, with its tail estimated.

A_k tends to E and not to 0, so the series is summed for the difference from that limit. On an
interval the next term, κ(t)/λ_k, is summed in closed form too.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from spectral.arguments import Array
from spectral.landmarks import EPS
from spectral.series.data import SHELLS, Data, Truncation
from spectral.space.synthesis import synthesize

_CHUNK_ENTRIES = 2_000_000


@dataclass(frozen=True)
class Multipliers:
    """ρ by time, and the multipliers by time, eigenvalue and column, each with its error.

    `source_scale`, by time and eigenvalue, is the size of the response to the whole source.
    """

    limit: Array
    limit_error: Array
    values: Array
    errors: Array
    source_scale: Array


#: Takes times, eigenvalues, and the first eigenvalue beyond the truncation.
MultiplierRule = Callable[[Array, Array, float], Multipliers]


class Summation:
    """Sums a series at each time with as many modes as that time needs."""

    def __init__(self, data: Data, rule: MultiplierRule, rtol: float) -> None:
        self.data, self.rule, self.rtol = data, rule, rtol
        lowest = data.eigenvalue_range[:1]
        reach = rule(np.array([data.problem.T]), lowest, np.inf).source_scale
        self.scale = data.size + float(reach[0, 0])

    def __call__(self, points: Array, times: Array) -> tuple[Array, Array, Array]:
        """Return u, its error and the size to judge that by, for pairs of a point and a time."""
        moments, moment_of = np.unique(times, return_inverse=True)
        levels = self._levels(moments)
        value, error, scale = (np.empty(times.size) for _ in range(3))
        for level in np.unique(levels).tolist():
            truncation = self.data.truncation(level)
            own = np.flatnonzero(levels == level)
            per_chunk = int(np.clip(_CHUNK_ENTRIES // truncation.coefficients.size, 1, 256))
            for chunk in np.array_split(own, math.ceil(own.size / per_chunk)):
                pairs = np.flatnonzero(np.isin(moment_of, chunk))
                places, place_of = _unique_rows(points[pairs])
                row = np.searchsorted(chunk, moment_of[pairs])
                sums, errors, sizes = self._sum(truncation, places, moments[chunk])
                value[pairs], error[pairs], scale[pairs] = (
                    sums[row, place_of],
                    errors[row],
                    sizes[row],
                )
        return value, error, scale

    def _levels(self, times: Array) -> Array:
        """Return for each time the first truncation that suffices, or else the best."""
        best, levels = np.full(times.size, np.inf), np.zeros(times.size, dtype=int)
        for level in range(len(self.data.ladder)):
            wanting = np.flatnonzero(best > self.rtol * self.scale / 2)
            if not wanting.size:
                break
            tails = self._tail(self.data.truncation(level), times[wanting])[0]
            better = tails < best[wanting] / 1.5
            best[wanting[better]], levels[wanting[better]] = tails[better], level
        return levels

    def _tail(self, truncation: Truncation, times: Array) -> tuple[Array, Array]:
        """Return the error of cutting off, and κ by time and column (0 where it does not help).

        The error is the Cauchy–Schwarz product of the remaining coefficients and multipliers. The
        latter are sampled up to four times the last wavenumber, and doubled for the rest.
        """
        beyond = truncation.beyond
        sampled = self.rule(times, beyond, beyond[0])
        modes = math.prod(truncation.counts) * np.diff(SHELLS ** len(truncation.counts))
        modes = np.maximum(np.outer(modes, truncation.occupancy), 1)

        def estimate(multipliers: Array) -> Array:
            sizes = (np.abs(multipliers) + sampled.errors)[:, : SHELLS.size]
            largest = np.maximum(sizes[:, 1:], sizes[:, :-1])
            return 2 * truncation.remainder * np.sqrt((modes * largest**2).sum(axis=1))

        plain, kappa = estimate(sampled.values), beyond[-1] * sampled.values[:, -1]
        if len(truncation.counts) > 1:
            return plain.sum(axis=1), 0 * kappa
        faster = estimate(sampled.values - kappa[:, None] / beyond[:, None])
        faster += 16 * EPS * np.abs(kappa) * self.data.potential_sizes
        return np.minimum(plain, faster).sum(axis=1), kappa * (faster < plain)

    def _sum(self, truncation: Truncation, points: Array, times: Array) -> tuple[Array, ...]:
        """Return u by time and point, and its error and size by time."""
        data, eigenvalues, coefficients = self.data, truncation.eigenvalues, truncation.coefficients
        terms = self.rule(times, eigenvalues, truncation.beyond[0])
        tail, kappa = self._tail(truncation, times)
        amplitudes = np.einsum("tkc,kc->tk", terms.values, coefficients)
        size = np.abs(terms.limit) * data.size + np.linalg.norm(amplitudes, axis=1)
        error = (
            tail
            + np.einsum("tkc,kc->t", terms.errors, np.abs(coefficients))
            + data.noise * np.abs(terms.values[..., 0]).sum(axis=1)
            + data.source_noise * terms.source_scale.sum(axis=1)
            + (terms.limit_error + 4 * EPS * terms.limit) * data.size
            + data.neglected
            * terms.source_scale[:, -1]
            * eigenvalues[-1]
            / (data.forcing.size or 1)
            + EPS * np.abs(amplitudes) @ (4 + np.sqrt(eigenvalues) * max(data.basis.sides))
        )
        total = np.outer(terms.limit, self._state(points)) if terms.limit.any() else 0.0
        if kappa.any():
            inverse = np.divide(1, eigenvalues, where=eigenvalues > 0, out=0 * eigenvalues)
            amplitudes -= kappa @ coefficients.T * inverse
            total = total + kappa @ np.hstack([part(points) for part in data.potentials]).T
        total = total + synthesize(data.basis, truncation.counts, amplitudes, points)
        return total * self._free(points), error, np.maximum(size, self.scale)

    def _state(self, points: Array) -> Array:
        values, free = np.zeros(len(points)), self._free(points)
        values[free] = self.data.state(*points[free].T)
        return values

    def _free(self, points: Array) -> Array:
        """Return where u is not held at zero by the boundary."""
        basis = self.data.basis
        return np.asarray(((points > 0) & (points < basis.sides)).all(axis=1) | basis.neumann)


def _unique_rows(points: Array) -> tuple[Array, Array]:
    """Like np.unique along axis 0, which is many times slower."""
    label = np.zeros(len(points), dtype=np.int64)
    for coordinate in points.T:
        rank = np.unique(coordinate, return_inverse=True)[1]
        _, first, label = np.unique(label * len(points) + rank, True, True)
    return points[first], label
