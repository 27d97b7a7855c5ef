"""The one number from which every parameter of the discretisation follows."""

import math
from dataclasses import dataclass

from spectral.precise.arithmetic import BITS_PER_DIGIT


@dataclass(frozen=True)
class Effort:
    """A solve aims at `digits`, and carries `guard` more digits against cancellation.

    It is of no use unless the data can be resolved to the digits `needed`.
    """

    digits: int
    guard: int
    needed: float = -math.inf

    @property
    def most_elements(self) -> int:
        """The number of elements in time beyond which none is halved."""
        return 3000 if self.needed > 0 else 400

    @property
    def most_pieces(self) -> int:
        """The same for the pieces in space, over all the curves that are projected."""
        return 10 * self.most_elements

    @property
    def order(self) -> int:
        """The number of Legendre coefficients of the solution on an element."""
        return math.ceil(0.38 * self.digits) + 3

    @property
    def nodes(self) -> int:
        """The number of points at which the data are sampled on an element; an even number."""
        return 2 * math.ceil(0.6 * self.digits) + 6

    @property
    def marching_bits(self) -> int:
        return math.ceil((self.digits + self.guard) * BITS_PER_DIGIT)

    @property
    def bits(self) -> int:
        # The recurrence for an element's memory matrix loses nearly a digit per column.
        return self.marching_bits + math.ceil(0.8 * self.order * BITS_PER_DIGIT)
