"""One collocation solve of ε ∂ᵅU + λε (μU′ + U) = g on a given mesh.

Column 0 is the scaled gap, for which g = −∂ᵅE. The other columns answer the source factors.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from spectral.arguments import Array
from spectral.volterra.element import Element
from spectral.volterra.equation import Equation
from spectral.volterra.mesh import Mesh


class Data:
    """The coefficients at the nodes, indexed by element and node.

    `exponent` is ∫₀ᵗ1/μ, with the left end as an extra first node; `drops` is −width·E′.
    """

    def __init__(self, equation: Equation, mesh: Mesh, element: Element) -> None:
        times = mesh.times(element.nodes)
        self.mu = equation.problem.mu(times)
        self.source = equation.forcing.factors(times)
        self.start_error = 0.0
        if equation.forcing.singular:
            self.source[0], self.start_error = equation.forcing.mean_from_zero(mesh.width[0])
        # For μ ≡ 0, E falls to zero at once and the gap starts at 1 instead.
        self.rate = np.zeros_like(times) if equation.problem.subdiffusion else 1 / self.mu
        steps = mesh.width[:, None] * self.rate
        within = np.pad(steps @ element.integral.T, ((0, 0), (1, 0)))
        self.exponent = within + np.append(0.0, np.cumsum(within[:-1, -1]))[:, None]
        self.drops = steps * np.exp(-np.maximum(self.exponent[:, 1:], 0))


@dataclass(frozen=True)
class Solve:
    """U and width·U′, indexed by element, node, ε and column. U has the left end as well."""

    equation: Equation
    mesh: Mesh
    element: Element
    data: Data
    memory: Array
    stiffness: Array
    values: Array
    increments: Array

    def inertia(self, duration: Array) -> Array:
        """Return the impulse that moves U by one within `duration`, by element and ε."""
        local = self.data.mu.min(axis=1) + duration
        beta = self.equation.kernel.beta
        return np.outer(local, self.stiffness) + np.outer(duration**beta, self.memory)

    @cached_property
    def source_scale(self) -> Array:
        """The size against which the source columns are judged, by element and ε."""
        problem, mesh = self.equation.problem, self.mesh
        horizon = mesh.anchor[-1] + mesh.right[-1]
        fallen = 1.0 if problem.subdiffusion else -np.expm1(-self.data.exponent[-1, -1])
        by_memory = self.memory * math.gamma(1 + problem.alpha) / horizon**problem.alpha
        reach = self.equation.forcing.size / np.maximum(self.stiffness / fallen, by_memory)
        largest = np.abs(self.values[..., 1:]).max(axis=(1, 3), initial=0)
        return np.maximum(reach, largest)

    @cached_property
    def scale(self) -> Array:
        """The size against which errors are judged, by element, ε and column."""
        scale = np.empty_like(self.values[:, 0])
        scale[..., 0] = np.abs(self.values[:, 1:, :, 0]).min(axis=1)
        scale[..., 1:] = self.source_scale[..., None]
        return np.maximum(scale, 1e-290)

    @cached_property
    def slope(self) -> Array:
        """The largest |t·U′| by element, ε and column: what a rounding of t does to U."""
        mesh = self.mesh
        stretch = (mesh.anchor + mesh.right) / mesh.width
        return stretch[:, None, None] * np.abs(self.increments).max(axis=1)


def march(
    equation: Equation, mesh: Mesh, element: Element, memory: Array, stiffness: Array
) -> Solve:
    """Solve element by element for all pairs (ε, λε) = (`memory`, `stiffness`) at once."""
    data = Data(equation, mesh, element)
    kernel, order = equation.kernel, element.order
    memory, stiffness = memory.ravel(), stiffness.ravel()
    shape = (memory.size, 1 + data.source.shape[-1])
    values = np.zeros((mesh.size, order + 1, *shape))
    increments = np.zeros((mesh.size, order, *shape))
    if equation.problem.subdiffusion:
        values[0, 0, :, 0] = 1 / memory
    diagonal = kernel.diagonal(element)
    load = np.empty((order, 1, shape[1]))
    for index, width in enumerate(mesh.width):
        history = kernel.history(mesh, element, index)
        own = diagonal * width**-kernel.alpha
        load[:, 0, 0] = history @ data.drops[:index].ravel() + own @ data.drops[index]
        load[:, 0, 1:] = data.source[index]
        past = np.zeros((order, math.prod(shape)))
        if equation.forcing.singular:
            count, at_start = kernel.split_off_start(history, mesh, element, index)
            if count:
                past += np.outer(at_start, values[count - 1, -1] - values[0, 0])
        past += history @ increments[:index].reshape(index * order, past.shape[1])
        start = values[index - 1, -1] if index else values[0, 0]
        right = load - memory[:, None] * past.reshape(order, *shape) - stiffness[:, None] * start
        local = element.integral + np.diag(data.mu[index] / width)
        matrices = memory[:, None, None] * own + stiffness[:, None, None] * local
        increments[index] = np.linalg.solve(matrices, right.swapaxes(0, 1)).swapaxes(0, 1)
        change = element.integral @ increments[index].reshape(order, -1)
        values[index, 0] = start
        values[index, 1:] = start + change.reshape(order, *shape)
    return Solve(equation, mesh, element, data, memory, stiffness, values, increments)
