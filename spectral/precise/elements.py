"""The data on one element, and the element's share of the error.

The Galerkin error at the final time is a sum over elements of a product: what polynomials miss of
the solution, times what they miss of its adjoint. The two are singular at different places, so a
singularity needs only a few elements. The data themselves must be integrated to all digits.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from flint import arb

from spectral.arguments import Array
from spectral.precise.arithmetic import (
    Real,
    largest,
    magnitude,
    midpoints,
    power_of_ten,
)
from spectral.precise.curves import Curve
from spectral.precise.effort import Effort
from spectral.precise.expansion import Expansion, GaussRule, Piece
from spectral.precise.poles import Poles
from spectral.precise.singular import SingularRule
from spectral.precise.source import Source


@dataclass(frozen=True)
class Element:
    """The Legendre coefficients of μ and of the source, and the `exponent` ∫1/μ.

    The tails are log₁₀ of the relative effect of what the solution's polynomials miss of the data.
    """

    width: Real
    mu: Array
    exponent: Real
    source: Array
    mu_tail: float = -math.inf
    source_tail: float = -math.inf
    error_without_source: float = -math.inf


@dataclass(frozen=True)
class Data:
    """μ and the source on [0, end].

    Within `layer` of the end, the adjoint hardly changes. The share of B that comes from within r
    of the end is at most `stiffest` times rᵅ.
    """

    mu: Curve
    source: Source
    end: Real
    alpha: Real
    layer: Real
    stiffest: Real
    rule: GaussRule
    effort: Effort

    def examine(self, poles: Poles, piece: Piece) -> tuple[Element, float]:
        """Return the element on a piece, and log₁₀ of its share of the relative error."""
        order, digits = self.effort.order, self.effort.digits
        reach = (max((self.end - piece.right).mid(), arb(0)) + self.layer + piece.width).mid()
        margin = power_of_ten(-digits - 6) * min(self.end, reach)
        forward, adjoint = poles.roughness(piece, order)
        element, error = self._with_mu(piece, margin)
        adjoint = max(adjoint, element.mu_tail)
        error = max(error, adjoint + max(forward, element.mu_tail))
        element = replace(element, error_without_source=error)
        if self.source.size == -math.inf:
            return element, error
        expansion = self.source.expand(piece, margin)
        share = magnitude(piece.width / reach) - self.source.size
        share += min(magnitude(self.stiffest * reach**self.alpha), 0)
        tail = min(share + largest(expansion.coefficients[order : order + 2]), 0)
        element = replace(element, source=expansion.coefficients[:order], source_tail=tail)
        error = max(error, adjoint + tail)
        if error <= -digits < share + expansion.misfit and self._singular(poles, piece, expansion):
            exact = SingularRule(self.effort).coefficients(
                self.source.curve, piece, -digits - share
            )
            if exact is not None:
                return replace(element, source=exact), error
        return element, max(error, share + expansion.misfit)

    def _with_mu(self, piece: Piece, margin: Real) -> tuple[Element, float]:
        no_source = np.empty((self.effort.order, 0), dtype=object)
        unit = self.mu.sample(piece.at(self.rule.nodes[:1]))[0, 0]
        if unit == 0:
            return Element(
                piece.width, np.full(2 * self.effort.order, unit), arb(0), no_source
            ), -math.inf

        def with_reciprocal(points: Array) -> Array:
            values = self.mu.sample(points) / unit
            return np.hstack([values, 1 / values])

        curve = Curve(with_reciprocal, witnesses=self.mu.witnesses)
        expansion = self.rule.expand(curve, piece, margin)
        exponent = piece.width * expansion.coefficients[0, 1] / unit
        share = max(magnitude(exponent), magnitude(piece.width / self.end))
        # The product of two tails carries the share once.
        tail = min(expansion.tail(self.effort.order) + min(share, 0) / 2, 0)
        mu = midpoints(expansion.coefficients[: 2 * self.effort.order, 0] * unit)
        return Element(piece.width, mu, exponent, no_source, tail), share + expansion.misfit

    def _singular(self, poles: Poles, piece: Piece, expansion: Expansion) -> bool:
        """Whether the source seems singular at an end, and plain elsewhere on the piece."""
        order, coefficients = self.effort.order, expansion.coefficients
        decays_slowly = largest(coefficients[-2:]) > largest(coefficients[order : order + 2]) - 8
        features = (piece.left < point < piece.right for point in self.source.curve.witnesses)
        return decays_slowly and poles.clearance(piece) < 0.25 and not any(features)
