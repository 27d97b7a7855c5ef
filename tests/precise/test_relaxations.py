"""The sum of exponentials, against the kernel t^−α/Γ(1 − α)."""

import numpy as np
import pytest
from flint import arb

from spectral.formula.balls import working_precision
from spectral.precise.march.relaxations import Relaxations


@pytest.mark.parametrize("alpha", [1e-30, 0.3, 1 - 1e-12])
@pytest.mark.parametrize(("shortest", "digits"), [(1, 60), (1e-3, 8), (1e-25, 20)])
def test_the_kernel_has_its_digits_from_the_shortest_time_to_the_longest(alpha, shortest, digits):
    with working_precision(4 * digits + 34):
        order = arb(alpha)
        relaxations = Relaxations.for_times(arb(7 * shortest), arb(7), digits)
        rates, weights = relaxations.rates_and_weights(order)
        assert all(np.diff([0, *rates]) > 0)
        assert all(weights > 0)
        for time in map(arb, np.geomspace(7 * shortest, 7, 9)):
            kernel = weights @ np.exp(-rates * time)
            assert abs(kernel * time**order * (1 - order).gamma() - 1) < 10.0 ** (3 - digits)
