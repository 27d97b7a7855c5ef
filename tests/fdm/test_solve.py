import math

import numpy as np
import pytest

import fdm
from spectral import InputError, Problem
from verify.examples import example

ROUGH = Problem(0.35, "2 + sin(5*t)", T=1.5, length=2, source="1 + x*t", initial="x*(x < 1)")


def scheme_as_printed(problem, N, M, grading):
    """The paper's equations for the step and the history, with dense matrices."""
    x, t = (
        np.linspace(0, problem.length, N + 1)[1:-1],
        problem.T * np.linspace(0, 1, M + 1) ** grading,
    )
    identity, power = np.eye(N - 1), 1 - problem.alpha
    L = (np.eye(N - 1, k=1) - 2 * identity + np.eye(N - 1, k=-1)) * (N / problem.length) ** 2
    u = [problem.initial(x)]
    for k in range(1, M + 1):
        d = -np.diff((t[k] - t[: k + 1]) ** power) / np.diff(t[: k + 1]) / math.gamma(1 + power)
        viscous = problem.mu(t[k]) / (t[k] - t[k - 1])
        right = np.diff(d, prepend=0) @ u + problem.source(x, t[k]) - viscous * L @ u[-1]
        u.append(np.linalg.solve(d[-1] * identity - (1 + viscous) * L, right))
    return np.pad(u, [(0, 0), (1, 1)])


@pytest.mark.parametrize("mu", ["2 + sin(5*t)", 1e-4, 0])
@pytest.mark.parametrize(("N", "M", "grading"), [(2, 1, 1), (3, 32, 2), (17, 33, 1), (12, 70, 2.5)])
@pytest.mark.parametrize("history", ["direct", "exponential"])
def test_it_is_the_scheme_of_the_paper(mu, N, M, grading, history):
    problem = ROUGH.replace(mu=mu)
    run = fdm.solve(problem, N, M, grading=grading, history=history)
    np.testing.assert_allclose(run.u, scheme_as_printed(problem, N, M, grading), atol=1e-12, rtol=0)
    assert (run.t[0], run.t[-1], run.x[0], run.x[-1]) == (0, 1.5, 0, 2)


def test_a_solution_linear_in_time_and_quadratic_in_space_is_exact():
    source = "t^(1 - alpha)/gamma(2 - alpha)*x*(1 - x) + 2*(1 + t) + 2*exp(t)"
    run = fdm.solve(Problem(0.7, "exp(t)", source=source, initial="x*(1 - x)"), 9, 45, grading=7)
    np.testing.assert_allclose(run.u, np.outer(1 + run.t, run.x * (1 - run.x)), rtol=1e-14)


def test_a_source_that_is_singular_at_the_start():
    # u = t^0.9 sin(πx)
    source = "(gamma(1.9)/gamma(1.4)*t^0.4 + pi^2*(t^0.9 + 0.9*t^(-0.1)))*sin(pi*x)"
    problem = Problem(0.5, 1, source=source)
    errors = [abs(fdm.solve(problem, 1000, M).u[-1, 500] - 1) for M in (50, 100)]
    assert math.log2(errors[0] / errors[1]) == pytest.approx(1, abs=0.1)
    assert errors[1] < 2e-3


def test_subdiffusion_converges_to_the_mittag_leffler_function_at_order_two_minus_alpha():
    # With N = 2 the only eigenvalue is 8, and λ√T = 28.
    problem = Problem(0.5, 0, T=3.5**2, initial=1)
    finals = np.array([fdm.solve(problem, 2, M, grading=4).u[-1, 1] for M in (400, 800)])
    errors = np.abs(finals - 0.020136801964214277)
    assert math.log2(errors[0] / errors[1]) == pytest.approx(1.5, abs=0.1)
    assert errors[1] < 1e-6


def test_nodal_initial_values_may_have_ends_or_not_and_are_left_alone():
    expected = fdm.solve(ROUGH.replace(initial="2*x"), 4, 5).u
    values = np.array([7.0, 1, 2, 3, 7])
    for initial in (values, [1, 2, 3], np.float32([1, 2, 3])):
        np.testing.assert_array_equal(fdm.solve(ROUGH, 4, 5, initial=initial).u, expected)
    assert values.tolist() == [7, 1, 2, 3, 7]


def test_callables_give_the_result_of_formulas():
    formulas = Problem(0.5, 2, source="t*sin(x)", initial=1)
    callables = Problem(0.5, lambda t: 2, source=lambda x, t: t * math.sin(x), initial=lambda x: 1)
    np.testing.assert_allclose(fdm.solve(callables, 8, 8).u, fdm.solve(formulas, 8, 8).u, 1e-14)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"N": 1}, "N must be a whole number from 2"),
        ({"N": 10.5}, "got 10.5"),
        ({"M": 0}, "M must be a whole number from 1"),
        ({"M": 10**12}, "M must be"),
        ({"N": 10**6, "M": 10**6, "final_only": True}, "N·M may be at most"),
        ({"N": 10**5, "M": 10**4}, "use final_only=True"),
        ({"M": 10**6, "history": "direct"}, "history='direct'"),
        ({"grading": 0.5}, r"grading must be a finite number in \[1"),
        ({"grading": 500}, "grading may be at most 200"),
        ({"history": "exponentials"}, "did you mean 'exponential'"),
        ({"initial": [1, 2]}, "11 nodal values"),
        ({"initial": [math.nan] * 11}, "initial must be finite"),
        ({"problem": "paper"}, "must be a spectral.Problem"),
        ({"problem": Problem(0.5, 1, width=2)}, "one-dimensional"),
        ({"problem": Problem(0.5, 1, boundary="neumann")}, "'neumann'"),
        ({"problem": Problem(0.5, 0, initial=1e300), "grading": 100}, "overflows"),
    ],
)
def test_bad_input_is_named(options, message):
    with pytest.raises(InputError, match=message):
        fdm.solve(**{"problem": example(), "N": 10, "M": 10} | options)
