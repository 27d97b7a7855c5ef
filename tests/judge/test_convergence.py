from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context

import numpy as np
import pytest

from examples.second_order import l2_1sigma
from spectral import InputError, Problem, solve_modes
from tests.support.box_scheme import l1_on_box
from tests.support.schemes import BUGS, l1
from verify import assert_order, convergence, example
from verify.display.json_text import to_json

PROBLEM = example("paper")
QUICK = {"N": [4, 8, 16], "M": [16, 32, 64]}


def exact(N, t):
    return (1 + t**1.5) * np.sin(np.pi * np.arange(N + 1) / N)


def polluted(problem, N, M, *, bias=0.0):
    """A made-up scheme with known errors: 1/M^1.7 in time and 3/N^0.8 in space, times sin 2πx."""
    return exact(N, 1) + (M**-1.7 + 3 * N**-0.8 + bias) * np.sin(2 * np.pi * np.arange(N + 1) / N)


def test_the_error_of_a_coarse_fixed_mesh_is_removed():
    study = convergence(l1, PROBLEM, N=8, M=[32, 64, 128])
    eigenvalue = (16 * np.sin(np.pi / 16)) ** 2
    modes = solve_modes(PROBLEM, eigenvalues=[eigenvalue])
    in_time = [abs(l1(PROBLEM, 8, M).u[-1, 4] - modes.A[0] - modes.B[0]) for M in study.M]
    assert study.errors["max"] == pytest.approx(in_time, rel=1e-3, abs=0)
    assert study.held_error > 4 * in_time[-1]
    assert (study.verdict, study.order) == ("converging", pytest.approx(1, abs=0.02))


@pytest.mark.parametrize(("refine", "order"), [("time", 1.7), ("space", 0.8)])
def test_unusual_orders_are_told_apart(refine, order):
    study = convergence(polluted, PROBLEM, refine=refine)
    assert (study.verdict, study.order) == ("converging", pytest.approx(order, abs=1e-3))


@pytest.mark.parametrize("refine", ["time", "space", "both"])
def test_removing_the_fixed_error_does_not_hide_a_wrong_limit(refine):
    study = convergence(partial(polluted, bias=3e-4), PROBLEM, refine=refine)
    assert study.total["max"].min() > 50 * study.limit.gap
    assert study.verdict == "not converging"
    assert study.limit.gap == pytest.approx(3e-4, rel=0.01, abs=0)


def test_norms_at_the_final_time_and_over_all_times():
    def scheme(problem, N, M):
        t = np.linspace(0, 1, M + 1)[:, None]
        return t, exact(N, t) + (2 - t) / M * exact(N, 0)

    study = convergence(scheme, PROBLEM, M=[10, 15, 45])
    for name, size in {"max": 1, "L2": 0.5**0.5, "H1": ((1 + np.pi**2) / 2) ** 0.5}.items():
        assert study.errors[name] == pytest.approx(size / study.M, rel=1e-3, abs=0)
        assert study.errors[f"{name}-all"] == pytest.approx(2 * size / study.M, rel=1e-3, abs=0)
    assert 0 < study.reference_error["max"].max() < 1e-10


def test_levels_need_not_be_nested():
    study = convergence(partial(l1, compact=True), PROBLEM, refine="space", N=[6, 9, 14, 20], M=32)
    assert (study.verdict, study.order) == ("converging", pytest.approx(4, abs=0.03))


def test_refining_both_removes_nothing():
    study = convergence(l1, PROBLEM, refine="both", N=[8, 16, 32], M=[16, 64, 256])
    errors = [np.abs(l1(PROBLEM, N, N * N // 4).u[-1] - exact(N, 1)).max() for N in study.N]
    assert study.errors["max"] == pytest.approx(errors)
    assert (study.order, study.held_error) == (pytest.approx(2, abs=0.02), None)


def test_an_exact_scheme_has_no_order():
    study = convergence(lambda problem, N, M: exact(N, 1), PROBLEM)
    assert (study.verdict, study.order, study.ok) == ("exact", None, True)


def test_an_unstable_scheme_does_not_converge():
    study = convergence(lambda problem, N, M: exact(N, 1) * (1 + 1e-4 * M), PROBLEM)
    assert study.verdict == "not converging"
    assert "grows under refinement in time" in study.reason


def test_an_unresolved_initial_layer_is_no_wrong_limit():
    problem = Problem(alpha=0.42, mu="0.00028*(1 + t)", T=4, length=0.5, initial="x*(l - x)")
    assert convergence(partial(l2_1sigma, grading=1), problem).verdict == "converging"


def test_a_pulse_between_all_nodes_is_no_wrong_limit():
    problem = example(source="1e4*(0.6001 < t < 0.6002)*sin(pi*x)")
    assert convergence(l1, problem, **QUICK).verdict == "pre-asymptotic"


def test_processes_give_the_serial_result_and_keep_a_traceback():
    with ProcessPoolExecutor(1, mp_context=get_context("spawn")) as pool:
        study = convergence(BUGS["mu-off"], PROBLEM, executor=pool, **QUICK)
        with pytest.raises(IndexError, match=r"(?s)grids.py.*line \d+"):
            convergence(partial(l1, initial=1.0), PROBLEM, executor=pool, **QUICK)
    assert to_json(study) == to_json(convergence(BUGS["mu-off"], PROBLEM, **QUICK))


@pytest.mark.parametrize(
    "domain",
    [
        {"boundary": "neumann", "initial": "1 + cos(pi*x)", "source": "t*(1 + cos(2*pi*x))"},
        {"width": 2, "initial": "sin(pi*x)*sin(pi*y/2)", "source": "t*sin(pi*x)*y*(2 - y)"},
        {"width": 2, "boundary": "neumann", "initial": "cos(pi*x)*cos(pi*y/2)"},
        {"width": 2, "height": 3, "initial": "sin(pi*x)*sin(pi*y/2)*sin(pi*z/3)"},
    ],
)
def test_other_domains(domain):
    problem = Problem(alpha=0.4, mu="1 + t", **domain)
    assert_order(l1_on_box, problem, time=1, space=2, N=16, M=32)
    stretched = convergence(partial(l1_on_box, stretch=1.05), problem, N=8, M=64)
    assert stretched.verdict == "not converging"


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"refine": "times"}, "did you mean 'time'"),
        ({"norm": "L3"}, "norm must be one of"),
        ({"norm": "max-all"}, "trajectory"),
        ({"M": [8, 16]}, "three or more"),
        ({"M": [8, 8, 16]}, "must differ"),
        ({"N": 2.5}, "whole number"),
        ({"N": 10**6, "M": 10**6}, "unknowns"),
        ({"refine": "both", "N": [4, 8, 16], "M": [4, 8, 16, 32]}, "pairs"),
        ({"executor": 4}, "Executor"),
        ({"extra_runs": "no"}, "True or False"),
    ],
)
def test_bad_options_are_refused(options, cause):
    with pytest.raises(InputError, match=cause):
        convergence(polluted, PROBLEM, **options)


def test_swapped_arguments_are_refused():
    with pytest.raises(InputError, match="scheme must be a function"):
        convergence(PROBLEM, l1)
