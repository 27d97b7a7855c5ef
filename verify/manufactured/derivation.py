"""The source and the initial data of a chosen solution, exactly."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import sympy

from spectral import InputError, Problem
from spectral.data.function import Function
from spectral.formula import Node, constant, parse
from spectral.formula.from_sympy import Expression
from verify.manufactured.symbolic import MU, symbols_of, to_sympy
from verify.manufactured.time_factors import TimeFactor, terms_of

#: A power of t this near a whole number is one: alpha − 0.3 at alpha = 0.3.
_ROUNDING = 1e-14


class Derived(NamedTuple):
    """u and its data. `source` is linear in the symbols of `unwritten`: μ and the callables."""

    solution: Expression
    initial: Expression
    velocity: Expression
    source: Expression
    unwritten: dict[Expression, Function]


def derive(tree: Node, problem: Problem, nonlinear: Function) -> Derived:
    """Apply the operator of `problem`, with the term `nonlinear`, to the formula."""
    return _Operator(problem).applied_to(tree, nonlinear)


class _Operator:
    def __init__(self, problem: Problem) -> None:
        self.problem, self.symbols = problem, symbols_of(problem)
        self.t, self.axes = self.symbols["t"], [self.symbols[axis] for axis in problem.axes]
        self.unwritten = {} if problem.subdiffusion else {MU: problem.mu}

    def applied_to(self, tree: Node, nonlinear: Function) -> Derived:
        problem, t, x = self.problem, self.t, self.axes[0]
        typed = problem.keywords()
        orders = [(self._order("alpha"), 1)] + [
            (self._order(text), self._written(term.coefficient, f"c_{j}"))
            for j, ((text, _), term) in enumerate(
                zip(typed.get("terms", []), problem.terms, strict=True), 1
            )
        ]
        beta, _ = self._order(typed.get("damping_order", "1"))
        mu = 0 if problem.subdiffusion else MU
        kappa = self._diffusion()
        b, c = self._written(problem.convection, "b"), self._written(problem.reaction, "c")
        solution = initial = velocity = sympy.Integer(0)
        source: list[Expression] = []
        for factor, shape in self._terms(tree):
            value, start = factor.at(t), self._start(factor, 0)
            laplacian = sum(shape.diff(axis, 2) for axis in self.axes)
            damped = factor.caputo(t, beta, 1)
            if problem.damping_kind == "riemann-liouville":
                # 1/Γ(1 − β), written so that it has a value at β = 1.
                damped += start * t**-beta * (1 - beta) / sympy.gamma(2 - beta)
            solution += shape * value
            initial += shape * start
            velocity += shape * self._start(factor, 1)
            source += [weight * factor.caputo(t, *order) * shape for order, weight in orders]
            source += [-kappa * laplacian * value, -mu * laplacian * damped]
            source += [(b - kappa.diff(x)) * shape.diff(x) * value, c * shape * value]
        g = self._written(nonlinear, "g", u=solution, u_x=solution.diff(x))
        return Derived(solution, initial, velocity, self._by_shape(source) - g, self.unwritten)

    def _order(self, text: str) -> tuple[Expression, int]:
        """Return an order, and the whole number that it rounds up to."""
        tree = parse("an order", text, self.problem.scalars)
        value = constant(tree.substituted(self.problem.scalars))
        return to_sympy(tree, self.symbols), math.ceil(value)

    def _written(self, function: Function, name: str, **unknowns: Expression) -> Expression:
        if function.tree is not None:
            return to_sympy(function.tree, {**self.symbols, **unknowns})
        self.unwritten[symbol := sympy.Symbol(name)] = function
        return symbol

    def _diffusion(self) -> Expression:
        if (tree := self.problem.diffusion.tree) is None:
            raise InputError("diffusion must be a formula, to be differentiated exactly")
        try:
            return to_sympy(tree, self.symbols, self.problem.axes)
        except InputError as cause:
            raise InputError(f"in diffusion, {cause}") from None

    def _terms(self, tree: Node) -> Iterator[tuple[TimeFactor, Expression]]:
        constants = {self.symbols[name]: value for name, value in self.problem.constants.items()}
        wholes = range(math.ceil(self.problem.highest_order))
        for factor, shape in terms_of(tree, self.problem.axes, self.symbols).items():
            value = complex(factor.power.subs(constants))
            if near := [n for n in wholes if abs(value - n) < _ROUNDING]:
                factor = factor._replace(power=sympy.Integer(near[0]))
            elif value.imag or not value.real > 0:
                raise InputError(
                    f"t has the exponent {factor.power}; u is finite at t = 0 only from 0 up"
                )
            elif value.real < wholes[-1]:
                raise InputError(
                    f"t has the exponent {factor.power}, so u_t is infinite at t = 0, which an "
                    "order above 1 does not allow"
                )
            yield factor, shape

    def _start(self, factor: TimeFactor, n: int) -> Expression:
        """Return the n-th derivative at t = 0, where that is finite."""
        return factor.at(self.t).diff(self.t, n).subs(self.t, 0) if factor.power in (0, n) else 0

    def _by_shape(self, terms: list[Expression]) -> Expression:
        """Sum the terms with each function of space written once, as in a paper."""
        factors: dict[Expression, Expression] = {}
        for term in terms:
            factor, shape = sympy.factor_terms(term).as_independent(*self.axes, as_Add=False)
            factors[shape] = factors.get(shape, 0) + factor
        return sympy.Add(*(factor * shape for shape, factor in factors.items()))
