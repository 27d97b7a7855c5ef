"""A sample of the problems that `benchmarks.estimates` runs by the thousand."""

import pytest

from tests.support import coupled_truths, known_truths, wider_truths


@pytest.mark.parametrize(
    "kinds",
    [known_truths.KINDS, wider_truths.KINDS, 2 * coupled_truths.KINDS],
    ids=["paper", "wider", "coupled"],
)
def test_estimates_hold_and_advice_works(kinds):
    trials = [known_truths.trial(seed, kinds) for seed in range(len(kinds))]
    assert not [found for found in trials if found.advice_failed or (found.ratio or 0) > 1]
    assert sum(not found.refused for found in trials) >= 0.8 * len(trials)
