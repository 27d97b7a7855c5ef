"""The time-dependent data of a problem, with every jump located."""

import numpy as np

from spectral.arguments import Array
from spectral.landmarks import EPS, clear_of, distinct_points
from spectral.panels import resolve
from spectral.problem import Problem
from spectral.volterra.forcing import Forcing
from spectral.volterra.weights import Kernel

#: A panel narrower than this share of its time holds a jump or a kink.
_NARROW = 1e-7
_MOST_HIDDEN = 150


class Equation:
    """What all solves of one problem share.

    `anchors` are 0 and the breakpoints; `probed` holds `sample(probes)`.
    """

    def __init__(self, problem: Problem, forcing: Forcing) -> None:
        self.problem = problem
        self.forcing = forcing
        self.kernel = Kernel.of(problem)
        landmarks = problem.time_landmarks
        self.probes = forcing.probes if forcing.size else landmarks.probes
        if problem.mu_min == problem.mu_max and not forcing.size:
            self.probes = np.empty(0)
        switches = landmarks.switches
        if forcing.opaque or problem.mu.tree is None:
            found = self._hidden_switches(np.concatenate([[0], switches, [problem.T]]))
            switches = distinct_points(np.append(switches, found), problem.T)
        self.anchors = np.append(0.0, switches)
        self.lengths = np.diff(self.anchors, append=problem.T)
        self.probes = clear_of(self.probes, np.append(self.anchors, problem.T))
        self.probed = self.sample(self.probes)

    def sample(self, times: Array) -> Array:
        """Return 1/μ (zero for μ ≡ 0) and the source factors, along a last axis."""
        rate = np.zeros_like(times) if self.problem.subdiffusion else 1 / self.problem.mu(times)
        return np.concatenate([rate[..., None], self.forcing.factors(times)], axis=-1)

    def _hidden_switches(self, fences: Array) -> Array:
        """Find the jumps and kinks of callables: bisection closes in on each of them."""
        T = self.problem.T

        def normalised(times: Array, _: Array) -> Array:
            values = self.sample(times)
            values[..., 0] *= self.problem.mu_min
            values[..., 1:] /= self.forcing.size or 1
            return values

        fences = np.append(1e-10 * fences[1], fences[1:])
        panels = resolve(normalised, fences, probes=self.probes, tolerance=1e-13, slack=0.0)
        width = panels.right - panels.left
        narrow = np.flatnonzero(width < _NARROW * panels.right)
        apart = np.diff(panels.left[narrow]) > 10 * _NARROW * panels.left[narrow[1:]]
        found = []
        for cluster in np.split(narrow, np.flatnonzero(apart) + 1) if narrow.size else []:
            # The panel that holds a jump is the worst; that of a kink is the narrowest.
            jumps = panels.errors[cluster].max() > 1e-12
            index = cluster[np.argmax(panels.errors[cluster] if jumps else -width[cluster])]
            margin = 16 * EPS * panels.right[index]
            times = np.linspace(panels.left[index] - margin, panels.right[index] + margin, 513)
            if np.abs(fences - times[256]).min() > 4 * (width[index] + margin) and times[-1] < T:
                steps = np.abs(np.diff(normalised(times, times), axis=0)).max(axis=1)
                found.append(times[steps.argmax()])
        # A long table has too many kinks to grade toward, and they are too slight to need it.
        return np.array(found if len(found) <= _MOST_HIDDEN else [])
