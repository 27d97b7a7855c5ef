"""The points of the paper's theory that docs/paper.md remarks on, each computed."""

import math

import numpy as np
import pytest
from scipy import integrate

import fdm
import spectral
import verify
from spectral import Problem

EIGENVALUE = math.pi**2


def slope(values_at, t, step=1e-5):
    return (values_at(t + step) - values_at(t - step)) / (2 * step)


def test_a_positive_kernel_and_a_negative_right_side_do_not_fix_the_sign():
    # y + ∫(t − s) y(s) ds = −1, by the trapezoidal rule.
    t, step = np.linspace(0, 4, 801, retstep=True)
    y = -np.ones_like(t)
    for n in range(1, len(t)):
        y[n] = -1 - step * ((t[n] - t[:n]) @ y[:n] - t[n] * y[0] / 2)
    assert y == pytest.approx(-np.cos(t), abs=1e-4)
    assert y.max() > 0.99
    assert verify.check(Problem(0.5, "1 + 0.9*sin(9*t)", T=4), claims="monotonicity").ok


def test_part_d_needs_the_source_before_delta():
    problem, delta = Problem(0.5, "1 + t", source="(t < 0.25)*sin(pi*x)"), 0.5
    assert not problem.source(0.5, np.linspace(delta, 1, 99)).any()  # So g = 0 there.
    modes = spectral.solve_modes(problem, 1)
    assert slope(lambda t: modes.at(t).B[0], 0.75) < -1e-3


def test_part_f_has_two_signs_reversed():
    problem, t = verify.example(), 0.6
    modes = spectral.solve_modes(problem, 1)

    def u(time):
        at = modes.at(time)
        return at.A[..., 0] + at.B[..., 0]

    # ∂ₜᵅu for α = 1/2, with s = t sin²θ to remove both singularities.
    def integrand(angle):
        return slope(u, t * np.sin(angle) ** 2, 1e-7) * np.sin(angle)

    caputo = 2 * math.sqrt(t / math.pi) * integrate.fixed_quad(integrand, 0, math.pi / 2, n=12)[0]
    f = problem.source(0.5, t)
    others = EIGENVALUE * (u(t) + problem.mu(t) * slope(u, t))
    assert caputo == pytest.approx(f - others, rel=1e-5, abs=0)
    assert f + others > 50 * caputo


def test_the_test_solution_is_not_twice_differentiable_yet_the_order_is_one():
    problem, steps = verify.example(), 10.0 ** -np.arange(1, 5)
    u = spectral.solve(problem)
    second = (u(0.5, 2 * steps) - 2 * u(0.5, steps) + u(0.5, 0)) / steps**2
    assert second == pytest.approx((2**1.5 - 2) / np.sqrt(steps), rel=1e-4, abs=0)
    assert verify.check(problem, claims="time-order").ok


def test_the_discrete_eigenvalues_need_not_obey_the_continuous_bound():
    problem = Problem(0.5, "exp(-3*t)", T=0.3)
    eigenvalues = fdm.forward_operator(problem, 16, 1).eigenvalues
    product = 1 / (1 + problem.T / problem.mu(problem.T))
    assert product < eigenvalues.min() < spectral.solve_modes(problem, 1).E - 0.01
    assert verify.check(problem, claims=11).ok
