"""White noise in the final state: the paper's model of it, and an estimate of its size."""

import math
from typing import Any

import numpy as np
from scipy.fft import fft
from scipy.linalg import norm
from scipy.special import ndtri

from fdm.backward.automatic import is_noisy
from fdm.backward.priors import Priors
from fdm.backward.tikhonov import Spectrum
from fdm.laplacian import sine_transform, with_ends
from fdm.scheme import MAX_N
from spectral.arguments import Array, real_array, real_number, whole_number
from spectral.errors import InputError

#: Fewer interior values than this say nothing about their own noise.
MIN_VALUES = 9
#: A value of more than this many deviations is taken for signal.
_OUTLIER = 3.5
#: Two estimates of the noise within this factor agree, given the scatter of the robust one.
_AGREEMENT = 1.35
#: Estimates from a quarter of the values, or from high differences, scatter by up to this factor.
_WIDE_SCATTER = 3.0


def nodal_values(psi: Any) -> Array:
    """Return `psi` as the values at the N + 1 nodes."""
    allowed = f"psi must be the N + 1 nodal values, ends included, with N from 2 to {MAX_N:,}"
    if callable(psi) or isinstance(psi, str):
        raise InputError(f"{allowed}; got a function: evaluate it at np.linspace(0, l, N + 1)")
    values = real_array("psi", psi)
    if values.squeeze().ndim != 1 or not 3 <= values.size <= MAX_N + 1:
        raise InputError(f"{allowed}; got shape {values.shape}")
    return values.ravel()


def noise_deviation(psi: Any, level: float) -> float:
    """Return the paper's σ = level · ‖ψ‖₂/√(N − 1), which `reconstruct` takes as `noise`.

    `psi` holds the N + 1 nodal values, and `level` is relative: 0.01 for 1%.
    """
    interior = nodal_values(psi)[1:-1]
    return real_number("level", level, 0, 1e6) * float(norm(interior)) / math.sqrt(len(interior))


def add_noise(psi: Any, level: float, *, seed: int) -> Array:
    """Return the N + 1 nodal values `psi` with Gaussian noise on the interior ones.

    Its standard deviation is `noise_deviation(psi, level)`. The same seed gives the same noise.
    """
    values = nodal_values(psi)
    whole_number("seed", seed, 0, 2**128)
    draws = np.random.default_rng(int(seed)).standard_normal(len(values) - 2)
    return values + noise_deviation(values, level) * with_ends(draws)


def estimate_noise(spectrum: Spectrum) -> float:
    """Return the standard deviation of the white noise in the data, or 0 if they are too few.

    White noise is equally large in high differences and in high modes. A signal is nearly absent
    from most differences if it is piecewise smooth, and from most modes if it is a few waves, so
    the least of these robust estimates is taken. The likelihood gives a sharper estimate, but
    mistakes jumps for noise; it is used only where the two agree.
    """
    count = len(spectrum.data)
    if count < MIN_VALUES or not spectrum.size:
        return 0.0
    robust = spectrum.size * _least_deviation(spectrum.data / spectrum.size)
    if not is_noisy(spectrum, robust):
        return robust
    likely = Priors(spectrum, robust).likely_noise()
    return likely if 1 / _AGREEMENT < likely / robust < _AGREEMENT else robust


def pointwise_deviation(gains: Array) -> Array:
    """Return, at the N + 1 nodes, the deviation of unit white noise after these modal gains."""
    # The variance is Σ gain² (2/N) sin²(qπi/N), and 2 sin² = 1 − cos makes it a Fourier transform.
    largest = gains.max()
    if not largest:
        return with_ends(gains)
    cosine_sums = fft(np.r_[0, (gains / largest) ** 2]).real
    variance = (cosine_sums[0] - cosine_sums[1:]) / (len(gains) + 1)
    return largest * with_ends(np.sqrt(variance))


def _least_deviation(modes: Array) -> float:
    """Return the least robust estimate of the noise from differences and from high modes."""
    values = sine_transform(modes)
    differences = [
        np.diff(values, order) / math.sqrt(math.comb(2 * order, order))
        for order in (2, 4, 8, 16)
        if 3 * order <= len(values)
    ]
    high_modes = modes[len(modes) // 3 :]
    # The least of many estimates is biased low, so those that scatter more must win clearly.
    return min(
        *(_trimmed_deviation(view, 0.5) for view in differences[:2]),
        _AGREEMENT * _trimmed_deviation(high_modes, 0.5),
        *(_WIDE_SCATTER * _trimmed_deviation(view, 0.25) for view in [*differences, high_modes]),
    )


def _trimmed_deviation(values: Array, clean: float) -> float:
    """Return the deviation of centred Gaussian values; all but the share `clean` may be large."""
    sizes = np.sort(np.abs(values))
    deviations = np.sqrt(np.cumsum(sizes**2) / np.arange(1, len(sizes) + 1))
    start = int(clean * len(sizes))
    limits = _OUTLIER * np.maximum(deviations, sizes[start] / ndtri((1 + clean) / 2))
    # Take the values in rising order until the next is an outlier to those before it.
    stops = np.flatnonzero(sizes[start + 1 :] > limits[start:-1])
    return float(deviations[start + stops[0] if stops.size else -1])
