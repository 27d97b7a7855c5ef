"""Claims 7 to 11 fail on a faulty scheme, whether it is passed in or patched into `fdm`."""

import math
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

import fdm
import fdm.history
import fdm.laplacian
import fdm.marching
import fdm.weights
import verify
from spectral import Problem
from tests.support.random_problems import random_problem, with_caputo_times
from tests.support.readings import agrees_with_its_verdict
from tests.support.schemes import BUGS

SOLVE = fdm.solve


def verdict(name, problem=None, **options):
    return verify.check(problem, claims=name, **options)[name].verdict


@pytest.mark.parametrize("bug", [bug for bug in BUGS if bug != "alpha-swapped"])
def test_seeded_bugs_fail_on_the_default_problem(bug):
    # With h = l/(N + 1) the limit is right, and the order in space is 1.
    limit = {"source-off": "forced-limit", "wrong-h": "space-order"}.get(bug, "eigenvalue-limit")
    report = verify.check(scheme=BUGS[bug], claims=limit)
    assert (report[limit].verdict, report.exit_status) == ("fails", 1)
    assert report[limit].margin < 0
    assert agrees_with_its_verdict(report[limit])


def test_swapped_alpha_fails_where_it_matters():
    problem = verify.example(alpha=0.3)
    assert verdict("eigenvalue-limit", problem, scheme=BUGS["alpha-swapped"]) == "fails"


@pytest.mark.parametrize("mu", ["0.001", "0", "1 + abs(t - 0.37)"])
def test_a_wrong_gamma_fails_on_hard_problems_too(mu):
    assert verdict("eigenvalue-limit", Problem(0.5, mu), scheme=BUGS["wrong-gamma"]) == "fails"


@pytest.mark.parametrize(
    "problem", [*map(random_problem, (1, 2)), *(Problem(0.5, 1, length=l) for l in (1e-4, 1e4))]
)
@pytest.mark.parametrize(("factor", "expected"), [(1, "holds"), (1.001, "fails")])
def test_a_caputo_term_a_thousandth_off_fails(problem, factor, expected):
    assert verdict("eigenvalue-limit", problem, scheme=with_caputo_times(factor)) == expected


def test_the_gaps_show_a_fault_that_moves_A_by_1e_11(monkeypatch):
    gamma = SimpleNamespace(gamma=lambda z: math.gamma(z) / 1.001)
    monkeypatch.setattr(fdm.marching, "math", gamma)
    claim = verify.check(Problem(0.4, "300 + t", length=0.1), claims="eigenvalue-limit").claims[0]
    assert claim.verdict == "fails"
    assert "the gaps of F_h extrapolate to 1.0e-03" in claim.note


def wrong_gamma(monkeypatch):
    monkeypatch.setattr(fdm.marching, "math", SimpleNamespace(gamma=lambda z: math.gamma(z - 1)))


def dropped_history(monkeypatch):
    for history in fdm.history.HISTORIES.values():
        recall = history.recall
        monkeypatch.setattr(history, "recall", lambda *call, recall=recall: 0 * recall(*call))


def frozen_mu(monkeypatch):
    def solve(problem, N, M):
        return SOLVE(problem.replace(mu=float(problem.mu(0))), N, M)

    monkeypatch.setattr(fdm, "solve", solve)


@pytest.mark.parametrize("patch", [wrong_gamma, dropped_history, frozen_mu])
def test_bugs_in_the_real_stepper_fail(patch, monkeypatch):
    patch(monkeypatch)
    report = verify.check()
    assert not report.ok
    for name in ("time-order", "eigenvalue-limit", "forced-limit"):
        assert report[name].verdict == "fails"
    assert report["positivity"].verdict == "holds"


def test_rough_mu_does_not_excuse_a_steady_offset(monkeypatch):
    wrong_gamma(monkeypatch)  # Half a percent of A at this α.
    problem = Problem(0.005, "1e-6*(1 + 5*abs(t - 0.577))", length=0.04)
    assert verdict("eigenvalue-limit", problem) == "fails"


def altered(change):
    """Return the real scheme with `change(run, N, M)` in place of its values."""

    def scheme(problem, N, M):
        run = SOLVE(problem, N, M)
        return replace(run, u=change(run, N, M))

    return scheme


@pytest.mark.parametrize(
    ("name", "change"),
    [
        ("time-order", lambda run, N, M: run.u * (1 + M**-0.5)),
        ("space-order", lambda run, N, M: run.u * (1 + 1 / N)),
        ("eigenvectors", lambda run, N, M: run.u * (1 + 1e-6 * run.x)),
        ("modal-stability", lambda run, N, M: run.u * (1 + run.t[:, None])),
        ("energy-estimate", lambda run, N, M: run.u * (1 + 3 * run.t[:, None])),
        ("product-bound", lambda run, N, M: run.u * 0.999),
    ],
)
def test_a_violation_fails(name, change):
    assert verdict(name, Problem(0.5, "1 + t"), scheme=altered(change)) == "fails"


def test_check_and_assert_order_agree_on_a_tiny_factor():
    scheme = altered(lambda run, N, M: run.u * (1 + 8e-6))
    report = verify.check(scheme=scheme)
    assert {c.verdict for c in report.claims if "-limit" in c.name or c.number == 9} == {"fails"}
    with pytest.raises(AssertionError, match="wrong limit"):
        verify.assert_order(scheme, verify.example())


def test_a_scheme_that_is_right_on_one_grid_only_fails():
    scheme = altered(lambda run, N, M: run.u * (1 + 1e-5 * (1 - (128 / N) ** 2)))
    assert verdict("eigenvalue-limit", scheme=scheme) == "fails"


def test_an_exported_operator_that_is_not_the_stepper_fails(monkeypatch):
    forced_state = fdm.forced_state
    monkeypatch.setattr(fdm, "forced_state", lambda *run: 1.000001 * forced_state(*run))
    claim = verify.check(claims="eigenvectors").claims[0]
    assert (claim.verdict, claim.note) == ("fails", "fdm.forced_state differs from fdm.solve")


def test_wrong_weights_fail(monkeypatch):
    weights = fdm.weights.l1_weights
    monkeypatch.setattr(fdm.weights, "l1_weights", lambda *row: np.flip(weights(*row)))
    assert verdict("weights") == "fails"


@pytest.mark.parametrize(
    "change",
    [lambda v: v - 3 * v.mean(), lambda v: v * np.linspace(1, 1.001, v.size), lambda v: 1 / 0],
    ids=["indefinite", "asymmetric", "raising"],
)
def test_a_wrong_matrix_in_the_real_stepper_fails(change, monkeypatch):
    solve = fdm.laplacian.Laplacian.solve
    monkeypatch.setattr(fdm.laplacian.Laplacian, "solve", lambda *step: change(solve(*step)))
    assert verdict("step-matrix") == "fails"


def test_the_margin_of_the_step_matrix_is_its_inverse_condition_number():
    claim = verify.check(Problem(0.5, 1e9), claims="step-matrix").claims[0]
    assert claim.margin == pytest.approx(math.tan(math.pi / 16) ** 2, rel=1e-6, abs=0)


def test_no_claim_on_the_scheme_holds_when_it_raises(monkeypatch):
    monkeypatch.setattr(fdm, "solve", lambda *run: 1 / 0)
    assert {claim.verdict for claim in verify.check(claims=range(7, 12)).claims} == {"fails"}


@pytest.mark.parametrize(
    ("scheme", "cause"),
    [
        (lambda problem, N, M: 1 / 0, "ZeroDivisionError"),
        (lambda problem, N, M: np.full(N + 1, np.nan), "NaN"),
        (lambda problem, N, M: np.zeros(N), "shape"),
    ],
)
def test_a_broken_scheme_fails_with_its_level(scheme, cause):
    claim = verify.check(scheme=scheme, claims="eigenvalue-limit").claims[0]
    assert claim.verdict == "fails"
    assert cause in claim.note
    assert "N = 128, M = 16" in claim.note


def test_a_scheme_that_returns_zero_fails():
    report = verify.check(scheme=lambda problem, N, M: np.zeros(N + 1), claims=[9, 10])
    assert report["eigenvalue-limit"].verdict == report["forced-limit"].verdict == "fails"
    assert report["space-order"].verdict != "holds"
