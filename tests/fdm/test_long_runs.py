import tracemalloc

import numpy as np
import pytest

import fdm
from fdm.scheme import Scheme
from spectral import Problem


@pytest.mark.parametrize("alpha", [0.001, 0.5, 0.999])
@pytest.mark.parametrize("mu", [0, 1e-3, "1 + t"])
@pytest.mark.parametrize("grading", [1, 2, 70])
def test_exponential_history_agrees_with_the_direct_sum(alpha, mu, grading):
    problem = Problem(alpha, mu, T=3, source="cos(9*t) + x", initial="x < 0.4")
    fast = fdm.solve(problem, 12, 520, grading=grading)
    direct = fdm.solve(problem, 12, 520, grading=grading, history="direct")
    assert (fast.history, direct.history) == ("exponential", "direct")
    np.testing.assert_allclose(fast.u, direct.u, rtol=0, atol=1e-12)


def test_tiny_eigenvalues_keep_their_digits_in_a_long_run():
    problem = Problem(0.9, 0.01, length=1e-10)
    direct, _ = Scheme(problem, 8, 2000, 2, "direct").modal_response(forced=False)
    assert direct.max() < 1e-20
    np.testing.assert_allclose(fdm.forward_operator(problem, 8, 2000).eigenvalues, direct, 1e-11)


@pytest.mark.parametrize("M", [40, 600])
def test_final_only_gives_the_last_level(M):
    problem = Problem(0.4, "1 + t", T=2, source=1, initial="x")
    run = fdm.solve(problem, 10, M, final_only=True)
    assert run.t.tolist() == [2]
    np.testing.assert_array_equal(run.u, fdm.solve(problem, 10, M).u[-1:])


def test_final_only_stores_no_past_states():
    def peak(M):
        tracemalloc.start()
        try:
            fdm.solve(Problem(0.5, 1, source=1), 500, M, final_only=True)
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    assert peak(6000) < 1.25 * peak(600)
