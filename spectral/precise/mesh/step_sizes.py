"""Further splitting, so that what one element cannot resolve dies out before it matters.

The solution holds exp(−xt) at every rate x. A step of width h multiplies it by the Padé
approximant R(−xh), which is small for large xh, but not as small as the exponential. Only a run
of elements of many sizes makes the product of these factors right for all x.
"""

import math

import numpy as np

from spectral.arguments import Array
from spectral.precise.arithmetic import magnitude
from spectral.precise.quadrature.legendre import Piece

_FRACTIONS = (0.5, 0.75, 0.25)
#: Logarithms of the rates x, per unit length of the run.
_LOG_RATES = np.arange(0, 60, 0.4)


def graded(run: list[Piece], digits: float, order: int) -> list[Piece]:
    """Split, each time where it helps most, until exp(−xt) is right to `digits` across the run."""
    if digits <= 0 or not run:
        return run
    run = list(run)
    allowed = -digits * math.log(10)
    length = magnitude(sum(piece.width for piece in run))
    while any(splittable := [piece.can_split for piece in run]):
        widths = np.array([magnitude(piece.width) - length for piece in run]) * math.log(10)
        factors, errors = _step(widths, order)
        product = factors.sum(axis=0)
        if _overall(product + np.logaddexp.reduce(errors)) < allowed:
            break
        other_errors, scores = _sum_of_others(errors), []
        for fraction in _FRACTIONS:
            first, second = (_step(widths + math.log(f), order) for f in (fraction, 1 - fraction))
            error = np.logaddexp(other_errors, np.logaddexp(first[1], second[1]))
            scores.append(_excess(product - factors + first[0] + second[0] + error - allowed))
        kind, index = divmod(int(np.where(splittable, scores, np.inf).argmin()), len(run))
        run[index : index + 1] = run[index].split(_FRACTIONS[kind])
    return run


def _step(log_widths: Array, order: int) -> tuple[Array, Array]:
    """Return log|R| and log|1 − exp/R| by element and rate, from Debye's asymptotics."""
    log_z = log_widths[:, None] + _LOG_RATES
    z = np.exp(log_z)
    root = np.hypot(2 * order, z)
    errors = 4 * order**2 / (root + z) + 2 * order * (log_z - np.log(2 * order + root))
    errors -= np.log1p(z / order)
    factors = np.logaddexp(-z, errors)
    return factors, errors - factors


def _sum_of_others(logs: Array) -> Array:
    padded = np.pad(logs, ((1, 1), (0, 0)), constant_values=-np.inf)
    before, after = np.logaddexp.accumulate(padded), np.logaddexp.accumulate(padded[::-1])[::-1]
    return np.logaddexp(before[:-2], after[2:])


def _excess(log_ratios: Array) -> Array:
    """Return the sum over the rates of log²(error/allowed), counting only errors that exceed."""
    return (np.logaddexp(0, log_ratios + _LOG_RATES + 1) ** 2).sum(axis=-1)


def _overall(log_errors: Array) -> Array:
    # The memory weighs a rate x by up to x.
    return np.logaddexp.reduce(log_errors + _LOG_RATES, axis=-1)
