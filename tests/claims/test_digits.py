"""`check(digits=)`: three routes to the reference, and settling what doubles cannot."""

from dataclasses import replace

import mpmath
import pytest

import spectral
import spectral.precise
import verify
from spectral import InputError, Problem

CONSTANT = Problem(0.5, 1, source="t*sin(pi*x)")


def test_three_routes_agree_and_leave_the_precision_alone():
    with mpmath.workdps(5):
        report = verify.check(CONSTANT, claims=2, digits=25)
        assert mpmath.mp.dps == 5
    assert report.ok
    assert 12 < report["double-route"].margin < 18
    assert report["laplace-route"].margin > 24


def test_laplace_inversion_needs_a_constant_mu():
    report = verify.check(claims=2, digits=20)
    assert report["double-route"].verdict == "holds"
    assert report["laplace-route"].verdict == "not applicable"


def test_a_disagreement_in_double_precision_fails(monkeypatch):
    solve_modes = spectral.solve_modes

    def biased(*arguments, **options):
        modes = solve_modes(*arguments, **options)
        return modes if modes.digits else replace(modes, gap=modes.gap * (1 + 1e-11))

    monkeypatch.setattr(spectral, "solve_modes", biased)
    assert verify.check(claims=2, digits=20)["double-route"].verdict == "fails"


def test_a_disagreement_in_the_last_digits_fails(monkeypatch):
    invert = spectral.precise.invert_laplace
    shifted = CONSTANT.replace(mu="1 + 1e-18")
    monkeypatch.setattr(spectral.precise, "invert_laplace", lambda _, *rest: invert(shifted, *rest))
    report = verify.check(CONSTANT, claims=2, digits=22)
    assert (report["double-route"].verdict, report["laplace-route"].verdict) == ("holds", "fails")


def test_digits_settle_what_double_precision_cannot():
    # On so long a rod A_k(T) = 1 − O(1e-17), and neighbouring modes are the same double.
    rod = Problem(0.5, "1 + t", length=1e9)
    assert verify.check(rod, claims="falls-with-k").exit_status == 3
    claim = verify.check(rod, claims="falls-with-k", digits=25)["falls-with-k"]
    assert claim.verdict == "holds"
    assert "settled at 25 digits" in claim.note
    # 1 − A_k ≈ λ_k/Γ(3/2), and the gap is about 1/2.
    assert claim.margin == pytest.approx(6e-18 * mpmath.pi**2 / mpmath.gamma(1.5), rel=1e-6, abs=0)


def test_a_callable_in_doubles_cannot_give_digits():
    with pytest.raises(InputError, match="doubles"):
        verify.check(Problem(0.5, lambda t: 1.5), digits=30)


def test_laplace_inversion_checks_B_too():
    report = verify.check(Problem(0.5, 1, source="t"), claims="positivity", digits=20)
    assert report["laplace-route"].note.startswith("A, gap, B:")
    assert report.ok
