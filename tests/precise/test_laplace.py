"""Laplace inversion, against the 50-digit table and against double precision."""

import numpy as np
import pytest

import spectral
from spectral.precise import invert_laplace
from tests.support.digits import assert_digits
from tests.support.reference import CASES


@pytest.mark.parametrize("name", [name for name in CASES if CASES[name]["method"] == "laplace"])
def test_the_constant_cases_of_the_table(name):
    listed = CASES[name]["modes"][:3]
    result = invert_laplace(spectral.Problem(**CASES[name]["problem"]), 3, 25)
    for index, mode in enumerate(listed):
        for field in {"A", "gap", "B"} & set(mode):
            value, error = getattr(result, field)[index], getattr(result, f"{field}_error")[index]
            scale = mode["B_scale"] if field == "B" else None
            assert_digits(value, error, mode[field], 25, scale=scale, known=49)


def test_ramps_steps_and_exponentials():
    source = "abs(t - 0.3)*x + max(t - 0.6, 0)**1.5 + t*exp(2*t)*(t < 0.8) - min(t, 0.5)/(1 + x)"
    problem = spectral.Problem(alpha=0.6, mu=0.2, source=source)
    inverted = invert_laplace(problem, 2, 15).B.astype(float)
    np.testing.assert_allclose(inverted, spectral.solve_modes(problem, 2).B, rtol=1e-10)


@pytest.mark.parametrize(
    ("source", "k", "reason"),
    [
        ("sin(t)", 1, "not a sum of powers"),
        ("t**x", 1, "depend on x"),
        ("x < 0.3", 1, "jump or kink in x"),
        ("sqrt(t)*(t < 0.5)", 1, "fractional power"),
        (lambda x, t: x, 1, "callable"),
        (1, 1000, "up to k = 200"),
    ],
)
def test_it_says_why_it_has_no_B(source, k, reason):
    result = invert_laplace(spectral.Problem(alpha=0.5, mu=1, source=source), [k], 10)
    assert result.B is None
    assert reason in result.note
    assert 0 < result.gap[0] < result.A[0] < 1


def test_variable_mu_is_refused():
    with pytest.raises(spectral.InputError, match="constant"):
        invert_laplace(spectral.Problem(alpha=0.5, mu="1 + t"), 1, 20)
