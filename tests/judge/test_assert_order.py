from functools import partial

import numpy as np
import pytest

from examples.second_order import l2_1sigma
from spectral import InputError
from tests.support.schemes import BUGS, l1
from verify import assert_order, example

PROBLEM = example("paper", alpha=0.3)
QUICK = {"N": [8, 16, 32], "M": [16, 32, 64]}


def final_values(problem, N, M, **options):
    return l1(problem, N, M, **options).u[-1]


@pytest.mark.parametrize(
    ("scheme", "orders"),
    [
        (partial(l1, grading=1), {}),
        (partial(final_values, grading=3), {}),
        (partial(l1, compact=True), {"space": 4}),
        (l2_1sigma, {"time": 2}),
    ],
)
def test_correct_schemes_pass(scheme, orders):
    assert_order(scheme, PROBLEM, **orders, **QUICK)


@pytest.mark.parametrize(
    "changes",
    [
        {"mu": 1e-3, "alpha": 0.5, "source": 0},
        # The jump lies just beside one node of every mesh from M = 256 to 8192.
        {"source": "8*(t <= 0.5)*sin(pi*x)"},
        {"initial": "min(x/0.3, (1 - x)/0.7)", "source": 0},
    ],
)
def test_hard_problems_do_not_condemn_a_correct_scheme(changes):
    assert_order(final_values, example("paper", **changes))


# test_sensitivity.py has the bugs in the other coefficients.
@pytest.mark.parametrize(
    "bug", ["caputo-off", "wrong-h", "dropped-history", "short-memory", "half-memory"]
)
def test_seeded_bugs_fail_with_reason_and_table(bug):
    reason = "expected order 2 .* in space" if bug == "wrong-h" else "not converging"
    levels = {"N": 128, "M": 64} if bug == "wrong-h" else {"N": 32, "M": 128}
    with pytest.raises(AssertionError, match=f"^{reason}") as failure:
        assert_order(partial(BUGS[bug], factor=1.001), PROBLEM, **levels)
    assert "max error" in str(failure.value)


@pytest.mark.parametrize(
    ("orders", "observed"),
    [
        ({"time": 2}, r"(between )?(0\.99|1\.00)"),
        ({"space": 1}, r"(between )?(1\.99|2\.0)"),
    ],
)
def test_orders_are_bounded_on_both_sides(orders, observed):
    with pytest.raises(AssertionError, match=f"observed order is ({observed})"):
        assert_order(l1, PROBLEM, **orders, **QUICK)


@pytest.mark.parametrize(
    ("changes", "order"),
    [
        ({"mu": "1 + 0.45*sin(56.38*t)", "length": "pi", "source": 0}, 1.4),
        ({"mu": 0.9, "T": 0.3, "source": "t^(-0.24)*sin(2*pi*x)"}, 0.6),
    ],
)
def test_an_unsettled_order_does_not_admit_a_wrong_one(changes, order):
    problem = example(alpha=0.1, **changes)
    with pytest.raises(AssertionError, match=f"order {order}"):
        assert_order(partial(l1, grading=1), problem, time=order, space=None, N=16, M=256)


def test_a_skipped_order_still_has_its_limit_checked():
    with pytest.raises(AssertionError, match="wrong limit"):
        assert_order(BUGS["mu-off"], PROBLEM, time=None, **QUICK)


def test_a_zero_solution_confirms_no_order():
    with pytest.raises(AssertionError, match=r"^undecided: the scheme is exact"):
        assert_order(lambda problem, N, M: np.zeros(N + 1), example(source=0, initial=0))


def test_an_order_hidden_by_a_tiny_mu_is_undecided():
    with pytest.raises(AssertionError, match=r"^undecided"):
        assert_order(l1, example(mu=1e-7, source=0), N=32, M=128)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"time": None, "space": None}, "at least one"),
        ({"time": -1}, "time must"),
        ({"tolerance": 5}, "tolerance must"),
    ],
)
def test_bad_orders_are_refused(options, cause):
    with pytest.raises(InputError, match=cause):
        assert_order(l1, PROBLEM, **options)


def test_a_singular_start_does_not_excuse_a_sinking_order():
    def second_order_at_first(problem, N, M):
        error = 1 / N**2 + 1 / M**2 + 0.003 / M**1.1
        return (2 + error) * np.sin(np.linspace(0, np.pi, N + 1))

    with pytest.raises(AssertionError) as failure:
        assert_order(second_order_at_first, example("paper", alpha=0.7), time=2, space=None, N=8)
    assert "rough" not in str(failure.value)


def test_a_trajectory_that_is_right_only_at_T_is_rejected():
    def mislabelled(problem, N, M):
        return np.linspace(0, problem.T, M + 1), l1(problem, N, M).u

    with pytest.raises(AssertionError, match="at earlier times"):
        assert_order(mislabelled, PROBLEM, **QUICK)
