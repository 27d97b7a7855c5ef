import pickle

import numpy as np
import pytest

import fdm
from spectral import Problem
from tests.support.backward import l2_errors, measured, noisy_fits

RULES = ["auto", "lcurve", "gcv", "discrepancy"]


def ill_posed_fit(rule, **options):
    return noisy_fits("hat", "subdiffusion", seeds=1, regularization=rule, **options)[0]


def assert_all_finite(fit):
    figures = [fit.regularization, fit.noise, fit.condition, fit.amplification, fit.time_error]
    assert np.isfinite(np.r_[figures, fit.u0, fit.psi, fit.band]).all()
    if fit.curve is not None:
        assert np.isfinite(fit.curve.score).all()
        logarithms = np.log([fit.curve.regularization, fit.curve.residual, fit.curve.norm])
        assert np.isfinite(logarithms).all()


@pytest.mark.parametrize("penalty", [0, 2])
def test_the_corner_is_the_greatest_curvature_of_the_drawn_curve(penalty):
    fit = ill_posed_fit("lcurve", penalty=penalty)
    curve, parameter = fit.curve, np.log(fit.curve.regularization)
    dx, dy = (np.gradient(np.log(norm), parameter) for norm in (curve.residual, curve.norm))
    bending = dx * np.gradient(dy, parameter) - dy * np.gradient(dx, parameter)
    curvature = bending / np.hypot(dx, dy) ** 3
    assert fit.rule == "lcurve"
    assert curve.regularization[curve.chosen] == pytest.approx(fit.regularization, 1e-12, 0)
    assert abs(curvature.argmax() - curve.chosen) <= 1
    np.testing.assert_allclose(curve.score, curvature, atol=0.1 * curvature.max())


def test_the_curve_holds_the_norms_of_the_paper():
    fit = ill_posed_fit(1e-5)
    at = fit.curve.chosen
    assert fit.curve.residual[at] == pytest.approx(fit.errors(0, fit.data).psi_l2)
    assert fit.curve.norm[at] == pytest.approx(fit.errors(0, fit.data).u0_l2)


@pytest.mark.parametrize("T", [1e-2, 1e12, 1e24])
def test_the_corner_is_found_wherever_it_lies(T):
    problem = Problem(0.5, 0, T=T, initial="sin(pi*x)")
    psi = fdm.add_noise(fdm.solve(problem, 100, 100).u[-1], 0.01, seed=0)
    fit = fdm.reconstruct(problem, psi, regularization="lcurve")
    assert fit.rule == "lcurve"
    assert 1e-8 < fit.regularization * T < 1e-4
    assert fit.errors(problem.initial, psi).u0_l2 < 0.2


def test_the_well_posed_problem_has_no_corner_and_says_so():
    (fit,) = noisy_fits("sine", seeds=1, regularization="lcurve")
    assert "no corner" in fit.notes[0]
    assert (fit.rule, fit.curve.rule, fit.curve.chosen) == ("auto", "lcurve", None)


def test_gcv_minimises_its_definition():
    fit = ill_posed_fit("gcv", penalty=0)
    F = fdm.forward_operator(measured("hat", "subdiffusion")[0], 100, 100) @ np.eye(99)

    def score(regularization):
        rest = np.eye(99) - F @ np.linalg.solve(F.T @ F + regularization * np.eye(99), F.T)
        return np.linalg.norm(rest @ fit.data[1:-1]) / np.trace(rest)

    factors = [0.01, 0.9, 1, 1.1, 100]
    assert np.argmin([score(factor * fit.regularization) for factor in factors]) == 2


def test_gcv_without_a_minimum_says_so():
    fit = fdm.reconstruct(*measured("sine"), regularization="gcv")
    assert "no minimum" in fit.notes[0]
    assert (fit.rule, fit.regularization, fit.curve.chosen) == ("auto", 0, None)


def test_gcv_that_smooths_a_box_away_is_reported():
    (fit,) = noisy_fits("box", seeds=1, level=0.001, regularization="gcv", penalty=2)
    assert "smooths away real detail" in fit.notes[-1]


@pytest.mark.parametrize("level", [1e-9, 0.01])
def test_the_discrepancy_equals_the_noise(level):
    fit = ill_posed_fit("discrepancy", level=level)
    assert np.linalg.norm(fit.psi - fit.data) == pytest.approx(fit.noise * 99**0.5, 1e-5, 0)
    assert fit.curve.score[fit.curve.chosen] == pytest.approx(fit.curve.target, 1e-9, 0)


def test_discrepancy_with_more_noise_than_data_says_so():
    fit = fdm.reconstruct(*measured("sine"), regularization="discrepancy", noise=5)
    assert "no solution" in fit.notes[0]
    assert (fit.rule, fit.curve.chosen) == ("auto", None)


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize(("shape", "limit"), [("hat", 0.12), ("box", 0.22)])
def test_every_rule_copes_with_subdiffusion(rule, shape, limit):
    fits = noisy_fits(shape, "subdiffusion", seeds=9, regularization=rule)
    plain = noisy_fits(shape, "subdiffusion", seeds=1, regularization=0)
    assert np.median(l2_errors(fits, shape)) < limit < 1 < l2_errors(plain, shape)[0]


@pytest.mark.parametrize("regularization", [*RULES, 0, 1e-6])
@pytest.mark.parametrize("noise", [None, 0, 0.1])
def test_zero_data_give_zero(regularization, noise):
    fit = fdm.reconstruct(Problem(0.5, 1), [0] * 21, regularization=regularization, noise=noise)
    assert not fit.u0.any()
    assert_all_finite(fit)


@pytest.mark.parametrize("regularization", [1e30, 1.7e308])
@pytest.mark.parametrize("method", ["sine", "cholesky", "lstsq"])
def test_a_huge_parameter_gives_zero(regularization, method):
    fit = ill_posed_fit(regularization, method=method, M=2, penalty=2)
    assert np.abs(fit.u0).max() < 1e-30
    assert_all_finite(fit)


@pytest.mark.parametrize("rule", [*RULES, 1e-6])
def test_a_result_can_come_back_from_another_process(rule):
    fit = ill_posed_fit(rule)
    copy = pickle.loads(pickle.dumps(fit))
    np.testing.assert_array_equal(copy.curve.score, fit.curve.score)


def test_noise_far_beyond_the_data_does_not_overflow():
    problem, psi = measured("hat", "subdiffusion")
    assert_all_finite(fdm.reconstruct(problem, 1e-90 * psi, noise=1e90))


@pytest.mark.parametrize("seed", range(18))
def test_any_problem_and_data_give_finite_figures(seed):
    random = np.random.default_rng(seed)
    mu, T, length, size, noise = 10 ** random.uniform(-12, 12, 5)
    problem = Problem(
        random.uniform(0.001, 0.999), mu * (seed % 3), T=T, length=length, source=seed % 2
    )
    psi = size * random.standard_normal(random.choice([3, 4, 12, 60])).cumsum()
    options = {"M": random.choice([1, 9]), "noise": random.choice([None, 0, noise])}
    for rule in RULES:
        assert_all_finite(fdm.reconstruct(problem, psi, regularization=rule, **options))
