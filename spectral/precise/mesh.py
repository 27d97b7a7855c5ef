"""The mesh in time, chosen from the data before anything is solved.

The Galerkin error at the final time is a sum over elements of a product: what polynomials miss of
the solution, times what they miss of the adjoint solution. The solution is singular just after 0
and after each switch, the adjoint just before the final time and before each switch of μ. So one
factor is small on every element, and a few elements do for a singularity.
"""

import bisect
import math
from dataclasses import dataclass

import numpy as np
from flint import arb, arb_mat

from spectral.arguments import Array
from spectral.precise.arithmetic import Matrix, Real, largest, magnitude, matrix, power_of_ten
from spectral.precise.curves import Curve, inside
from spectral.precise.effort import Effort
from spectral.precise.expansion import GaussRule, Piece, pieces_between, refine
from spectral.precise.singular import SingularRule
from spectral.precise.source import Source

MAX_ELEMENTS = 3000
_GRADING = 8


@dataclass(frozen=True)
class Element:
    """μ at the Gauss nodes, the Legendre coefficients of the source, and ∫1/μ."""

    width: Real
    mu: Array
    source: Array
    exponent: Real


class Mesh:
    """The elements of [0, end], earliest first.

    `layer` is the time over which the adjoint may change just before the end. `unresolved` is
    log₁₀ of the relative error that refinement had to leave, and `shortest` the finest scale of
    the data.
    """

    def __init__(
        self, mu: Curve, source: Source, end: Real, layer: Real, rule: GaussRule, effort: Effort
    ) -> None:
        self._mu, self._source, self._end, self._layer = mu, source, end, layer
        self._rule, self._effort = rule, effort
        self._singular = SingularRule(effort)
        self._forward_poles = [arb(0), *inside([*mu.cuts, *source.curve.cuts], end)]
        self._adjoint_poles = [*inside(mu.cuts, end), end]
        self._synthesis = matrix(rule.table[: effort.order].T)
        pieces, self.unresolved = refine(
            pieces_between(self._forward_poles[1:], end),
            self._examine,
            effort.digits,
            lambda count: count > MAX_ELEMENTS or source.exhausted(),
        )
        self.shortest = min(piece.width for piece, _ in pieces)
        self.elements = [part for pair in pieces for part in self._graded(*pair)]

    def mass(self, element: Element) -> Matrix:
        """Return multiplication by μ in the Legendre basis of reversed time."""
        order = self._effort.order
        if all(value == element.mu[0] for value in element.mu):
            return arb_mat(order, order, 1) * element.mu[0]
        return matrix(self._rule.analysis[:order] * element.mu[::-1]) * self._synthesis

    def _graded(self, piece: Piece, element: Element) -> list[Element]:
        """Grade an element that ends at a pole of the adjoint.

        Elements of all sizes are needed to damp what the last one cannot resolve before it meets
        the forward solution's own unresolved part. Each damps more than the one before.
        """
        pole, start = self._next_adjoint_pole(piece), self._last_forward_pole(piece)
        if pole - piece.right > piece.width / 4:
            return [element]
        order, parts = self._effort.order, []
        damped, level = 0.0, 0
        while damped < self._effort.digits:
            damped += math.log10(4 * order) + level * math.log10(_GRADING)
            level += 1
        finest = (pole - start) / arb(_GRADING) ** level
        while piece.width > finest and piece.can_split:
            part, piece = piece.split(1 - 1 / _GRADING)
            parts.append(part)
        return [self._examine(part)[0] for part in (*parts, piece)] if parts else [element]

    def _examine(self, piece: Piece) -> tuple[Element, float]:
        """Return the element on a piece, and log₁₀ of its share of the relative error."""
        order, digits = self._effort.order, self._effort.digits
        to_end = max((self._end - piece.right).mid(), arb(0)) + self._layer
        margin = power_of_ten(-digits - 6) * min(self._end, (to_end + piece.width).mid())
        forward = _roughness(piece.left - self._last_forward_pole(piece), piece.width, order)
        adjoint = _roughness(self._next_adjoint_pole(piece) - piece.right, piece.width, order)
        mu, exponent, mu_tail, mu_misfit, mu_share = self._expand_mu(piece, margin)
        errors = [forward + adjoint, mu_share + mu_misfit]
        errors.append(min(mu_share, 0) + mu_tail + max(forward, adjoint, mu_tail))
        source = np.empty((order, 0), dtype=object)
        if self._source.size > -math.inf:
            expansion = self._rule.expand(self._source.curve, piece, margin)
            source = expansion.coefficients[:order]
            share = magnitude(piece.width / (piece.width + to_end)) - self._source.size
            tail = largest(expansion.coefficients[order : order + 2])
            errors.append(share + tail + max(adjoint, mu_tail + min(mu_share, 0)))
            if share + expansion.misfit > -digits and max(errors) <= -digits:
                exact = self._singular_moments(piece, expansion.coefficients, -digits - share)
                if exact is not None:
                    return Element(piece.width, mu, exact, exponent), max(errors)
            errors.append(share + expansion.misfit)
        return Element(piece.width, mu, source, exponent), max(errors)

    def _expand_mu(self, piece: Piece, margin: Real) -> tuple[Array, Real, float, float, float]:
        """Return μ, ∫1/μ, and log₁₀ of μ's relative tail, its misfit, and the weight of both."""
        direct = self._mu.sample(piece.at(self._rule.nodes[:1]))[0, 0]
        if direct == 0:
            return np.full(len(self._rule.nodes), direct), arb(0), -math.inf, -math.inf, 0

        def with_reciprocal(points: Array) -> Array:
            values = self._mu.sample(points) / direct
            return np.hstack([values, 1 / values])

        curve = Curve(with_reciprocal, witnesses=self._mu.witnesses)
        expansion = self._rule.expand(curve, piece, margin)
        exponent = piece.width * expansion.coefficients[0, 1] / direct
        share = max(magnitude(exponent), magnitude(piece.width / self._end))
        tail = expansion.tail(self._effort.order)
        mu = np.array([(value * direct).mid() for value in expansion.values[:, 0]])
        return mu, exponent, tail, expansion.misfit, share

    def _singular_moments(
        self, piece: Piece, coefficients: Array, tolerance: float
    ) -> Array | None:
        """Integrate across a singularity of the source at one end, in place of grading to it."""
        if largest(coefficients[-2:]) < largest(coefficients[self._effort.order :][:2]) - 8:
            return None  # The source is smooth here, or has a feature that no node has seen.
        witnesses = self._source.curve.witnesses
        if any(piece.left < point < piece.right for point in witnesses):
            return None
        gaps = (
            piece.left - self._last_forward_pole(piece),
            self._next_forward_pole(piece) - piece.right,
        )
        if min(gap.mid() for gap in gaps) > piece.width / 4:
            return None
        return self._singular.coefficients(self._source.curve, piece, tolerance)

    def _last_forward_pole(self, piece: Piece) -> Real:
        centre = (piece.left + piece.width / 2).mid()
        return self._forward_poles[bisect.bisect(self._forward_poles, centre) - 1]

    def _next_forward_pole(self, piece: Piece) -> Real:
        poles = [*self._forward_poles, self._end]
        return poles[bisect.bisect(poles, (piece.left + piece.width / 2).mid())]

    def _next_adjoint_pole(self, piece: Piece) -> Real:
        centre = (piece.left + piece.width / 2).mid()
        return self._adjoint_poles[bisect.bisect(self._adjoint_poles, centre)]


def _roughness(distance: Real, width: Real, order: int) -> float:
    """Return log₁₀ of what polynomials miss of a function with a pole at `distance` (Bernstein)."""
    reach = 1 + 2 * max((distance / width).mid(), arb(0))
    return -order * magnitude(reach + (reach * reach - 1).mid().sqrt())
