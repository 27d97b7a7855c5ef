"""A correct scheme never fails, and holds wherever the grids can resolve the data."""

from functools import partial

import numpy as np
import pytest

import fdm
import verify
from spectral import Problem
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


@pytest.mark.parametrize("name", CASES)
def test_every_reference_problem_holds(name):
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


def test_a_short_spell_of_small_mu_under_a_strong_source_is_no_failure():
    problem = Problem(0.5, "0.03 + 18*(t > 1e-7)", source="exp(-40*t)" + SINE)
    assert verify.check(problem, claims="forced-limit").claims[0].verdict != "fails"


def test_a_source_that_is_infinite_at_a_node_is_no_failure():
    problem = Problem(0.5, 1, source="sin(pi*x)/abs(t - 0.25)^0.25")
    assert "fails" not in verdicts(verify.check(problem, claims="modal-stability")).values()


@pytest.mark.parametrize("seed", range(4))
def test_random_problems_never_fail(seed):
    random = np.random.default_rng(seed)
    size, T, length = 10 ** random.uniform([-5, -1, -1], [1, 1, 1])
    shape = ["1", "1 + 9*t/T", "1 + 3*abs(t/T - 0.61)", "2 + sin(9*t/T)"][seed]
    source = ["t^0.2", "(t < 0.77*T)*x", "cos(5*t/T)*abs(x/l - 0.3)", "sin(40*pi*x/l)"][seed]
    alpha = random.uniform(0.02, 0.98)
    problem = Problem(alpha, f"{size}*({shape})", T=T, length=length, source=source)
    report = verify.check(problem, claims="all")
    assert "fails" not in verdicts(report).values(), report


@pytest.mark.parametrize(
    "scheme",
    [l1, partial(l1, compact=True), partial(l1, grading=1), lambda *run: fdm.solve(*run).u[-1]],
)
def test_other_correct_schemes_hold(scheme):
    assert verify.check(scheme=scheme, claims=[9, 10]).ok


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
