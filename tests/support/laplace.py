"""Truth for constant μ, by Talbot inversion of the closed-form transforms."""

import mpmath
from mpmath import mpf

# A cloned context would do, but mpmath's Talbot rule then keeps only 16 digits of its nodes.
_precisely = mpmath.workdps(36)


def _invert(numerator, *numbers):
    alpha, mu, eigenvalue, t = (mpf(str(number)) for number in numbers)
    return mpmath.invertlaplace(
        lambda s: numerator(s, alpha, mu) / (s**alpha + eigenvalue * (mu * s + 1)), t
    )


@_precisely
def gap(alpha, mu, eigenvalue, t):
    return _invert(lambda s, a, m: s ** (a - 1) / (m * s + 1), alpha, mu, eigenvalue, t)


@_precisely
def decay(alpha, mu, eigenvalue, t):
    """A(t)."""
    limit = mpmath.exp(-mpf(str(t)) / mpf(str(mu))) if mu else 0
    return limit + gap(alpha, mu, eigenvalue, t)


@_precisely
def forced(alpha, mu, eigenvalue, t, power=0):
    """B(t) for f_k = t**power."""
    order = 1 + mpf(str(power))
    return _invert(lambda s, a, m: mpmath.gamma(order) / s**order, alpha, mu, eigenvalue, t)


@_precisely
def distance(value, truth):
    """|value − truth|, without rounding the truth to a double first."""
    return float(abs(mpf(float(value)) - mpf(truth)))
