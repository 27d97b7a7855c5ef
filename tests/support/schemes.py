"""A compact L1 scheme that shares no code with `fdm`, and bugs to seed in it.

`l1(problem, N, M)` is correct. `BUGS[name]` is the same scheme with one fault; all are picklable.
"""

from functools import partial
from math import gamma
from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_banded


class Trajectory(NamedTuple):
    x: np.ndarray
    t: np.ndarray
    u: np.ndarray


def l1(problem, N, M, *, grading=2, compact=False, initial=None, bug=None, factor=1.003):
    """Order 1 in time and 2 in space, or 4 if `compact`; `initial` is the N+1 nodal values.

    `factor` is the size of the bugs that scale a coefficient.
    """

    def scaled(name):
        return factor if bug == name else 1.0

    alpha = 1 - problem.alpha if bug == "alpha-swapped" else problem.alpha
    normaliser = gamma(1 - alpha if bug == "wrong-gamma" else 2 - alpha) / scaled("caputo-off")
    h = problem.length / (N + 1 if bug == "wrong-h" else N)
    x = np.linspace(0, problem.length, N + 1)
    t = problem.T * np.linspace(0, 1, M + 1) ** grading
    mu = scaled("mu-off") * problem.mu(0 * t if bug == "frozen-mu" else t)
    f = scaled("source-off") * problem.source(x, t[1:, None])
    mass = np.array([1, 10, 1]) / 12 if compact else np.array([0.0, 1, 0])
    stiffness = np.array([-1, 2, -1]) / h**2

    u = np.zeros((M + 1, N + 1))
    u[0, 1:-1] = (problem.initial(x) if initial is None else np.asarray(initial))[1:-1]
    increments = np.zeros((M, N + 1))
    for k in range(1, M + 1):
        weights = _weights(alpha, t[: k + 1]) / normaliser
        weights[: _forgotten(bug, k, M)] = 0
        history = weights[:-1] @ increments[: k - 1]
        diffusion = scaled("diffusion-off") * stiffness
        stencil = weights[-1] * mass + diffusion + mu[k] / (t[k] - t[k - 1]) * stiffness
        right = np.convolve(f[k - 1] - history, mass, "valid")
        right -= np.convolve(u[k - 1], diffusion, "valid")
        bands = np.repeat(stencil[:, None], N - 1, axis=1)
        increments[k - 1, 1:-1] = solve_banded((1, 1), bands, right, check_finite=False)
        u[k] = u[k - 1] + increments[k - 1]
    return Trajectory(x, t, u)


def _weights(alpha, t):
    """Return ((t_k − t_{j−1})^(1−α) − (t_k − t_j)^(1−α))/τ_j for j = 1..k, without cancellation."""
    steps, ages = np.diff(t), t[-1] - t[1:-1]
    older = ages ** (1 - alpha) * np.expm1((1 - alpha) * np.log1p(steps[:-1] / ages))
    return np.append(older, steps[-1] ** (1 - alpha)) / steps


def _forgotten(bug, k, M):
    """Return how many of the oldest steps the memory of step k leaves out."""
    kept = {"dropped-history": 1, "short-memory": 20, "half-memory": M // 2}.get(bug, k)
    return max(k - kept, 0)


# "alpha-swapped" is no fault at α = 1/2, nor "frozen-mu" for a constant μ.
BUGS = {
    name: partial(l1, bug=name)
    for name in (
        *("wrong-gamma", "alpha-swapped", "frozen-mu", "wrong-h"),
        *("dropped-history", "short-memory", "half-memory"),
        *("caputo-off", "mu-off", "diffusion-off", "source-off"),
    )
}
