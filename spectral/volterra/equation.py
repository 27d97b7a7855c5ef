"""The time-dependent data of a problem, with every jump located."""

from collections.abc import Callable
from typing import NamedTuple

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


class Probed(NamedTuple):
    """Times at which a mesh must reproduce some functions, and their values[time, column]."""

    times: Array
    values: Array


class Equation:
    """What all solves of one problem share. `anchors` are 0 and the breakpoints.

    μ and the source have probes of their own: a costly source has few, which would miss a narrow
    feature of μ.
    """

    def __init__(self, problem: Problem, forcing: Forcing) -> None:
        self.problem = problem
        self.forcing = forcing
        self.kernel = Kernel.of(problem)
        landmarks = problem.time_landmarks
        of_mu = landmarks.probes if problem.mu_min < problem.mu_max else np.empty(0)
        self.anchors = np.append(0.0, landmarks.switches)
        if problem.mu.tree is None:
            self._anchor_hidden(lambda times, _: self.rate(times) * problem.mu_min, of_mu)
        if forcing.opaque:
            size = forcing.size or 1
            self._anchor_hidden(lambda times, _: forcing.factors(times) / size, forcing.probes)
        self.lengths = np.diff(self.anchors, append=problem.T)
        self.probed_rate = self._probe(self.rate, of_mu)
        self.probed_source = self._probe(forcing.factors, forcing.probes)

    def rate(self, times: Array) -> Array:
        """Return 1/μ as one column; it is zero for μ ≡ 0."""
        rate = np.zeros_like(times) if self.problem.subdiffusion else 1 / self.problem.mu(times)
        return rate[..., None]

    def _probe(self, sample: Callable[[Array], Array], times: Array) -> Probed:
        times = clear_of(times, np.append(self.anchors, self.problem.T))
        return Probed(times, sample(times))

    def _anchor_hidden(self, normalised: Callable[[Array, Array], Array], probes: Array) -> None:
        """Add the jumps and kinks of a callable as anchors: bisection closes in on each."""
        T = self.problem.T
        fences = np.append(self.anchors, T)
        fences[0] = 1e-10 * fences[1]
        panels = resolve(normalised, fences, probes=probes, tolerance=1e-13, slack=0.0)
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
        if len(found) <= _MOST_HIDDEN:
            self.anchors = np.append(0.0, distinct_points(np.append(self.anchors, found), T))
