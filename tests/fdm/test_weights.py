import math

import mpmath
import numpy as np
import pytest

from fdm.exponentials import TOLERANCE, exponential_sum
from fdm.mesh import graded_mesh
from fdm.weights import l1_weights

MESHES = {
    "one step": np.array([0, 0.6]),
    "uniform": np.linspace(0, 0.6, 1001),
    "graded": graded_mesh(0.6, 64, 100),
    "tiny last steps": np.r_[0, 0.6 - np.geomspace(0.3, 1e-15, 30), 0.6],
    "random": np.r_[0, np.sort(np.random.default_rng(0).uniform(0, 0.6, 200)), 0.6],
}


def textbook_weights_in_high_precision(alpha, t, k):
    with mpmath.workdps(300):
        times, power = [mpmath.mpf(time) for time in t], 1 - mpmath.mpf(alpha)
        powers = [(times[k] - time) ** power for time in times[: k + 1]]
        return [float((powers[j] - powers[j + 1]) / (times[j + 1] - times[j])) for j in range(k)]


@pytest.mark.parametrize("mesh", MESHES)
def test_the_derivative_of_t_is_exact_on_any_mesh(mesh):
    t = MESHES[mesh]
    derivative = l1_weights(0.9, t, len(t) - 1) @ np.diff(t) / math.gamma(1.1)
    assert derivative == pytest.approx(0.6**0.1 / math.gamma(1.1), rel=2e-15, abs=0)


@pytest.mark.parametrize(("alpha", "grading"), [(0.1, 19), (0.001, 110), (0.5, 3), (0.999, 60)])
@pytest.mark.parametrize("k", [1, 2, 33, 64])
def test_weights_are_correct_to_rounding(alpha, grading, k):
    t = graded_mesh(1, 64, grading)
    exact = textbook_weights_in_high_precision(alpha, t, k)
    np.testing.assert_allclose(l1_weights(alpha, t, k), exact, rtol=2e-15)


@pytest.mark.parametrize("alpha", [1e-9, 0.001, 0.3, 0.5, 0.999, 1 - 1e-9])
@pytest.mark.parametrize(("shortest", "longest"), [(1, 1), (1e-9, 30), (1e-200, 1), (1e10, 1e25)])
def test_exponential_sum_keeps_its_tolerance(alpha, shortest, longest):
    rates, weights = exponential_sum(alpha, shortest, longest)
    t = np.geomspace(shortest, longest, 501)
    np.testing.assert_allclose(np.exp(-np.outer(t, rates)) @ weights, t**-alpha, rtol=TOLERANCE)
