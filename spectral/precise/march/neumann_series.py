"""A Neumann series with shifts, which serves all high modes at once.

The slope of the gap solves (λ + M) g = v₀, with M = L⁻¹K. For any shifts σ and vₙ₊₁ = (σₙ − M) vₙ,

    g = Σ vₙ / (λ + σ₀)…(λ + σₙ),

and the terms before the n-th leave the residual vₙ / (λ + σ₀)…(λ + σₙ₋₁). No vₙ depends on λ.
"""

import math
from collections.abc import Callable, Iterable

import numpy as np
from flint import arb_poly

from spectral.arguments import Array
from spectral.formula.balls import Real, current_bits, working_precision
from spectral.precise.arithmetic import BITS_PER_DIGIT, magnitude, vector
from spectral.precise.march.marching import Marcher, ModeValues, SeriesTerm

#: Fewer modes than this do not pay for the inverses that the series needs.
_FEWEST_MODES = 12
#: The digits by which terms may grow before they fall, for the sum cancels by as many.
_MOST_GROWTH = 8
#: The residual before the last term must be this many digits below the last digit.
_MARGIN = 1
_LN10 = math.log(10)


class NeumannSeries:
    """As many terms as pay for themselves; `covered` tells for which eigenvalues they converge."""

    def __init__(
        self, marcher: Marcher, eigenvalues: Array, digits: int, report: Callable[[float], None]
    ) -> None:
        self._marcher, self.covered = marcher, np.zeros(len(eigenvalues), dtype=bool)
        if len(eigenvalues) < _FEWEST_MODES:
            return
        terms, self.covered = _terms_that_pay(marcher, eigenvalues, digits + _MARGIN, report)
        # The last term has no shift of its own yet, and any will do.
        shifts = [term.previous_shift for term in (*terms[1:], terms[-1])]
        factors = [arb_poly([shift, 1]) for shift in shifts]
        self._denominator = math.prod(factors)
        self._gap = _numerator((term.integral for term in terms), factors)
        columns = zip(*(term.loads for term in terms), strict=True)
        self._loads = [_numerator(column, factors) for column in columns]

    def solve(self, eigenvalue: Real, components: Array) -> ModeValues:
        scale = 1 / self._denominator(eigenvalue)
        loads = vector(self._loads[c](eigenvalue) * scale for c in components)
        forced = self._marcher.forced(eigenvalue, components, loads)
        return ModeValues(self._gap(eigenvalue) * scale, forced)


def _numerator(coefficients: Iterable[Real], factors: list[arb_poly]) -> arb_poly:
    """Return the series over its common denominator."""
    total = arb_poly()
    for coefficient, factor in zip(coefficients, factors, strict=True):
        total = total * factor + coefficient.mid()
    return total


def _terms_that_pay(
    marcher: Marcher, eigenvalues: Array, digits: int, report: Callable[[float], None]
) -> tuple[list[SeriesTerm], Array]:
    """Return the terms, and whether they give each mode its digits."""
    logs = np.array([magnitude(eigenvalue) for eigenvalue in eigenvalues])
    series, bits = marcher.series(), current_bits()
    terms = [next(series)]
    # By mode, log₁₀ of the residual over λ, relative to the first term of the gap.
    errors = np.full(len(logs), start := terms[0].size - magnitude(terms[0].integral))
    usable = logs > -math.inf
    while True:
        with working_precision(bits):
            terms.append(term := next(series))
        shift = magnitude(term.previous_shift) if len(terms) > 2 else -math.inf
        gains = np.logaddexp(logs * _LN10, shift * _LN10) / _LN10 - (term.size - terms[-2].size)
        errors -= gains
        usable &= errors < _MOST_GROWTH
        # The gain of a single term varies with the shifts, so the mean gain counts too.
        gains = np.maximum(gains, (start - errors) / (len(terms) - 1))
        waiting = usable & (errors > -digits)
        gaining = waiting & (gains > 0)
        # Go on while some modes will get their digits sooner than by a march each.
        needed = np.sort((errors[gaining] + digits) / gains[gaining])
        if not np.any(needed < marcher.terms_per_march * np.arange(1, len(needed) + 1)):
            return terms, usable & ~waiting
        # A term that is small for every mode still waiting needs as many digits fewer.
        gained = max(-errors[waiting].max(), 0)
        bits = current_bits() - math.floor(gained * BITS_PER_DIGIT)
        report(gained / digits)
