"""One solve of all modes, at one time and with one effort."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from flint import arb

from spectral.arguments import Array
from spectral.errors import InputError
from spectral.precise.arithmetic import Real, magnitude, midpoints, power_of_ten, vector
from spectral.precise.cross import NotLowRank
from spectral.precise.curves import Curve, bumps, callable_curve, formula_curve, inside
from spectral.precise.effort import Effort
from spectral.precise.elements import Data
from spectral.precise.expansion import GaussRule
from spectral.precise.formulas import constant, exact_number, with_scalars
from spectral.precise.marching import Marcher
from spectral.precise.memory import Memory
from spectral.precise.mesh import Mesh, build_mesh
from spectral.precise.series import Series
from spectral.precise.source import SIDES, Source
from spectral.problem import Problem


@dataclass(frozen=True)
class Attempt:
    """Values by field name, and the size against which the error of B is judged.

    `unresolved` is log₁₀ of the relative error that refinement had to leave in the data.
    """

    values: dict[str, Array]
    B_scale: Array
    unresolved: float
    effort: Effort


def spectrum(problem: Problem, k: Array, given: Sequence[Any] | None) -> Array:
    """Return the eigenvalues at the current precision."""
    if given is not None:
        return vector(exact_number("an eigenvalue", value) for value in given)
    units = vector((arb.pi() / constant(problem.exact[side])) ** 2 for side in SIDES[: k.shape[1]])
    return midpoints((k.astype(object) ** 2 * units).sum(axis=1))


def solve_once(
    problem: Problem,
    k: Array,
    eigenvalues: Array,
    end: Real,
    effort: Effort,
    report: Callable[[float], None],
) -> Attempt:
    """Solve up to the time `end`, passing the fraction of the work done to `report`."""
    alpha, rule = constant(problem.exact["alpha"]), GaussRule(effort.nodes)
    mu, layer = _mu(problem, end), _layer(problem, min(eigenvalues), end)

    def discretise(low_rank: bool) -> tuple[Data, Mesh]:
        source = Source(problem, k, end, rule, effort, low_rank=low_rank)
        data = Data(mu, source, end, alpha, layer, max(eigenvalues) + end**-alpha, rule, effort)
        return data, build_mesh(data)

    try:
        data, mesh = discretise(low_rank=True)
    except NotLowRank:
        data, mesh = discretise(low_rank=False)
    source = data.source
    memory = Memory(alpha, end, mesh.shortest, effort)
    marcher = Marcher(data, mesh.elements, memory, lambda fraction: report(0.4 * fraction))
    series = Series(marcher, eigenvalues, effort.digits)
    covered = np.array([series.covers(eigenvalue) for eigenvalue in eigenvalues])
    work = np.cumsum(np.where(covered, 0.002, 1))
    exponent = sum(element.exponent for element in mesh.elements)
    E = arb(0) if problem.subdiffusion else (-exponent).mid().exp()
    gap, B = np.empty((2, len(k)), dtype=object)
    for index, eigenvalue in enumerate(eigenvalues):
        components, weights = source.of_mode(index)
        response = (series if covered[index] else marcher).solve(eigenvalue, components)
        gap[index], B[index] = response.gap, sum(response.forced * weights, arb(0))
        if eigenvalue == 0:  # The mean of u does not decay.
            gap[index] = arb(1) if problem.subdiffusion else -(-exponent).mid().expm1()
        if not covered[index] or index % 1000 == 0:
            report(0.4 + 0.6 * work[index] / work[-1])
    values = {"A": gap + E, "B": B, "gap": gap, "E": vector([E])}
    # Roughly the response to a constant source of the size of f.
    damping = eigenvalues * (1 + problem.mu_min / end) + end**-alpha
    return Attempt(
        {name: midpoints(field) for name, field in values.items()},
        midpoints(power_of_ten(source.size) / damping),
        max(mesh.unresolved, source.unresolved),
        effort,
    )


def _mu(problem: Problem, end: Real) -> Curve:
    if problem.mu.tree is None:
        curve = callable_curve(problem.mu, {})
        curve = replace(curve, witnesses=bumps(curve, end))
    else:
        curve = formula_curve(problem.mu, with_scalars(problem.mu.tree, problem), "t", end, {})

    def sample(times: Array) -> Array:
        values = curve.sample(times)
        for time, value in zip(times, values[:, 0], strict=True):
            if not (value == 0 if problem.subdiffusion else value > 0):
                raise InputError(
                    "mu must be positive, or zero throughout; in high precision mu = "
                    f"{value.str(6, radius=False)} at t = {time.str(12, radius=False)}"
                )
        return values

    declared = [constant(with_scalars(tree, problem)) for tree in problem.exact_breakpoints]
    return Curve(sample, inside([*curve.cuts, *declared], end), curve.witnesses)


def _layer(problem: Problem, eigenvalue: Real, end: Real) -> Real:
    """Return the time within which μλu′ outweighs both λu and ∂ₜᵅu."""
    if problem.subdiffusion:
        return arb(0)
    viscosity = math.log10(problem.mu_min)
    memory = (viscosity + magnitude(eigenvalue)) / (1 - problem.alpha)
    return power_of_ten(min(viscosity, memory, magnitude(end)))
