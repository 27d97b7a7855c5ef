"""Sums of eigenfunctions at given points."""

import math

import numpy as np

from spectral.arguments import Array
from spectral.space.basis import Basis

_MAX_ENTRIES = 4e6


def synthesize(basis: Basis, counts: tuple[int, ...], amplitudes: Array, points: Array) -> Array:
    """Sum amplitudes[column, mode] over the block of `counts` modes, by column and point.

    Points on a tensor grid cost one small product per axis. Scattered ones go in small groups.
    """
    lines, positions = zip(*(np.unique(c, return_inverse=True) for c in points.T), strict=True)
    sizes = [line.size for line in lines]
    scattered = math.prod(sizes) > max(8 * len(points), 4096)
    if len(points) > 1 and (scattered or max(sizes) * max(counts) > _MAX_ENTRIES):
        halves = np.array_split(points, 2)
        return np.hstack([synthesize(basis, counts, amplitudes, half) for half in halves])
    block = amplitudes.reshape(-1, *counts)
    for axis, line in enumerate(lines):
        along = basis.along(axis, np.arange(counts[axis]) + basis.lowest, line)
        block = np.tensordot(block, along, (1, 1))
    return block[(slice(None), *positions)]
