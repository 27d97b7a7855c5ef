"""Functions of space, held as piecewise polynomials on a tensor grid."""

import math
from dataclasses import dataclass
from functools import reduce

import numpy as np

from spectral.arguments import Array
from spectral.landmarks import EPS
from spectral.legendre import legendre_integrals
from spectral.panels import INTERPOLATION, NODES, ORDER, WEIGHTS, panel_points
from spectral.space.basis import Basis
from spectral.space.moments import TO_LEGENDRE, project

_MAX_BLOCK = 2e7
_INTEGRAL = legendre_integrals(NODES, ORDER, 1.0) @ TO_LEGENDRE


def nodes_of(edges: Array) -> Array:
    """Return the Gauss nodes of all panels."""
    return panel_points(edges[:-1], edges[1:]).ravel()


@dataclass(frozen=True)
class Profiles:
    """Several functions: `values` has an axis of nodes per direction, and a last one of columns."""

    basis: Basis
    edges: tuple[Array, ...]
    values: Array

    @property
    def rounding(self) -> float:
        """The rounding error of a coefficient, relative to the largest value."""
        return 8 * EPS * math.sqrt(sum(edges.size for edges in self.edges))

    def coefficients(self, k: Array) -> Array:
        """Return the eigenfunction coefficients, by mode and column."""
        if k.shape[1] == 1:
            return project(self.edges[0], self.values, k[:, 0], self.basis.neumann)
        numbers, positions = zip(*(np.unique(c, return_inverse=True) for c in k.T), strict=True)
        if math.prod(n.size for n in numbers) * self.values.shape[-1] > _MAX_BLOCK:
            return np.concatenate([self.coefficients(half) for half in np.array_split(k, 2)])
        block = self.values
        for axis, edges in enumerate(self.edges):
            lines = np.moveaxis(block, axis, 0)
            lines = project(edges, lines, numbers[axis], self.basis.neumann).reshape(
                -1, *lines.shape[1:]
            )
            block = np.moveaxis(lines, 0, axis)
        return block[positions]

    def __call__(self, points: Array) -> Array:
        """Return the values at points[point, axis], by point and column."""
        split = [n for edges in self.edges for n in (edges.size - 1, ORDER)]
        panels = self.values.reshape(*split, -1)
        cells, weights = zip(*map(_locate, self.edges, points.T), strict=True)
        result = panels[tuple(part for cell in cells for part in (cell, slice(None)))]
        for matrix in weights:
            result = np.einsum("pn,pn...->p...", matrix, result)
        return result

    def remainder(self, counts: tuple[int, ...], coefficients: Array) -> Array:
        """Return the 2-norm of each column's coefficients beyond the block of `counts` modes."""
        weights = [np.outer(np.diff(edges) / edges[-1], WEIGHTS).ravel() for edges in self.edges]
        measure = reduce(np.multiply.outer, weights).ravel()
        k = self.basis.block(counts)
        squares = self.basis.mean_squares(k)
        total = measure @ self.values.reshape(measure.size, -1) ** 2
        rest = total - squares @ coefficients**2
        if np.any(rest < 1e-12 * total) and measure.size * max(counts) < 5 * _MAX_BLOCK:
            # Parseval's identity cancels here. Look at what is left on the grid instead, and at
            # the last octave, since the grid may step over a remainder that hugs the boundary.
            partial = coefficients.reshape(*counts, -1)
            for axis, edges in enumerate(self.edges):
                numbers = np.arange(counts[axis]) + self.basis.lowest
                along = self.basis.along(axis, numbers, nodes_of(edges))
                partial = np.moveaxis(np.tensordot(along, partial, (1, axis)), 0, axis)
            left = measure @ (self.values - partial).reshape(measure.size, -1) ** 2
            octave = (squares * (2 * k > counts).any(axis=1)) @ coefficients**2
            sampled = np.minimum(np.maximum(4 * left, octave / 4), 2e-12 * total)
            rest = np.where(rest < 1e-12 * total, sampled, rest)
        else:
            rest = np.maximum(rest, 0) + 32 * EPS * total
        return np.sqrt(rest * 2 ** len(counts))

    def potentials(self) -> "Profiles":
        """Return w with −w″ = the profile, on an interval; for Neumann ends, less the means."""
        (edges,) = self.edges
        x, side = nodes_of(edges)[:, None], edges[-1]
        mean = _antiderivative(edges, self.values)[1] / side if self.basis.neumann else 0
        twice, end = _antiderivative(edges, _antiderivative(edges, self.values - mean)[0])
        if self.basis.neumann:
            return Profiles(self.basis, self.edges, _antiderivative(edges, twice)[1] / side - twice)
        return Profiles(self.basis, self.edges, x / side * end - twice)


def _locate(edges: Array, points: Array) -> tuple[Array, Array]:
    """Return the panel of each point, and its interpolation weights."""
    panel = np.clip(np.searchsorted(edges, points) - 1, 0, edges.size - 2)
    return panel, INTERPOLATION.matrix((points - edges[panel]) / np.diff(edges)[panel])


def _antiderivative(edges: Array, values: Array) -> tuple[Array, Array]:
    """Return the integral from 0 at the nodes, and over the whole interval."""
    scaled = np.diff(edges)[:, None, None] * values.reshape(edges.size - 1, ORDER, -1)
    wholes = WEIGHTS @ scaled
    before = np.cumsum(wholes, axis=0) - wholes
    return (_INTEGRAL @ scaled + before[:, None]).reshape(values.shape), wholes.sum(axis=0)
