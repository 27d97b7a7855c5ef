"""A correct scheme never fails, and holds wherever the grids can resolve the data."""

from functools import partial
from math import gamma

import numpy as np
import pytest
from scipy.linalg import solve_banded
from scipy.special import erfcx

import fdm
import verify
from spectral import Problem
from tests.support.judged import CORRECT
from tests.support.random_problems import random_problem
from tests.support.reference import CASES
from tests.support.schemes import l1

SINE = "*sin(pi*x)"
ROUGH = {
    "jump in mu": {"mu": "1 + 4*(t > 0.37)"},
    "singular source": {"source": "t^(-0.8)" + SINE},
    "step in space": {"source": "t*(x < 0.5)"},
    "aliased wave": {"source": "sin(pi*x) + sin(255*pi*x)"},
    "wave with zeros at the nodes": {"source": "sin(128*pi*x)"},
}
UNSEEN = {
    "pulse": ("forced-limit", {"source": "(1 + 1e8*(abs(t - 0.3) < 1e-8))" + SINE}),
    "smooth pulse": ("forced-limit", {"source": "(1 + 1e6*exp(-((t - 0.3)/1e-6)^2))" + SINE}),
    "dip in mu": ("eigenvalue-limit", {"mu": "1 - 0.999999*(abs(t - 0.3) < 1e-7)"}),
}


def verdicts(report):
    return {claim.name: claim.verdict for claim in report.claims}


# These differ from the others only in the size of α or μ.
@pytest.mark.parametrize(
    "name", sorted(CASES.keys() - {"small-mu", *(f"paper-0.{n}" for n in (1, 3, 7, 9))})
)
def test_the_reference_problems_hold(name):
    report = verify.check(Problem(**CASES[name]["problem"]))
    assert report.ok, report


@pytest.mark.parametrize("name", ROUGH)
def test_rough_data_hold(name):
    report = verify.check(Problem(**{"alpha": 0.5, "mu": 1} | ROUGH[name]), claims=[9, 10])
    assert report.ok, report


@pytest.mark.parametrize("name", UNSEEN)
def test_data_that_slip_between_the_nodes_are_undecided(name):
    claim, changes = UNSEEN[name]
    report = verify.check(Problem(**{"alpha": 0.5, "mu": 1} | changes), claims=claim)
    assert report[claim].verdict == "undecided"
    assert "do not resolve" in report[claim].note


def test_a_short_spell_of_small_mu_under_a_strong_source_holds_loosely():
    problem = Problem(0.5, "0.03 + 18*(t > 1e-7)", source="exp(-40*t)" + SINE)
    claim = verify.check(problem, claims="forced-limit").claims[0]
    assert claim.verdict == "holds"
    assert claim.note.startswith("these grids confirm the values of g_h to")


def test_a_source_that_is_infinite_at_a_node_is_undecided():
    problem = Problem(0.5, 1, source="sin(pi*x)/abs(t - 0.25)^0.25")
    claim = verify.check(problem, claims="modal-stability").claims[0]
    assert claim.verdict == "undecided"
    assert "cannot run on this problem" in claim.note


@pytest.mark.parametrize("seed", [5, 10, 48])
def test_random_problems_hold(seed):
    report = verify.check(random_problem(seed), claims="all")
    assert report.ok, report


@pytest.mark.parametrize(("mu", "length"), [(12500, 0.355), (2.04, 0.006), (300, 0.1)])
def test_the_rounding_of_the_textbook_form_is_no_fault(mu, length):
    def textbook(problem, N, M):
        """Apply the second difference to the old level, on equal steps."""
        x, step = np.linspace(0, problem.length, N + 1), problem.T / M
        weights = np.diff(np.arange(M + 1) ** 0.6) / (step**0.4 * gamma(1.6))
        stencil = np.array([-1, 2, -1]) * (N / problem.length) ** 2
        damping = float(problem.mu(0)) / step
        diagonals = np.outer((1 + damping) * stencil + [0, weights[0], 0], np.ones(N - 1))
        u, increments = np.pad(problem.initial(x[1:-1]), 1), np.zeros((M, N - 1))
        f = problem.source(x[1:-1], step * np.arange(1, M + 1)[:, None])
        oldest_first = weights[:0:-1].copy()  # BLAS takes no negative strides.
        for n in range(M):
            right = f[n] - oldest_first[M - 1 - n :] @ increments[:n]
            right += weights[0] * u[1:-1] + damping * np.convolve(u, stencil, "valid")
            new = solve_banded((1, 1), diagonals, right)
            increments[n], u[1:-1] = new - u[1:-1], new
        return u

    problem = Problem(0.4, mu, length=length)
    report = verify.check(problem, scheme=textbook, claims=[9, "eigenvalue-limit"])
    assert report.ok, report


def test_the_errors_are_those_against_the_reference_in_both_directions():
    problem = Problem(0.5, 0)
    series = verify.check(problem, claims="eigenvalue-limit").as_dict()["convergence"]
    (in_space,) = (one for one in series if "N" in one)
    # Without an error in time, the mode k = 3 ends at erfcx of its discrete eigenvalue.
    N = np.array(in_space["N"])
    exact = erfcx((2 * N * np.sin(3 * np.pi / (2 * N))) ** 2) / erfcx(9 * np.pi**2) - 1
    assert in_space["errors"] == pytest.approx(exact, rel=0.01, abs=0)


@pytest.mark.parametrize(
    "scheme",
    [partial(l1, compact=True), partial(l1, grading=1), lambda *run: fdm.solve(*run).u[-1]],
)
def test_other_correct_schemes_hold(scheme):
    assert verify.check(scheme=scheme, claims=[9, 10]).ok


@pytest.mark.parametrize("name", ["finite volumes", "Chebyshev"])
def test_schemes_on_other_nodes_are_judged(name):
    found = verdicts(verify.check(scheme=CORRECT[name].scheme, claims=[9, 10]))
    assert found.pop("eigenvectors") == "not applicable"
    assert set(found.values()) == {"holds"}


def test_the_measured_orders_are_one_and_two():
    report = verify.check(claims=9)
    assert report["time-order"].margin + 0.9 == pytest.approx(1, abs=0.02)
    assert report["space-order"].margin + 1.9 == pytest.approx(2, abs=0.01)


def test_claims_on_trajectories_need_one():
    report = verify.check(scheme=lambda *run: fdm.solve(*run).u[-1], claims=[7, 8, 11])
    assert set(verdicts(report).values()) == {"not applicable"}


def test_a_zero_source_in_disguise_is_replaced_by_a_smooth_one():
    claim = verify.check(Problem(0.5, 1, source=lambda x, t: 0 * x), claims=10)["forced-limit"]
    assert (claim.verdict, claim.note) == ("holds", "f = 0, so a smooth f was used")


def test_a_huge_source_is_not_taken_for_instability():
    assert verify.check(Problem(0.5, 1, source=1e200), claims="forced-limit").exit_status == 3
