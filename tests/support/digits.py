"""Comparisons of high-precision results with the truth."""

import mpmath

import spectral

DPS = 160


def exactly(text):
    """Return an expression in mpmath's names, or a decimal, far more precisely than any test."""
    with mpmath.workdps(DPS):
        return text() if callable(text) else mpmath.mpf(text)


def assert_digits(value, error, truth, digits, *, scale=None, known=DPS - 10):
    """The estimate covers the true error and supports `digits`; the truth has `known` digits."""
    with mpmath.workdps(DPS):
        truth = exactly(truth)
        scale = abs(truth) if scale is None else exactly(scale)
        assert abs(value - truth) <= error + scale / 10**known
        assert error <= scale / 10**digits


def assert_same(modes, other, digits, names=("A", "gap", "B")):
    """Two results agree within their estimates, which support `digits` of the largest value."""
    with mpmath.workdps(DPS):
        for name in names:
            first, second = getattr(modes, name), getattr(other, name)
            errors = getattr(modes, f"{name}_error") + getattr(other, f"{name}_error")
            assert all(abs(first - second) <= errors), name
            assert all(errors * 10**digits <= (max(abs(first)) if name == "B" else first)), name


def solve(modes, digits, **keywords):
    return spectral.solve_modes(spectral.Problem(**keywords), modes, digits=digits)
