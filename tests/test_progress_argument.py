"""Every function that takes `progress` refuses one that cannot be called."""

import pytest

import spectral
import verify

PROBLEM = spectral.Problem(alpha=0.5, mu=1)
CALLS = {
    "solve_modes": lambda **given: spectral.solve_modes(PROBLEM, 1, **given),
    "enclose": lambda **given: spectral.enclose(PROBLEM, 1, **given),
    "check": lambda **given: verify.check(PROBLEM, claims="positivity", **given),
    "sweep": lambda **given: verify.sweep(PROBLEM, 1, **given),
    "recompute": lambda **given: verify.recompute(
        verify.reference_table(spectral.solve_modes(PROBLEM, 1)), **given
    ),
}


@pytest.mark.parametrize("name", CALLS)
def test_progress_must_be_a_function(name):
    with pytest.raises(spectral.InputError, match=r"function of \(done, total\); got True"):
        CALLS[name](progress=True)
