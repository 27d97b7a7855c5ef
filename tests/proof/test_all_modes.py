"""The constants for all k, against Laplace inversion and the reference values."""

import math

import mpmath
import pytest

import spectral
from spectral import AccuracyError, InputError, Problem
from spectral.proof import prove_bounds
from spectral.proof.certifier.statements import WindowBounds, all_modes
from tests.support import laplace
from tests.support.proofs import holds
from tests.support.reference import CASES


def assert_sharp_bounds(bounds, scaled_gaps):
    assert 0.99 * min(scaled_gaps) <= bounds.c <= min(scaled_gaps)
    assert max(scaled_gaps) <= bounds.C <= 1.01 * max(scaled_gaps)
    # The highest mode is within 1e-9 of the limit, which may be the best constant.
    slack = max(1 - bounds.c / min(scaled_gaps), bounds.C / max(scaled_gaps) - 1)
    assert slack - 1e-9 <= bounds.slack
    assert bounds.slack <= 0.01


@pytest.mark.parametrize(
    ("alpha", "mu", "length"),
    [(0.7, 1, 12), (0.25, 1e-6, 1), (0.8, 0, 1)],
)
def test_constant_mu(alpha, mu, length):
    bounds = prove_bounds(Problem(alpha, mu, length=length))
    eigenvalues = [(k * math.pi / length) ** 2 for k in (*range(1, 9), 13, 40, 300, 10**7)]
    gaps = [float(laplace.gap(alpha, mu, eigenvalue, 1)) for eigenvalue in eigenvalues]
    assert_sharp_bounds(bounds, [a * b for a, b in zip(eigenvalues, gaps, strict=True)])
    E = math.exp(-1 / mu) if mu else 0
    least, most = bounds.amplification
    assert 0.99 / (E + gaps[0]) <= least <= 1 / (E + gaps[0])
    assert most == (pytest.approx(1 / E, rel=1e-12, abs=0) if E else math.inf)
    assert bounds.excess == 0


def test_the_papers_example():
    case = CASES["paper-0.5"]
    bounds = prove_bounds(Problem(**case["problem"]))
    assert_sharp_bounds(bounds, [(m["k"] * math.pi) ** 2 * float(m["gap"]) for m in case["modes"]])
    assert holds(bounds.E[0], "0.5", bounds.E[1])
    assert holds(bounds.mu_min[0], 1, bounds.mu_min[1])
    assert holds(bounds.excess, 1 - mpmath.log(2), bounds.excess + 1e-12)
    assert 2 <= bounds.amplification[1] < 2 + 1e-12


@pytest.mark.parametrize(
    "domain",
    [{"width": 3, "height": 2}, {"width": 2, "boundary": "neumann"}],
    ids=str,
)
def test_other_domains_and_a_source_that_plays_no_part(domain):
    problem = Problem(0.6, "0.3 + abs(t - 0.5)", source=lambda *point: 1.0, **domain)
    bounds, unforced = prove_bounds(problem), problem.replace(source=0)
    modes = spectral.solve_modes(unforced, 200)
    limit = 1e14 * spectral.solve_modes(unforced, eigenvalues=[1e14]).gap[0]
    assert_sharp_bounds(bounds, [*(modes.eigenvalues * modes.gap)[modes.eigenvalues > 0], limit])
    assert 0.99 / modes.A[0] <= bounds.amplification[0] <= 1 / (modes.A - modes.A_error)[0]


def test_constants_further_than_one_percent_from_the_best_are_an_error(monkeypatch):
    monkeypatch.setattr("spectral.proof.all_modes._WINDOW_ERROR", 0.2)
    with pytest.raises(AccuracyError, match="within 1% of the best") as caught:
        prove_bounds(Problem(0.5, 0))
    assert caught.value.best.c <= 1 / math.sqrt(math.pi) <= caught.value.best.C


@pytest.mark.parametrize("keywords", [{"mu": 1e-20}, {"mu": 1, "length": 1e10}], ids=str)
def test_the_work_has_a_limit(monkeypatch, keywords):
    monkeypatch.setattr("spectral.proof.all_modes._MOST_WORK", 2e5)
    with pytest.raises(AccuracyError, match=r"limit on its work at k = \d"):
        prove_bounds(Problem(0.5, **keywords))


def test_an_order_that_balls_do_not_determine_is_refused():
    with pytest.raises(InputError, match="alpha cannot be enclosed"):
        prove_bounds(Problem("0.5 + 0.1*(sin(pi) > 0)", 0))


@pytest.mark.parametrize("spans", [[(1, 5)], [(2, None)], [(1, 3), (4, None)]])
def test_windows_that_leave_a_mode_out_prove_nothing(spans):
    with pytest.raises(ValueError, match="must follow one another"):
        all_modes(None, None, [WindowBounds(*span, [], [], []) for span in spans], 1e-3)
