"""The Neumann series in 1/λ, which serves all high modes at once."""

import itertools
import math

import numpy as np
from flint import arb_poly

from spectral.arguments import Array
from spectral.formula.balls import Real, current_bits, working_precision
from spectral.precise.arithmetic import BITS_PER_DIGIT, magnitude, vector
from spectral.precise.march.marching import Marcher, ModeValues

#: A march for one mode costs about as much as this many terms.
_TERMS_PER_MARCH = 6
#: Fewer modes than this do not pay for the inverses that the series needs.
_FEWEST_MODES = 8
#: The digits by which terms may grow before they fall, for the sum cancels by as many.
_MOST_GROWTH = 8
#: The last term is this many digits below the last digit.
_MARGIN = 3


class NeumannSeries:
    """As many terms as pay for themselves; `covers` tells for which eigenvalues they converge."""

    def __init__(self, marcher: Marcher, eigenvalues: Array, digits: int) -> None:
        self._threshold = math.inf
        terms: list[ModeValues] = []
        if len(eigenvalues) >= _FEWEST_MODES:
            terms = self._sum_while_useful(marcher, eigenvalues, digits + _MARGIN)
        self._gap = arb_poly([0, *(term.gap.mid() for term in terms)])
        columns = zip(*(term.forced for term in terms), strict=True)
        self._forced = [arb_poly([0, *(value.mid() for value in column)]) for column in columns]

    def covers(self, eigenvalue: Real) -> bool:
        return magnitude(eigenvalue) >= self._threshold

    def solve(self, eigenvalue: Real, components: Array) -> ModeValues:
        inverse = (1 / eigenvalue).mid()
        return ModeValues(self._gap(inverse), vector(self._forced[c](inverse) for c in components))

    def _sum_while_useful(
        self, marcher: Marcher, eigenvalues: Array, digits: int
    ) -> list[ModeValues]:
        logs = np.sort([magnitude(eigenvalue) for eigenvalue in eigenvalues])[::-1]
        series = marcher.series()
        first, previous = next(series)
        terms, no_growth, bits = [first], -math.inf, current_bits()
        for power in itertools.count(1):
            with working_precision(bits):
                term, size = next(series)
            terms.append(term)
            # Relative to the leading term of the gap, this one has the size 10^relative/λ^power.
            relative = size - magnitude(first.gap)
            no_growth = max(no_growth, (relative - _MOST_GROWTH) / power)
            self._threshold = max(no_growth, (relative + digits) / power)
            waiting = logs[(no_growth <= logs) & (logs < self._threshold)]
            left = relative - power * waiting
            if not _more_terms_pay(left + digits, waiting - (size - previous)):
                break
            # A term that is small for every mode still waiting needs as many digits fewer.
            bits, previous = current_bits() + math.ceil(min(left[-1], 0) * BITS_PER_DIGIT), size
        return terms


def _more_terms_pay(missing: Array, gains: Array) -> bool:
    """Whether the highest few modes get their `missing` digits sooner than by a march each, if
    every term `gains` them as many digits as the last one did.
    """
    marches = np.arange(1, len(missing) + 1)
    return bool(np.any(missing < gains * marches * _TERMS_PER_MARCH))
