"""The L1 scheme with central differences on an interval, rectangle or box, with either boundary."""

from math import gamma

import numpy as np
from scipy import fft


def l1_on_box(problem, N, M, *, stretch=1.0):
    """Return (t, u); `stretch` multiplies the last side, as a seeded bug."""
    neumann = problem.boundary == "neumann"
    forward, back = (fft.dctn, fft.idctn) if neumann else (fft.dstn, fft.idstn)
    index = np.arange(N + 1) if neumann else np.arange(1, N)
    nodes = np.ix_(*(index * side / N for side in problem.sides))
    sides = [*problem.sides[:-1], stretch * problem.sides[-1]]
    symbols = [(2 * N / side * np.sin(np.pi * index / (2 * N))) ** 2 for side in sides]
    eigenvalues = sum(np.ix_(*symbols)).ravel()
    shape = (len(index),) * len(sides)

    t = problem.T * np.linspace(0, 1, M + 1) ** 2
    u = np.zeros((M + 1, eigenvalues.size))
    u[0] = forward(problem.initial(*nodes), type=1).ravel()
    increments = np.zeros_like(u)
    for k in range(1, M + 1):
        steps = np.diff(t[: k + 1])
        weights = -np.diff((t[k] - t[: k + 1]) ** (1 - problem.alpha)) / steps
        weights /= gamma(2 - problem.alpha)
        f = forward(problem.source(*nodes, t[k]), type=1).ravel()
        right = f - weights[:-1] @ increments[1:k] - eigenvalues * u[k - 1]
        increments[k] = right / (weights[-1] + (1 + problem.mu(t[k]) / steps[-1]) * eigenvalues)
        u[k] = u[k - 1] + increments[k]
    return t, back(u.reshape(-1, *shape), type=1, axes=range(1, len(sides) + 1))
