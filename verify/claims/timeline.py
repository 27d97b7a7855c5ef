"""Integrals over time of the problem's data, for the right sides of the bounds."""

import numpy as np

from spectral.arguments import Array
from spectral.landmarks import distinct_points
from spectral.problem import Problem

_UNIFORM_PANELS = 128
_GRADED_PANELS = 40
_FEATURE_PANELS = 400
_BESIDE_A_SWITCH = np.array([-1e-3, -1e-4, 1e-4, 1e-3])
_COARSE, _FINE = (np.polynomial.legendre.leggauss(count) for count in (4, 7))


class Timeline:
    """Gauss rules on panels that follow the features of μ and f, and shrink toward t = 0.

    `nodes` and `weights` have a row per panel. Each row holds a coarse rule, whose weights are
    left at zero and which serves only the error estimate, followed by a fine rule.
    """

    def __init__(self, problem: Problem) -> None:
        T, landmarks = problem.T, problem.time_landmarks
        spacing = np.diff(landmarks.probes, prepend=0)
        crowded = landmarks.probes[spacing < 0.9 * np.median(spacing)]
        features = crowded[:: 1 + len(crowded) // _FEATURE_PANELS]
        uniform = np.linspace(0, T, _UNIFORM_PANELS + 1)
        beside = np.add.outer(landmarks.switches[:32], T * _BESIDE_A_SWITCH).ravel()
        inner = distinct_points(np.r_[uniform, landmarks.switches, beside, features], T)
        graded = uniform[1] * 0.25 ** np.arange(1, _GRADED_PANELS + 1)
        innermost = min(graded[-1], inner[0]) * 0.25 ** np.arange(3)
        self.edges = np.unique(np.r_[innermost, graded, inner, T])
        half = np.diff(self.edges)[:, None] / 2
        self.nodes = self.edges[:-1, None] + half * (1 + np.r_[_COARSE[0], _FINE[0]])
        self.weights = half * np.r_[0 * _COARSE[1], _FINE[1]]
        self._discrepancy = half * np.r_[-_COARSE[1], _FINE[1]]

    def integrate(self, values: Array) -> tuple[Array, Array]:
        """Return ∫₀ᵗ at the right edge of each panel, with its error estimate.

        `values` are non-negative, with the shape of `nodes` and possibly further axes.
        """
        panels = np.einsum("pn,pn...->p...", self.weights, values)
        errors = np.abs(np.einsum("pn,pn...->p...", self._discrepancy, values))
        # Toward t = 0 a power of t gives a geometric series; a divergent one counts as huge.
        ratio = np.minimum(panels[0] / np.where(panels[1] > 0, panels[1], np.inf), 1 - 1e-9)
        tail = panels[0] * ratio / (1 - ratio)
        total = tail + panels.cumsum(axis=0)
        return total, 1e-3 * tail + errors.cumsum(axis=0) + 1e-14 * total
