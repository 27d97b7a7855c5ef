import mpmath
import numpy as np
import pytest

import fdm
from fdm.laplacian import Laplacian
from spectral import Problem
from tests.support.reference import CASES

PROBLEM = Problem(0.6, "1 + cos(3*t)/2", length=3, source="exp(x - t)", initial="x")


def sines(N):
    return np.sin(np.pi * np.outer(np.arange(1, N), np.arange(1, N)) / N)


def modal_scheme_in_high_precision(alpha, mu, eigenvalue, M):
    with mpmath.workdps(60):
        t, power = [(mpmath.mpf(k) / M) ** 2 for k in range(M + 1)], 1 - mpmath.mpf(alpha)
        u = [mpmath.mpf(1)]
        for k in range(1, M + 1):
            w = [
                ((t[k] - t[j]) ** power - (t[k] - t[j + 1]) ** power) / (t[j + 1] - t[j])
                for j in range(k)
            ]
            history = sum(w[j] * (u[j + 1] - u[j]) for j in range(k - 1)) / mpmath.gamma(1 + power)
            inertia = w[-1] / mpmath.gamma(1 + power) + mu * eigenvalue / (t[k] - t[k - 1])
            u.append((inertia * u[-1] - history) / (inertia + eigenvalue))
        return float(u[-1])


def test_the_final_state_is_affine_in_the_initial_one():
    run = fdm.solve(PROBLEM, 20, 40)
    final = fdm.forward_operator(PROBLEM, 20, 40) @ run.u[0, 1:-1]
    np.testing.assert_allclose(final + fdm.forced_state(PROBLEM, 20, 40), run.u[-1, 1:-1], 1e-13)


@pytest.mark.parametrize("N", [2, 3, 24])
def test_the_sines_are_eigenvectors_with_the_modal_eigenvalues(N):
    operator = fdm.forward_operator(PROBLEM, N, 50)
    np.testing.assert_allclose(operator @ sines(N), sines(N) * operator.eigenvalues, atol=1e-14)


def test_the_transpose_is_that_of_the_assembled_matrix():
    operator = fdm.forward_operator(PROBLEM, 15, 20)
    matrix = np.column_stack([operator.matvec(unit) for unit in np.eye(14, dtype=int)])
    vector = np.random.default_rng(1).standard_normal(14)
    for product in (operator.T @ vector, operator.rmatvec(vector), vector @ operator):
        np.testing.assert_allclose(product, matrix.T @ vector, rtol=0, atol=1e-14)
    np.testing.assert_allclose(operator @ (1j * vector), 1j * matrix @ vector, rtol=0, atol=1e-14)


def test_products_use_tridiagonal_solves(monkeypatch):
    shifts, solve = [], Laplacian.solve
    monkeypatch.setattr(Laplacian, "solve", lambda *given: shifts.append(given[1]) or solve(*given))
    operator = fdm.forward_operator(PROBLEM, 6, 7)
    for product in (operator.matvec, operator.rmatvec, operator.matmat):
        product(np.ones((5, 1)))
    assert len(shifts) == 3 * 7


@pytest.mark.parametrize(("alpha", "mu"), [(0.9, 1e-3), (0.5, 0), (0.999, 1e-6), (0.001, 0)])
def test_tiny_eigenvalues_keep_their_relative_accuracy(alpha, mu):
    (eigenvalue,) = fdm.forward_operator(Problem(alpha, mu, length=2**-35), 2, 50).eigenvalues
    exact = modal_scheme_in_high_precision(alpha, mu, mpmath.mpf(2) ** 73, 50)
    assert exact < 1e-20
    assert eigenvalue == pytest.approx(exact, rel=1e-13, abs=0)


@pytest.mark.parametrize("mu", ["1 + t", 0])
def test_rounding_stays_small_on_a_very_fine_grid(mu):
    N = 100_000
    operator = fdm.forward_operator(Problem(0.5, mu), N, 6)
    sine = np.sin(np.pi * np.arange(1, N) / N)
    np.testing.assert_allclose(operator @ sine, operator.eigenvalues[0] * sine, rtol=1e-10)


def test_eigenvalues_converge_to_the_reference_at_first_order():
    case = next(case for case in CASES.values() if case["problem"]["mu"] == "1 + t")
    problem, mode = Problem(**case["problem"]), case["modes"][0]
    first = [fdm.forward_operator(problem, 2000, M).eigenvalues[mode["k"] - 1] for M in (100, 200)]
    errors = np.array(first) - float(mode["A"])
    assert np.log2(errors[0] / errors[1]) == pytest.approx(1, abs=0.03)
    assert abs(errors[1]) < 2e-3
