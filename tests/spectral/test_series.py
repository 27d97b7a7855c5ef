import pickle

import numpy as np
import pytest

from spectral import AccuracyError, InputError, Problem, reconstruct, solve, solve_modes
from tests.support import laplace
from tests.support.reference import CASES

X = np.linspace(0, 1, 33)
T = np.array([[0], [1e-5], [0.3], [1]])
PAPER = Problem(**CASES["paper-0.5"]["problem"], initial="sin(pi*x)")
PAPER_U = (1 + T**1.5) * np.sin(np.pi * X)


def growing(mu, shape, laplacian, **domain):
    """The problem whose solution is (1 + t)·shape."""
    source = f"({shape})*sqrt(t)/gamma(1.5) - ({laplacian})*(1 + t + {mu})"
    return Problem(alpha=0.5, mu=mu, source=source, initial=shape, **domain)


def assert_honest(found, truth, ceiling):
    assert np.all(np.abs(found.value - truth) <= found.error + 4e-16 * np.abs(truth).max())
    assert found.error.max() <= ceiling


def test_the_papers_solution():
    assert_honest(solve(PAPER)(X, T), PAPER_U, 1e-12)


@pytest.mark.parametrize("rtol", [1e-4, 1e-10])
@pytest.mark.parametrize("mu", ["1 + t", "1e-4", "0"])
def test_source_that_does_not_vanish_at_the_ends(mu, rtol):
    u = solve(growing(mu, "x*(1 - x)", "-2"), rtol=rtol)(X, T)
    assert_honest(u, (1 + T) * X * (1 - X), rtol)
    assert not u[:, [0, -1]].any()


@pytest.mark.parametrize("mu", [1, 0])
def test_rough_initial_state_against_its_transform(mu):
    # For u0 = 1 the transform of u(1/2, t) has a closed form.
    import mpmath

    def transform(s):
        wavenumber = mpmath.sqrt(s**0.5 / (1 + mu * s))
        return 1 / s - 1 / (s * (1 + mu * s) * mpmath.cosh(wavenumber / 2))

    with mpmath.workdps(25):
        truth = float(mpmath.invertlaplace(transform, 0.5))
    assert_honest(solve(Problem(alpha=0.5, mu=mu, initial=1))(0.5, 0.5), truth, 1e-10)


def test_high_mode_far_beyond_the_others_is_not_missed():
    problem = Problem(alpha=0.5, mu=0, initial="sin(pi*x) + sin(301*pi*x)")
    low, high = (float(laplace.decay(0.5, 0, (k * np.pi) ** 2, 1)) for k in (1, 301))
    assert_honest(solve(problem)(0.5, 1), low + high, 1e-9)


def test_scattered_points():
    x, t = np.random.default_rng(0).random((2, 300))
    assert_honest(solve(PAPER)(x, t), (1 + t**1.5) * np.sin(np.pi * x), 1e-12)


@pytest.mark.parametrize("mu", ["1 + t", "0"])
def test_neumann_ends(mu):
    problem = growing(mu, "1 + x**2*(3 - 2*x)", "6 - 12*x", boundary="neumann")
    assert_honest(solve(problem)(X, T[2:]), (1 + T[2:]) * (1 + X**2 * (3 - 2 * X)), 1e-8)


def test_zero_eigenvalue_integrates_the_source():
    modes = solve_modes(Problem(alpha=0.5, mu="1 + t", source=1, boundary="neumann"), 2)
    assert modes.k.tolist() == [0, 1]
    assert abs(modes.A[0] - 1) <= modes.A_error[0]
    assert np.all(np.abs(modes.B - [2 / np.sqrt(np.pi), 0]) <= modes.B_error)


def test_rectangle():
    problem = growing("1 + t", "x*(1 - x)*y*(2 - y)", "-2*(x*(1 - x) + y*(2 - y))", width=2)
    x, y = X[:, None], 2 * X
    assert_honest(solve(problem, rtol=1e-4)(x, y, 1), 2 * x * (1 - x) * y * (2 - y), 2e-4)


@pytest.mark.parametrize(("boundary", "wave"), [("dirichlet", np.sin), ("neumann", np.cos)])
def test_box(boundary, wave):
    shape = f"{wave.__name__}(pi*x)*{wave.__name__}(pi*y/2)*{wave.__name__}(2*pi*z)"
    problem = growing(1, shape, f"-5.25*pi**2*{shape}", width=2, height=1, boundary=boundary)
    x, y, z = np.random.default_rng(1).random((3, 50))
    truth = 1.5 * wave(np.pi * x) * wave(np.pi * y / 2) * wave(2 * np.pi * z)
    assert_honest(solve(problem)(x, y, z, 0.5), truth, 1e-8)


def test_thin_rectangle():
    shape = "sin(pi*x)*sin(1e4*pi*y)"
    problem = growing(1, shape, f"-pi**2*(1 + 1e8)*{shape}", width=1e-4)
    assert_honest(solve(problem)(X, 5e-5, 1), 2 * np.sin(np.pi * X), 1e-9)
    assert_honest(reconstruct(problem, f"2*{shape}").u0(X, 5e-5), np.sin(np.pi * X), 1e-7)


def test_modes_of_a_rectangle_come_in_order_of_eigenvalue():
    modes = solve_modes(Problem(alpha=0.5, mu=1, length="pi", width="pi/2"), 4)
    assert modes.k.tolist() == [[1, 1], [2, 1], [3, 1], [1, 2]]
    assert laplace.distance(modes.A[3], laplace.decay(0.5, 1, 17, 1)) <= modes.A_error[3]


def test_truncation_that_misses_the_tolerance_raises():
    with pytest.raises(AccuracyError, match="raise rtol") as refusal:
        solve(PAPER, rtol=1e-17)(X, T)
    assert_honest(refusal.value.best, PAPER_U, 1e-10)


@pytest.mark.parametrize(
    "psi", ["2*sin(pi*x)", lambda x: 2 * np.sin(np.pi * x), 2 * np.sin(np.pi * X)]
)
def test_backward_formula_on_the_papers_example(psi):
    found = reconstruct(PAPER.replace(initial=0), psi)
    assert_honest(found.u0(X), np.sin(np.pi * X), 1e-11)
    assert_honest(found.u(X, T), PAPER_U, 1e-11)


@pytest.mark.parametrize(("psi", "ceiling"), [("2*x*(1 - x)", 1e-9), (2 * X * (1 - X), 2e-3)])
def test_backward_formula_with_infinitely_many_modes(psi, ceiling):
    x = np.linspace(0, 1, 50)
    found = reconstruct(growing("1 + t", "x*(1 - x)", "-2"), psi)
    assert_honest(found.u(x, T), (1 + T) * x * (1 - x), ceiling)


@pytest.mark.parametrize("psi", ["2*sin(pi*x)", 2 * np.sin(np.pi * X)])
@pytest.mark.parametrize("mu", ["0", "1e-3", "0.05"])
def test_backward_formula_when_the_problem_is_ill_posed(mu, psi):
    found = reconstruct(growing(mu, "sin(pi*x)", "-pi**2*sin(pi*x)"), psi)
    assert_honest(found.u0(X), np.sin(np.pi * X), 1e-7)


def test_clean_nodal_values_of_subdiffusion_are_not_refused():
    found = reconstruct(growing(0, "x*(1 - x)", "-2"), 2 * X * (1 - X))
    assert_honest(found.u0(X), X * (1 - X), 1e-2)


def test_backward_formula_with_neumann_ends():
    problem = growing(1, "1 + cos(pi*x)", "-pi**2*cos(pi*x)", boundary="neumann")
    shape = 1 + np.cos(np.pi * X)
    assert_honest(reconstruct(problem, 2 * shape).u0(X), shape, 1e-9)


def test_rough_final_state_of_subdiffusion_is_refused():
    with pytest.raises(AccuracyError):
        reconstruct(Problem(alpha=0.5, mu=0), "min(x, 1 - x)").u0(0.5)


def test_nodal_values_without_their_ends_get_a_warning():
    with pytest.warns(UserWarning, match="both ends"):
        reconstruct(PAPER, np.sin(np.pi * X[1:-1]))


def test_estimates_are_arrays_that_keep_their_error_when_pickled():
    u = solve(PAPER)(X, 1)
    assert type(u - 1) is np.ndarray
    assert np.array_equal(pickle.loads(pickle.dumps(u)).error, u.error)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [((1.5, 1), "x must lie"), ((0.5, 2), "t must lie"), ((X, X[1:]), "broadcast"), ((X,), "x, t")],
)
def test_bad_points(arguments, message):
    with pytest.raises(InputError, match=message):
        solve(PAPER)(*arguments)
