import math

import numpy as np
import pytest
import skfem
from scipy import linalg, sparse
from scipy.sparse.linalg import spsolve
from skfem.models import laplace as laplace_form
from skfem.models import mass as mass_form

import verify
from spectral import InputError, Problem, solve_system
from tests.support import laplace

PROBLEM = Problem(alpha=0.5, mu="1 + t")


def l_shaped(dirichlet=True):
    basis = skfem.Basis(skfem.MeshTri.init_lshaped().refined(3), skfem.ElementTriP1())
    free = basis.complement_dofs(basis.get_dofs()) if dirichlet else np.arange(basis.N)
    K, M = (form.assemble(basis)[free][:, free] for form in (laplace_form, mass_form))
    return K, M, basis.doflocs[:, free]


@pytest.mark.parametrize("dirichlet", [True, False])
def test_manufactured_solution_on_an_l_shaped_domain(dirichlet):
    K, M, (x, y) = l_shaped(dirichlet)
    v, w = np.sign(x - 0.1) + y, np.exp(x * y)

    def load(t):  # u = (1 + t) v + t^1.5 w
        memory = math.sqrt(t) / math.gamma(1.5) * v + math.gamma(2.5) * t * w
        rate = v + 1.5 * math.sqrt(t) * w
        return M @ memory + K @ ((1 + t) * v + t**1.5 * w + (1 + t) * rate)

    t = np.array([[0], [0.01], [1]])
    u = solve_system(PROBLEM, K, M, initial=v, load=load)(t[:, 0])
    assert np.all(np.abs(u - (1 + t) * v - t**1.5 * w) <= u.error)
    assert u.error.max() < 1e-7


def test_a_finite_element_time_stepper_shows_its_order():
    K, M, (x, y) = l_shaped()
    start = np.cos(x) * (y > 0)
    exact = solve_system(PROBLEM, K, M, initial=start, load=M @ x)(1)

    def final_state(steps):
        tau, u, changes = 1 / steps, start, np.zeros((steps, start.size))
        weights = np.diff(np.sqrt(np.arange(steps + 1))) / (math.gamma(1.5) * math.sqrt(tau))
        for n in range(steps):
            matrix = weights[0] * M + (1 + PROBLEM.mu((n + 1) * tau) / tau) * K
            changes[n] = spsolve(matrix, M @ (x - weights[n:0:-1] @ changes[:n]) - K @ u)
            u = u + changes[n]
        return u

    steps = np.array([20, 40, 80, 160])
    errors = [np.abs(final_state(count) - exact).max() for count in steps]
    assert verify.observed_order(1 / steps, errors).order == pytest.approx(1, abs=0.05)


def test_load_that_starts_just_before_the_end():
    u = solve_system(
        Problem(alpha=0.5, mu=1), np.diag([1, 2]), load=lambda t: [1.0 * (t > 0.999), 1]
    )
    assert laplace.distance(u(1)[0], laplace.forced(0.5, 1, 1, 0.001)) <= u(1).error[0] < 1e-9


def test_subdiffusion_with_a_switched_load():
    u = solve_system(
        Problem(alpha=0.4, mu=0), np.diag([3, 50]), initial=[1, 0], load=lambda t: [0, t < 0.25]
    )(1)
    forced = laplace.forced(0.4, 0, 50, 1) - laplace.forced(0.4, 0, 50, 0.75)
    truth = [float(laplace.decay(0.4, 0, 3, 1)), float(forced)]
    assert np.all(np.abs(u - truth) <= u.error)
    assert u.error.max() < 1e-9


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"stiffness": [[1, 2], [0, 1]]}, "symmetric"),
        ({"stiffness": -np.eye(2)}, "positive"),
        ({"stiffness": np.ones((2, 3))}, "square"),
        ({"stiffness": sparse.eye(10**6)}, "limit"),
        ({"mass": np.diag([1, 0])}, "mass must be positive definite"),
        ({"mass": np.eye(3)}, "shape"),
        ({"initial": [1, 2, 3]}, r"initial must have shape \(2,\)"),
        ({"load": lambda t: [1, np.nan]}, "load.*nan"),
        ({"problem": PROBLEM.replace(source=1)}, "assembled"),
    ],
)
def test_bad_matrices_and_vectors(arguments, message):
    with pytest.raises(InputError, match=message):
        solve_system(**{"problem": PROBLEM, "stiffness": np.eye(2)} | arguments)


@pytest.mark.parametrize(
    ("dip", "area"),
    [
        (lambda t: 0.3005 < t < 0.3015, 1e-3),
        (lambda t: np.exp(-(((t - 0.3008) / 1e-4) ** 2)), 1e-4 * math.sqrt(math.pi)),
    ],
)
def test_a_load_does_not_hide_a_narrow_dip_in_mu(dip, area):
    problem = Problem(alpha=0.5, mu=lambda t: 1 / (1 + 50 * dip(t)))
    # For so large an eigenvalue, A is exp(−∫1/μ) to within 1e-12.
    u = solve_system(problem, np.diag([1e12, 2e12]), initial=[1, 0], load=[0, 1])(1)
    assert abs(u[0] - math.exp(-1 - 50 * area)) < 1e-11


def test_the_estimate_covers_ill_conditioned_matrices():
    vectors = linalg.hadamard(4) / 2
    K = vectors @ np.diag(2.0 ** np.array([0, 10, 20, 34])) @ vectors  # exact in doubles
    u = solve_system(Problem(alpha=0.5, mu=0), K, initial=vectors[0], rtol=1e-3)(1)
    assert np.all(np.abs(u - vectors[0] * float(laplace.decay(0.5, 0, 1, 1))) <= u.error)
