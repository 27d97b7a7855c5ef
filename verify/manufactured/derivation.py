"""The source and the initial state of a sum of powers of t, exactly."""

from collections.abc import Iterator
from typing import NamedTuple

import sympy

from spectral import InputError, Problem
from spectral.formula import Node
from verify.manufactured.powers import power_sum
from verify.manufactured.symbolic import MU, SYMBOLS, Expression


class Derived(NamedTuple):
    """u, its initial state, its source with μ(t) as the symbol `MU`, and its gradient."""

    solution: Expression
    initial: Expression
    source: Expression
    gradient: list[Expression]


def derive(tree: Node, problem: Problem) -> Derived:
    """Apply ∂ₜᵅ − Δ − μ Δ∂ₜ to the formula, with ∂ₜᵅ tᵖ = Γ(p + 1)/Γ(p + 1 − α) t^(p − α)."""
    t, alpha = SYMBOLS["t"], SYMBOLS["alpha"]
    axes = [SYMBOLS[axis] for axis in problem.axes]
    mu = 0 if problem.subdiffusion else MU
    solution = initial = sympy.Integer(0)
    source: list[Expression] = []
    for p, shape in _terms(tree, problem):
        laplacian = sum(shape.diff(axis, 2) for axis in axes)
        solution += shape * t**p
        source.append(-laplacian * t**p)
        if p == 0:
            initial += shape
        else:
            caputo = sympy.gamma(p + 1) / sympy.gamma(p + 1 - alpha) * t ** (p - alpha)
            source += [caputo * shape, -mu * p * laplacian * t ** (p - 1)]
    return Derived(solution, initial, _by_shape(source, axes), [solution.diff(a) for a in axes])


def _terms(tree: Node, problem: Problem) -> Iterator[tuple[Expression, Expression]]:
    constants = {SYMBOLS[name]: value for name, value in problem.constants.items()}
    for exponent, shape in power_sum(tree).items():
        value = complex(exponent.subs(constants))
        if abs(value) < 1e-14:
            exponent = sympy.Integer(0)
        elif value.imag or not value.real > 0:
            raise InputError(f"t has the exponent {exponent}; u is finite at t = 0 only from 0 up")
        yield exponent, shape


def _by_shape(terms: list[Expression], axes: list[Expression]) -> Expression:
    """Sum the terms with each function of space written once, as in a paper."""
    factors: dict[Expression, Expression] = {}
    for term in terms:
        factor, shape = sympy.factor_terms(term).as_independent(*axes, as_Add=False)
        factors[shape] = factors.get(shape, 0) + factor
    return sympy.Add(*(factor * shape for shape, factor in factors.items()))
