import numpy as np
import pytest

from spectral import AccuracyError, InputError, Problem, coefficients, solve_modes
from tests.support import laplace

PLAIN = Problem(alpha=0.5, mu=1)
K = np.array([1, 2, 3, 64, 1000, 4097, 999_999, 1_000_000])
W = K * np.pi
SIGN = (-1.0) ** K


def assert_honest(found, truth, ceiling=1e-12):
    assert np.all(np.abs(found.value - truth) <= found.error)
    assert found.error.max() <= ceiling


@pytest.mark.parametrize(
    ("function", "truth"),
    [
        (1, 2 * (1 - SIGN) / W),
        ("x*(1 - x)", 4 * (1 - SIGN) / W**3),
        ("sin(1000*pi*x)", K == 1000),
        ("x < 0.3", 2 * (1 - np.cos(0.3 * W)) / W),
        (lambda x: x <= 0.25, 2 * (1 - np.cos(0.25 * W)) / W),
        (lambda x: min(x, 1 - x), 4 * np.sin(W / 2) / W**2),
        (
            "exp(-((x - 0.37)/1e-5)**2)",
            2e-5 * np.sqrt(np.pi) * np.exp(-((W * 1e-5 / 2) ** 2)) * np.sin(0.37 * W),
        ),
    ],
)
def test_coefficients_of_any_mode_do_not_alias(function, truth):
    assert_honest(coefficients(PLAIN, K, of=function), truth)


def test_source_that_is_not_separable():
    t = np.array([[0.2], [1.0]])
    found = coefficients(PLAIN.replace(source="exp(x*t)"), K, of="source", t=t[:, 0])
    assert_honest(found, 2 * W * (1 - SIGN * np.exp(t)) / (t**2 + W**2))


def test_B_for_a_source_that_is_not_separable():
    # u = t·sin(πx) + t²·sin(2πx) + (t − 0.6)₊²·sin(3πx)
    source = (
        "(sqrt(t)/gamma(1.5) + pi**2*(t + 1))*sin(pi*x)"
        "+ (2*t**1.5/gamma(2.5) + 4*pi**2*(t**2 + 2*t))*sin(2*pi*x)"
        "+ (2*max(t-.6,0)**1.5/gamma(2.5) + 9*pi**2*(max(t-.6,0)**2 + 2*max(t-.6,0)))*sin(3*pi*x)"
    )
    modes = solve_modes(PLAIN.replace(source=source), 4)
    assert np.all(np.abs(modes.B - [1, 1, 0.16, 0]) <= modes.B_error)


def test_source_with_a_moving_jump():
    # f_1 = 2(1 − cos πt)/π, and the power series of the cosine gives B.
    modes = solve_modes(PLAIN.replace(source="x < t"), 1)
    term, truth = 2 / np.pi, 0
    for n in range(2, 34, 2):
        term *= -(np.pi**2) / (n * (n - 1))
        truth -= term * laplace.forced(0.5, 1, np.pi**2, 1, n)
    assert laplace.distance(modes.B[0], truth) <= modes.B_error[0] < 1e-13


def test_front_that_stays_between_the_check_points():
    found = coefficients(PLAIN.replace(source="x < 0.3 + 0.01*t"), 1, of="source", t=[0.123, 0.777])
    assert_honest(found, 2 * (1 - np.cos(np.pi * np.array([[0.30123], [0.30777]]))) / np.pi)


def test_narrow_moving_spot():
    t = np.linspace(0.01, 1, 23)
    found = coefficients(
        PLAIN.replace(source="exp(-((x - 0.2 - t/2)/1e-4)**2)"), 1, of="source", t=t
    )
    mass = 2e-4 * np.sqrt(np.pi) * np.exp(-((np.pi * 5e-5) ** 2))
    assert_honest(found, mass * np.sin(np.pi * (0.2 + t[:, None] / 2)))


@pytest.mark.parametrize("shape", ["x + y < 0.05", "(x - 0.41)**2 + (y - 0.63)**2 < 0.003**2"])
def test_small_oblique_edge_is_refused(shape):
    with pytest.raises(AccuracyError, match="across the axes"):
        coefficients(PLAIN.replace(width=1, initial=shape), 1)


def test_moving_jump_is_refused_for_high_modes():
    with pytest.raises(AccuracyError, match="k ≤ 128"):
        solve_modes(PLAIN.replace(source="x < t"), [1000])


def test_time_goes_with_the_source_only():
    with pytest.raises(InputError, match="t is needed"):
        coefficients(PLAIN, 3, of="source")
