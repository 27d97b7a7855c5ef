"""Claims 1 to 6: their margins against known values, and each failing on a violation."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import integrate, special

import spectral
import verify
from spectral import AccuracyError, Estimate, Problem
from tests.support.readings import agrees_with_its_verdict
from tests.support.reference import CASES

THEORY = range(1, 7)


def corrupt(monkeypatch, change):
    """Make the modal solver return `change(modes)`, a dict of fields, at every time."""
    solve_modes = spectral.solve_modes

    def changed(modes):
        return replace(modes, **change(modes), _at=lambda times: changed(modes.at(times)))

    monkeypatch.setattr(spectral, "solve_modes", lambda *a, **k: changed(solve_modes(*a, **k)))


def column(modes):
    return np.asarray(modes.t)[..., None]


VIOLATIONS = {
    "positivity": lambda m: {"A": m.A - 0.51},
    "monotonicity": lambda m: {"A": m.A + 0.02 * (column(m) > 0.7)},
    "lower-bound": lambda m: {"gap": m.gap - 1e-13, "A": m.A - 1e-13},
    "uniform-bound": lambda m: {"E": 0.7 * m.E},
    "falls-with-k": lambda m: {"gap": m.gap * np.where(m.k == 12, 1.3, 1)},
    "sharpness": lambda m: {"gap": m.gap / m.eigenvalues**0.1},
    "source-bound": lambda m: {"B": 1.05 * m.B},
    "stability": lambda m: {"E": 20 * m.E, "gap": m.A - 20 * np.asarray(m.E)[..., None]},
    "near-equality": lambda m: {"gap": m.gap + 1e-3},
    "series-decay": lambda m: {"A": m.A * np.where(column(m) < 0.5, m.k, 1)},
}


@pytest.mark.parametrize("name", VIOLATIONS)
def test_a_violation_fails(name, monkeypatch):
    corrupt(monkeypatch, VIOLATIONS[name])
    report = verify.check(claims=name)
    assert report[name].verdict == "fails"
    assert report[name].margin < 0
    assert agrees_with_its_verdict(report[name])
    assert (report.ok, report.exit_status) == (False, 1)


def test_a_wrong_backward_formula_fails(monkeypatch):
    assert verify.check(claims="backward-formula").ok
    reconstruct = spectral.reconstruct
    monkeypatch.setattr(spectral, "reconstruct", lambda p, psi: reconstruct(p, f"1.00001*{psi}"))
    assert verify.check(claims="backward-formula").claims[0].verdict == "fails"


def test_the_worst_point_is_named(monkeypatch):
    corrupt(monkeypatch, lambda m: {"A": m.A - (m.k == 7) * (column(m) == 0.5)})
    claim = verify.check(claims=1)["positivity"]
    assert (claim.k, claim.t) == (7, 0.5)


def test_a_low_A_cannot_hide_behind_a_positive_gap(monkeypatch):
    corrupt(monkeypatch, lambda m: {"A": 0.99 * m.A})
    assert verify.check(claims=2)["lower-bound"].verdict == "fails"


def test_a_margin_within_its_error_is_undecided(monkeypatch):
    corrupt(monkeypatch, lambda m: {"gap_error": m.gap_error + 1e-12})
    report = verify.check(claims=2)
    assert report["lower-bound"].verdict == "undecided"
    assert (report.ok, report.exit_status) == (False, 3)


def test_a_solver_that_gives_up_leaves_the_claim_undecided(monkeypatch):
    def give_up(*arguments, **options):
        raise AccuracyError("out of reach", None)

    monkeypatch.setattr(spectral, "solve_modes", give_up)
    assert {(c.verdict, c.note) for c in verify.check(claims=1).claims} == {
        ("undecided", "out of reach")
    }


def test_margins_of_the_default_problem():
    report = verify.check(claims=[2, 3])
    (gap,) = (mode["gap"] for mode in CASES["paper-0.5"]["modes"] if mode["k"] == 10**6)
    assert report["lower-bound"].margin == pytest.approx(float(gap), rel=1e-12, abs=0)
    assert report["uniform-bound"].margin == pytest.approx(1 - math.log(2), rel=1e-13, abs=0)
    assert report["sharpness"].margin == pytest.approx(
        float(gap) * (1e6 * math.pi) ** 2, rel=1e-9, abs=0
    )


def test_the_limit_of_the_scaled_gap_has_a_closed_form():
    # For μ = 1 and α = 1/2 it is ∫ exp(s − 1) (−∂ᵅE)(s) ds, and −∂ᵅE = 2 Dawson(√s)/√π.
    exact, _ = integrate.quad(lambda s: np.exp(s - 1) * special.dawsn(s**0.5), 0, 1)
    claim = verify.check(Problem(0.5, 1), claims="sharpness").claims[0]
    assert claim.margin == pytest.approx(2 * exact / math.sqrt(math.pi), rel=1e-8, abs=0)


@pytest.mark.parametrize("mu", ["1", "1e-6"])
def test_constant_mu_makes_the_two_bounds_equal(mu):
    claim = verify.check(Problem(0.5, mu), claims=2)["uniform-bound"]
    assert (claim.verdict, claim.margin) == ("holds", 0)


def test_the_bounds_are_compared_although_both_underflow():
    report = verify.check(Problem(0.5, "1e-4*(1 + t)"), claims=2)
    assert report.ok
    assert report["uniform-bound"].margin == pytest.approx(1e4 * (1 - math.log(2)), rel=1e-9, abs=0)


def test_mu_0_is_the_true_minimum():
    claim = verify.check(Problem(0.5, "1 - 0.9*(abs(t - 0.3) < 1e-6)"), claims=2)["uniform-bound"]
    assert claim.margin == pytest.approx(10 - (1 + 9 * 2e-6), rel=1e-9, abs=0)


@pytest.mark.parametrize("power", [-0.5, -0.9])
def test_the_bound_on_B_integrates_a_singular_source(power):
    problem = Problem(0.5, 1, source=f"t^({power})*sin(pi*x)")
    claim = verify.check(problem, claims=4).claims[0]
    B = spectral.solve_modes(problem, 1).at(claim.t).B[0]
    bound = claim.t ** (1 + power) / (1 + power) / math.pi**2
    assert claim.verdict == "holds"
    assert claim.margin == pytest.approx(1 - B / bound, abs=claim.error)


def test_coefficients_lost_in_their_errors_prove_nothing(monkeypatch):
    coefficients = spectral.coefficients
    monkeypatch.setattr(
        spectral, "coefficients", lambda *a, **k: Estimate(coefficients(*a, **k), 9)
    )
    assert verify.check(claims=4).claims[0].verdict == "undecided"


@pytest.mark.parametrize(
    "changes",
    [
        {"boundary": "neumann", "initial": "x"},
        {"width": 2},
        {"width": 1, "boundary": "neumann"},
    ],
)
def test_other_domains_have_the_theory_and_no_scheme(changes):
    report = verify.check(Problem(0.4, "1 + t", source="t*x", **changes), claims="all")
    for claim in report.claims:
        assert claim.verdict == ("holds" if claim.number in THEORY else "not applicable")
    assert report.ok


def test_callables_are_checked_like_formulas():
    problem = Problem(0.5, lambda t: 1 + math.sin(t), source=lambda x, t: x * t)
    assert {claim.verdict for claim in verify.check(problem, claims=THEORY).claims} == {"holds"}


def test_claims_that_need_a_positive_mu_do_not_apply_to_subdiffusion():
    for claim in verify.check(Problem(0.5, 0), claims="all").claims:
        assert claim.verdict == ("holds" if claim.number in (1, 7, 9, 10) else "not applicable")
