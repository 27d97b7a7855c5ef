"""The source as components in time, of which each mode takes its own combination.

A product of functions of one variable is one component for all modes. Whatever is no such product
is projected anew at each time, and gives each mode a component of its own.
"""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from flint import arb

from spectral.arguments import Array
from spectral.errors import InputError
from spectral.formula import Node
from spectral.precise.arithmetic import Real, power_of_ten, vector
from spectral.precise.curves import Curve, bumps, callable_curve, formula_curve, inside
from spectral.precise.effort import Effort
from spectral.precise.expansion import GaussRule, typical_size
from spectral.precise.formulas import constant, substitute, with_scalars
from spectral.precise.projection import Projector
from spectral.precise.separation import Term, separate
from spectral.problem import Problem

SIDES = ("length", "width", "height")
#: The fractions of the other variable's range at which lines are searched for features.
_LINES = (0.0713, 0.2871, 0.4619, 0.7043, 0.9277)


class Source:
    """The components on [0, end], as `curve`; `size` is log₁₀ of max|f|, roughly."""

    def __init__(
        self, problem: Problem, k: Array, end: Real, rule: GaussRule, effort: Effort
    ) -> None:
        self._problem, self._k, self._end = problem, k, end
        self._rule, self._digits = rule, effort.digits + 3
        self._projectors: list[Projector] = []
        self._parts: list[Curve] = []
        self._weights: list[Array] = []
        self._has_own_components = False
        self.size = -math.inf
        if problem.source.tree is None:
            self._add_callable()
        elif not problem.source.is_zero:
            terms, rest = separate(with_scalars(problem.source.tree, problem), problem.axes)
            for term in terms:
                self._add_product(term)
            if rest is not None:
                self._add_formula(rest)
        self.curve = Curve(
            lambda times: np.hstack([part.sample(times) for part in self._parts]),
            inside((cut for part in self._parts for cut in part.cuts), end),
            inside((point for part in self._parts for point in part.witnesses), end),
        )

    @property
    def unresolved(self) -> float:
        """log₁₀ of the relative error that the projection had to leave."""
        return max((projector.unresolved for projector in self._projectors), default=-math.inf)

    def exhausted(self) -> bool:
        return any(projector.exhausted for projector in self._projectors)

    def of_mode(self, index: int) -> tuple[Array, Array]:
        """Return the components that force a mode, and their weights."""
        if self.size == -math.inf:
            return np.empty(0, dtype=int), vector([])
        own = [len(self._weights) + index] if self._has_own_components else []
        weights = [column[index] for column in self._weights] + [arb(1)] * len(own)
        return np.array([*range(len(self._weights)), *own]), vector(weights)

    def _projector(self, axis: int) -> tuple[Projector, Array]:
        """Return a projector on the distinct mode numbers of an axis, and each mode's place."""
        numbers, places = np.unique(self._k[:, axis], return_inverse=True)
        side = constant(self._problem.exact[SIDES[axis]])
        neumann = self._problem.boundary == "neumann"
        self._projectors.append(
            Projector(side, numbers.tolist(), neumann, self._rule, self._digits)
        )
        return self._projectors[-1], places

    def _add_product(self, term: Term) -> None:
        function, weights, size = self._problem.source, np.full(len(self._k), arb(1)), 0.0
        for axis, name in enumerate(self._problem.axes):
            projector, places = self._projector(axis)
            profile = formula_curve(function, term[name], name, projector.side, {})
            weights = weights * projector.project(profile)[places]
            size += projector.size
        if size == -math.inf:
            return
        # Each component carries its term's size, so that one tolerance suits them all.
        scale, factor = power_of_ten(size), formula_curve(function, term["t"], "t", self._end, {})
        self._parts.append(replace(factor, sample=lambda times: factor.sample(times) * scale))
        self._weights.append(weights / scale)
        self.size = max(self.size, typical_size(self._parts[-1], self._end))

    def _add_formula(self, tree: Node) -> None:
        function, length = self._problem.source, self._problem.exact["length"]
        self._require_one_dimension()
        in_time = formula_curve(function, tree, "t", self._end, {})
        # A coefficient also kinks when a moving kink crosses an end of the interval.
        at_ends = (substitute(tree, "x", x) for x in (Node("number", text="0"), length))
        crossings = [formula_curve(function, line, "t", self._end, {}).cuts for line in at_ends]
        side = constant(length)
        lines = [
            formula_curve(function, tree, "t", self._end, {"x": (side * share).mid()})
            for share in _LINES
        ]
        self._add_own_components(
            lambda time: formula_curve(function, tree, "x", side, {"t": time}),
            (*in_time.cuts, *crossings[0], *crossings[1]),
            (*in_time.witnesses, *(point for line in lines for point in line.witnesses)),
        )

    def _add_callable(self) -> None:
        function, side = self._problem.source, constant(self._problem.exact["length"])
        self._require_one_dimension()
        in_space: list[Real] = []
        in_time: list[Real] = []
        for share in _LINES:
            in_space += bumps(callable_curve(function, {"t": (self._end * share).mid()}), side)
            in_time += bumps(callable_curve(function, {"x": (side * share).mid()}), self._end)
        witnesses = inside(in_space, side)
        self._add_own_components(
            lambda time: replace(callable_curve(function, {"t": time}), witnesses=witnesses),
            (),
            tuple(in_time),
        )

    def _add_own_components(
        self, snapshot: Callable[[Real], Curve], cuts: tuple[Real, ...], witnesses: tuple[Real, ...]
    ) -> None:
        projector, places = self._projector(0)

        def sample(times: Array) -> Array:
            rows = [projector.project(snapshot(time), at_least=self.size) for time in times]
            return np.array(rows)[:, places]

        curve = Curve(sample, inside(cuts, self._end), inside(witnesses, self._end))
        typical_size(curve, self._end)
        self.size = max(self.size, projector.size)
        self._parts.append(curve)
        self._has_own_components = True

    def _require_one_dimension(self) -> None:
        if len(self._problem.axes) > 1:
            raise InputError(
                "with digits, the source on a rectangle or box must be a formula that is a sum of "
                f"products of functions of one variable; got {self._problem.source!r}. "
                "For A and the gap alone, use problem.replace(source=0)"
            )
