import numpy as np
import pytest

import fdm
from tests.support.backward import SHAPES, X, l2_errors, measured, noisy_fits

ROUGH = ["min(1, 3*sqrt(x*(1 - x)))", "(x > 0.115) - (x > 0.335) + 2*(x > 0.585) - 2*(x > 0.905)"]


# benchmarks/regularization.py takes 200 seeds.
@pytest.mark.parametrize(
    ("shape", "known", "gain"),
    [
        *[("sine", True, 5), ("bump", True, 2), ("hat", True, 2), ("box", True, 1 / 1.1)],
        *[("sine", False, 5), ("wide bump", False, 2), ("skew hat", False, 2)],
        ("narrow box", False, 1 / 1.1),
    ],
)
def test_the_median_error_is_below_the_papers(shape, known, gain):
    plain = noisy_fits(shape, seeds=30, regularization=1e-6)
    automatic = noisy_fits(shape, seeds=30, known=known)
    assert np.median(l2_errors(plain, shape)) / np.median(l2_errors(automatic, shape)) >= gain


@pytest.mark.parametrize("shape", [*SHAPES, *ROUGH, "sin(40*pi*x)"])
@pytest.mark.parametrize("name", ["paper", "subdiffusion"])
def test_noise_free_data_are_not_smoothed(shape, name):
    problem, psi = measured(shape, name)
    plain = fdm.reconstruct(problem, psi, regularization=0)
    for noise in (None, 0):
        fit = fdm.reconstruct(problem, psi, noise=noise)
        assert fit.regularization == 0
        np.testing.assert_array_equal(fit.u0, plain.u0)


@pytest.mark.parametrize("shape", ["sine", "hat", "box"])
@pytest.mark.parametrize("level", [1e-5, 0.01, 0.2])
def test_the_noise_estimate_is_not_misled_by_kinks_or_jumps(shape, level):
    fits = noisy_fits(shape, seeds=15, level=level, known=False, regularization=0, M=10)
    ratios = np.array([fit.noise for fit in fits]) / fdm.noise_deviation(measured(shape)[1], level)
    assert np.median(ratios) == pytest.approx(1, abs=0.1)
    assert 0.6 < ratios.min() < ratios.max() < 1.4


@pytest.mark.parametrize(
    ("shape", "name", "known"), [("bump", "paper", False), ("hat", "subdiffusion", True)]
)
def test_the_band_covers_the_noise_in_u0_95_times_in_100(shape, name, known):
    problem, psi = measured(shape, name)
    covered = []
    for fit in noisy_fits(shape, name, seeds=60, known=known, M=16):
        settings = {key: getattr(fit, key) for key in ("regularization", "penalty")}
        clean = fdm.reconstruct(problem, psi, M=16, extrapolate=fit.extrapolated, **settings)
        covered.append((np.abs(fit.u0 - clean.u0) <= fit.band)[1:-1])
    assert 0.9 < np.mean(covered) < 0.98


def test_the_band_covers_the_truth_where_noise_dominates():
    fits = noisy_fits("sine", seeds=40, level=0.05, regularization=1e-6)
    covered = [(np.abs(fit.u0 - np.sin(np.pi * X)) <= fit.band)[1:-1] for fit in fits]
    assert np.mean(covered) == pytest.approx(0.95, abs=0.015)
    assert fits[0].amplification == pytest.approx(2, rel=0.02, abs=0)


@pytest.mark.parametrize("shape", ["bump", "hat", "box"])
def test_the_curve_predicts_the_error_and_is_lowest_at_the_choice(shape):
    fits = noisy_fits(shape, seeds=10, level=0.03)
    predicted = [fit.curve.score[fit.curve.chosen] for fit in fits]
    assert predicted == pytest.approx([fit.curve.score.min() for fit in fits], rel=1e-3, abs=0)
    assert np.median(predicted / l2_errors(fits, shape)) == pytest.approx(1, abs=0.25)


@pytest.mark.parametrize("scale", [1e-90, 1e90])
def test_the_result_does_not_depend_on_the_units(scale):
    problem, psi = measured("bump", "subdiffusion")
    noisy = fdm.add_noise(psi, 0.01, seed=0)
    scaled = fdm.reconstruct(problem, scale * noisy)
    np.testing.assert_allclose(scaled.u0 / scale, fdm.reconstruct(problem, noisy).u0, atol=1e-9)


def test_data_that_drown_in_noise_are_reported():
    problem, psi = measured("sine", "subdiffusion")
    fit = fdm.reconstruct(problem, psi, noise=10)
    assert np.abs(fit.u0).max() < 0.5
    assert "hardly be told from noise" in fit.notes[-1]


def test_too_few_values_for_a_noise_estimate_are_reported():
    fit = fdm.reconstruct(measured("sine")[0], [0, 1, 2, 1, 0])
    assert (fit.noise, fit.regularization) == (0, 0)
    assert "too small to estimate the noise" in fit.notes[0]
