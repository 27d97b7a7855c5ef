"""The limit of a scheme's results as the time step is halved again and again."""

import numpy as np

from spectral.arguments import Array

#: Levels that `limit` needs: three for the error terms and three to see the result settle.
LEAST_LEVELS = 6


def richardson(values: Array, alpha: float) -> Array:
    """Remove the terms τ, τ^(2−α) and τ² from `values`, which have a row per level.

    Each elimination divides by at least 1, so this stays stable when the exponents are close.
    """
    for exponent in (1, 2 - alpha, 2):
        values = values[1:] + np.diff(values, axis=0) / (2**exponent - 1)
    return values


def limit(values: Array, alpha: float) -> tuple[Array, Array]:
    """Return the limit of each column and its uncertainty.

    Of three estimates, that which changes least from level to level is taken; the value that
    the limit ought to have plays no part. Plain values do best on data with jumps, and Aitken's
    process where a singular source adds an unknown power of τ.
    """
    smooth = richardson(values, alpha)
    sequences = [s[-3:] for s in (values, smooth, _aitken(smooth)) if len(s) >= 3]
    changes = np.array([np.abs(np.diff(s, axis=0)).max(axis=0) for s in sequences])
    best, columns = changes.argmin(axis=0), np.arange(values.shape[1])
    return np.array(sequences)[best, -1, columns], changes[best, columns]


def _aitken(values: Array) -> Array:
    """Sum the remaining changes as a geometric series, wherever they do shrink like one."""
    changes = np.diff(values, axis=0)
    ratio = changes[1:] / np.where(changes[:-1] == 0, np.inf, changes[:-1])
    ratio = np.where((ratio > 0) & (ratio < 0.98), ratio, 0)
    return values[2:] + changes[1:] * ratio / (1 - ratio)
