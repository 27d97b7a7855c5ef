"""Regression tests of the paper's scheme, as a user would write them."""

from functools import partial

import numpy as np
import pytest

import fdm
from spectral import solve
from verify import assert_order, convergence, example
from verify.examples import EXAMPLES

OF_THE_PAPER = [name for name in EXAMPLES if not example(name).departures]


@pytest.mark.parametrize("name", [name for name in OF_THE_PAPER if name != "subdiffusion"])
def test_orders_on_the_catalogue(name):
    assert_order(fdm.solve, example(name), time=1, space=2)


@pytest.mark.parametrize(("alpha", "grading"), [(0.1, 1), (0.9, 3)])
def test_orders_at_extreme_alpha(alpha, grading):
    scheme = partial(fdm.solve, grading=grading, final_only=True)
    assert_order(scheme, example("paper", alpha=alpha, length=2, T=1.5), time=1, space=2)


def test_subdiffusion_has_order_two_less_alpha_at_the_final_time():
    assert_order(fdm.solve, example("subdiffusion", alpha=0.7), time=1.3, space=2)


@pytest.mark.parametrize(("alpha", "grading"), [(0.7, 1), (0.4, 2), (0.4, 6)])
def test_l1_has_its_known_order_over_all_times(alpha, grading):
    problem = example("subdiffusion", alpha=alpha, length="2*pi")
    study = convergence(partial(fdm.solve, grading=grading), problem, N=16, M=512, norm="max-all")
    assert study.verdict == "converging"
    assert study.order == pytest.approx(min(grading * alpha, 2 - alpha), abs=0.06)


def test_the_paper_example_has_its_solution_for_any_scalars():
    problem, x = example("paper", alpha=0.3, length=2, T=3), np.linspace(0, 2, 7)
    assert solve(problem)(x, 3).value == pytest.approx(
        (1 + 3**1.3) * np.sin(np.pi * x / 2), abs=1e-9
    )
