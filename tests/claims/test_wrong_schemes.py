"""Claims 7 to 11 fail on a faulty scheme, whether it is passed in or patched into `fdm`."""

import math
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

import fdm
import fdm.history
import fdm.marching
import fdm.weights
import verify
from spectral import Problem
from tests.support.schemes import BUGS

SOLVE = fdm.solve


def verdict(name, problem=None, **options):
    return verify.check(problem, claims=name, **options)[name].verdict


@pytest.mark.parametrize("bug", [bug for bug in BUGS if bug != "alpha-swapped"])
def test_seeded_bugs_fail_on_the_default_problem(bug):
    limit = "forced-limit" if bug == "source-off" else "eigenvalue-limit"
    report = verify.check(scheme=BUGS[bug], claims=limit)
    assert (report[limit].verdict, report.exit_status) == ("fails", 1)
    assert report[limit].margin < 0


def test_swapped_alpha_fails_where_it_matters():
    problem = verify.example(alpha=0.3)
    assert verdict("eigenvalue-limit", problem, scheme=BUGS["alpha-swapped"]) == "fails"


@pytest.mark.parametrize("mu", ["0.001", "0", "1 + abs(t - 0.37)"])
def test_a_wrong_gamma_fails_on_hard_problems_too(mu):
    assert verdict("eigenvalue-limit", Problem(0.5, mu), scheme=BUGS["wrong-gamma"]) == "fails"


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
    assert verdict("eigenvalue-limit", problem) != "holds"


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


def test_an_exported_operator_that_is_not_the_stepper_fails(monkeypatch):
    forced_state = fdm.forced_state
    monkeypatch.setattr(fdm, "forced_state", lambda *run: 1.000001 * forced_state(*run))
    claim = verify.check(claims="eigenvectors").claims[0]
    assert (claim.verdict, claim.note) == ("fails", "fdm.forced_state differs from fdm.solve")


@pytest.mark.parametrize(
    ("name", "change"), [("weights", np.flip), ("step-matrix", lambda row: -1e4 * row)]
)
def test_wrong_weights_fail(name, change, monkeypatch):
    weights = fdm.weights.l1_weights
    monkeypatch.setattr(fdm.weights, "l1_weights", lambda *row: change(weights(*row)))
    assert verdict(name) == "fails"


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
