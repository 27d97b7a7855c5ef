"""Claims 9 and 10: F_h and g_h, from the time-stepper, converge to A_k(T) and B_k(T).

The check reads sine coefficients off the scheme's final state: k = 1, 2, 3 for F_h, and for g_h up
to three modes that the source drives most. A zero source is replaced by a smooth one. The margin of
an order is that order less 0.9 in time or 1.9 in space.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from itertools import chain

import numpy as np

from spectral import AccuracyError, InputError, Problem
from verify.claims.evidence import Evidence, size_of_source
from verify.claims.refinement import ErrorSeries, Refinement, refine
from verify.claims.stepping import Stepper
from verify.claims.targets import Target, eigenvalue_target, forced_target
from verify.claims.verdict import Finding, joined, worst_of
from verify.verdicts import FAILS, HOLDS, NOT_APPLICABLE, UNDECIDED

_SMOOTH_SOURCE = "(1 + t/T)*(sin(pi*x/l) + sin(2*pi*x/l))"
#: T/μ of the smooth data. With the second, E(T) is 1e-13, and so its rounding hides no gap.
_DECAYS = (1, 30)
_TARGETS: dict[str, Callable[[Problem, str], Target]] = {
    "F_h": eigenvalue_target,
    "g_h": forced_target,
}


class CrossCheck:
    """The refinements of one scheme on one problem, each run when first needed.

    Rough data blur the orders and the limits of any scheme. Smooth data then take their place:
    μ = T, or 0 for subdiffusion, and a smooth source. They can show an order or refute a limit,
    never confirm one. If the gaps are still vague, μ = T/30 is tried, where A is nearly all gap.
    """

    def __init__(self, problem: Problem, stepper: Stepper) -> None:
        self.problem = problem
        self.stepper = stepper
        self._done: dict[str, Refinement] = {}

    @property
    def series(self) -> tuple[ErrorSeries, ...]:
        """The errors of the refinements that have been run."""
        return tuple(series for done in self._done.values() for series in done.series)

    def eigenvalue_limit(self) -> Finding:
        return self._limit("F_h")

    def forced_limit(self) -> Finding:
        try:
            finding = self._limit("g_h")
        except InputError as error:
            return Finding(UNDECIDED, note=f"the grid cannot sample this source: {error}")
        if self._has_source:
            return finding
        return replace(finding, note=joined("f = 0, so a smooth f was used", finding.note))

    def time_order(self) -> Finding:
        return self._orders("M")

    def space_order(self) -> Finding:
        return self._orders("N")

    @cached_property
    def _has_source(self) -> bool:
        """Whether f is other than zero, however the zero is written."""
        if self.problem.source.is_zero:
            return False
        return (
            size_of_source(self.problem) > 0
            or np.any(Evidence(self.problem).source_sizes[0]).item()
        )

    def _own(self, operator: str) -> Refinement:
        if operator == "F_h" or self._has_source:
            return self._refine(operator, self.problem, operator)
        return self._refine(operator, self.problem.replace(source=_SMOOTH_SOURCE), "g_h (smooth f)")

    def _smooth(self, operator: str, decay: int = _DECAYS[0]) -> Refinement:
        mu = 0 if self.problem.subdiffusion else self.problem.T / decay
        smooth = self.problem.replace(mu=mu, source=_SMOOTH_SOURCE, breakpoints=())
        return self._refine(operator, smooth, f"{operator} (smooth data, μ = {mu:.3g})")

    def _refine(self, operator: str, problem: Problem, label: str) -> Refinement:
        if label not in self._done:
            self._done[label] = refine(self.stepper, _TARGETS[operator](problem, label))
        return self._done[label]

    def _limit(self, operator: str) -> Finding:
        """Go on to smooth data as long as the limit is too vague to show a small fault."""
        own = self._own(operator)
        for found in chain([own], (self._smooth(operator, decay) for decay in _DECAYS)):
            if found.limit.verdict == FAILS:
                return found.limit
            if found.is_sharp:
                break
        return own.limit

    def _orders(self, refined: str) -> Finding:
        """An operator whose changes are lost in rounding leaves the verdict to the other."""
        findings = [self._order(operator, refined) for operator in _TARGETS]
        worst = worst_of(findings)
        verdict = UNDECIDED if worst.verdict == NOT_APPLICABLE else worst.verdict
        return replace(worst, verdict=verdict, note=joined(*(found.note for found in findings)))

    def _order(self, operator: str, refined: str) -> Finding:
        """The theorem assumes smooth data, and a rough f does lower the order of g_h."""
        with suppress(InputError, AccuracyError):  # The claim on the limit reports the reason.
            own = self._own(operator)
            order = own.orders[refined]
            can_refute = operator == "F_h" or own.limit.verdict == FAILS
            if order.verdict == HOLDS or (order.verdict == FAILS and can_refute):
                return replace(order, note=f"{operator}: {order.note}")
        smooth = self._smooth(operator).orders[refined]
        note = f"{operator}, with smooth data as the problem's own do not show it: {smooth.note}"
        return replace(smooth, note=note)
