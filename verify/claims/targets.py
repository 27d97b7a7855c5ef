"""What the cross-check runs the scheme on, and the values that it must reach."""

from dataclasses import dataclass

import numpy as np

import spectral
from spectral import AccuracyError, Problem
from spectral.arguments import Array
from spectral.errors import best_effort
from verify.claims.sampling import missed_mu, missed_source, nodal_source
from verify.claims.stepping import discrete_eigenvalues

_FIRST_MODES = np.array([1, 2, 3])
_SEARCHED_MODES = 256
# Not multiples of one another, so that no one wave aliases on all of them.
_GRIDS = (128, 500, 2003)
_ROUNDING = 1e-9
# A jump just after a node costs the scheme twice its distance from the broken line.
_SAFETY = 3


@dataclass(frozen=True)
class Target:
    """The sine coefficients k that a run of `problem` on N intervals must approach at T.

    Attributes
    ----------
    values
        A_k(T) or B_k(T) for the eigenvalues of the discrete Laplacian. These solve the
        space-discrete problem exactly, so that only the error in time is left.
    scale
        The size against which each difference is measured.
    floor, slack, peak
        Relative to `scale`: the rounding and reference error; what another second-order
        treatment of space, or the sampling of f in x, could add; and the largest earlier value.
    """

    label: str
    problem: Problem
    k: Array
    N: int
    values: Array
    scale: Array
    floor: Array
    slack: Array
    peak: Array

    def missed(self, M: int) -> Array:
        """Return the relative discrepancy that data unseen by M steps could explain."""
        if self.problem.source.is_zero:
            return _SAFETY * missed_mu(self.problem, M, 1 / self.peak)
        through_mu = 2 * self.peak * missed_mu(self.problem, M, np.ones_like(self.peak))
        return _SAFETY * (through_mu + missed_source(self.problem, self.N, M, self.k) / self.scale)


def eigenvalue_target(problem: Problem) -> Target:
    """Return the target for F_h: a sum of sines with no source ends as its eigenvalues."""
    k, N = _FIRST_MODES, _GRIDS[0]
    sines = problem.replace(source=0, initial=" + ".join(f"sin({q}*pi*x/l)" for q in k))
    modes = _continuous_and_discrete(sines, k, N)
    (exact, discrete), error = modes.A.reshape(2, -1), modes.A_error[len(k) :]
    scale = np.abs(discrete) + error + 1e-300
    slack = 4 * np.abs(discrete - exact) / scale
    return Target("F_h", sines, k, N, discrete, scale, _ROUNDING + error / scale, slack, 1 / scale)


def forced_target(problem: Problem) -> Target:
    """Return the target for g_h, on the modes that the source drives most."""
    forced = problem.replace(initial=0)
    k, N, sampling_error = _modes_and_grid(forced)
    modes = _continuous_and_discrete(forced, k, N)
    (exact, discrete), error = modes.B.reshape(2, -1), modes.B_error[len(k) :]
    peak = np.abs(best_effort(modes.at, _probe_times(forced)).B).max()
    # B(T) alone is no measure if it happens to pass through zero.
    scale = np.full(len(k), max(np.abs(discrete).max(), 1e-3 * peak, 1e-300))
    in_space = 4 * np.abs(discrete - exact) + (k * np.pi / N) ** 2 / 3 * np.abs(discrete)
    floor, slack = _ROUNDING + error / scale, in_space / scale + 3 * sampling_error
    return Target("g_h", forced, k, N, discrete, scale, floor, slack, peak / scale)


def smooth_target(problem: Problem) -> Target:
    """Return the target for g_h with a smooth source in place of the problem's."""
    return forced_target(problem.replace(source="(1 + t/T)*(sin(pi*x/l) + sin(2*pi*x/l))"))


def _continuous_and_discrete(problem: Problem, k: Array, N: int) -> spectral.Modes:
    """Return the modes k twice: for λ_k, and then for the eigenvalues on N intervals."""
    spectrum = np.r_[(k * np.pi / problem.length) ** 2, discrete_eigenvalues(problem, N)[k - 1]]
    twice = np.r_[k, k]
    return best_effort(spectral.solve_modes, problem, twice, eigenvalues=spectrum, rtol=_ROUNDING)


def _probe_times(problem: Problem) -> Array:
    """Return a few times, some very early, one in each stretch between switches, and T."""
    edges = np.r_[0, problem.switch_times[:32], problem.T]
    spread = problem.T * np.r_[1e-6, 1e-4, 1e-2, (np.arange(8) + 0.618) / 8, 1]
    return np.unique(np.r_[spread, edges[1:-1], (edges[1:] + edges[:-1]) / 2])


def _modes_and_grid(problem: Problem) -> tuple[Array, int, float]:
    """Return the dominant modes, a grid that sees their coefficients, and how well it does."""
    times = _probe_times(problem)
    times = times[~np.isin(times, problem.switch_times)]
    try:
        f = spectral.coefficients(problem, _SEARCHED_MODES, of="source", t=times)
    except AccuracyError:
        f = best_effort(spectral.coefficients, problem, _SEARCHED_MODES // 8, of="source", t=times)
    strength = np.abs(f.value).max(axis=0)
    strength = (strength > 100 * f.error.max(axis=0)) * strength
    if not strength.any():
        message = f"the first {len(strength)} coefficients of f are zero within their errors"
        raise AccuracyError(message, None)
    strength /= np.arange(1, len(strength) + 1) ** 2
    strongest = np.argsort(-strength, kind="stable")[:3]
    k = 1 + np.sort(strongest[strength[strongest] > 1e-3 * strength.max()])
    true, misses = f.value[:, k - 1], {}
    for N in [N for N in _GRIDS if 16 * k[-1] <= N] or _GRIDS[-1:]:
        defect = np.abs(nodal_source(problem, N, k, times) - true) / k**2
        misses[N] = float(defect.max() / np.max(np.abs(true) / k**2))
        if misses[N] < 3e-4:
            break
    N = min(misses, key=misses.__getitem__)
    return k, N, misses[N]
