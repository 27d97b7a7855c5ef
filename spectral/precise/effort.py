"""The one number from which every parameter of the discretisation follows."""

import math
from dataclasses import dataclass

from spectral.precise.arithmetic import BITS_PER_DIGIT

#: The error is the product of two polynomial misfits, so the degree need gain only half the digits.
_ORDER_PER_DIGIT = 0.38
#: The data must be integrated to all digits, which takes about three times as many nodes.
_NODE_PAIRS_PER_DIGIT = 0.6
#: The data get more digits than the march, to close in on a singular point other than 0.
_DATA_DIGITS_PER_ORDER = 0.8
#: As α nears 1, the kernel has up to this many digits fewer than its transform.
_KERNEL_MARGIN = 3
#: Elements in time: for a solve that counts, and for one that only says how far the data allow.
_MOST_ELEMENTS, _MOST_IN_A_FALLBACK = 3000, 400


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
        return _MOST_ELEMENTS if self.needed > 0 else _MOST_IN_A_FALLBACK

    @property
    def most_pieces(self) -> int:
        """The same for the pieces in space, over all the curves that are projected."""
        return 10 * self.most_elements

    @property
    def order(self) -> int:
        """The number of Legendre coefficients of the solution on an element."""
        return math.ceil(_ORDER_PER_DIGIT * self.digits) + 3

    @property
    def nodes(self) -> int:
        """The number of points at which the data are sampled on an element; an even number."""
        return 2 * math.ceil(_NODE_PAIRS_PER_DIGIT * self.digits) + 6

    @property
    def kernel_digits(self) -> int:
        return self.digits + _KERNEL_MARGIN

    @property
    def marching_bits(self) -> int:
        return math.ceil((self.digits + self.guard) * BITS_PER_DIGIT)

    @property
    def bits(self) -> int:
        return self.marching_bits + math.ceil(_DATA_DIGITS_PER_ORDER * self.order * BITS_PER_DIGIT)
