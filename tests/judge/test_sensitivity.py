from functools import partial

import pytest

from spectral import Problem
from tests.support.judged import FAULTY
from tests.support.schemes import l1
from verify import convergence, example

PROBLEM = Problem(
    alpha=0.3, mu="1 + t^2", length=2, initial="x*(l - x)", source="(1 + t)*sin(pi*x)"
)
LEVELS = {"N": 32, "M": 128}


@pytest.mark.parametrize("name", [name for name in FAULTY if name.endswith("0.1% off")])
def test_a_factor_is_found_on_its_term(name):
    study = convergence(FAULTY[name].scheme, PROBLEM, **LEVELS)
    assert study.limit.suspects == {FAULTY[name].term: pytest.approx(1.001, abs=3e-5)}
    assert study.verdict == "not converging"
    assert "looks 1.001 times too large" in study.reason


@pytest.mark.parametrize(
    ("bug", "suspects"), [("wrong-gamma", {"caputo": 0.7}), ("alpha-swapped", {"alpha": 7 / 3})]
)
def test_a_large_factor_is_found(bug, suspects):
    study = convergence(partial(l1, bug=bug), PROBLEM, **LEVELS)
    assert study.verdict == "not converging"
    assert study.limit.suspects == pytest.approx(suspects, rel=0.01, abs=0)


@pytest.mark.parametrize("bug", ["frozen-mu", "mu-inside", "frozen-source", "riemann-liouville"])
def test_other_faults_get_a_place_but_no_factor(bug):
    study = convergence(partial(l1, bug=bug), PROBLEM, **LEVELS)
    assert (study.limit.status, study.limit.suspects) == ("wrong", {})
    assert "largest at x = " in study.reason
    assert "looks" not in study.reason


def test_one_mode_at_one_time_leaves_several_candidates():
    study = convergence(lambda *level: l1(*level, bug="caputo-off").u[-1], example(), **LEVELS)
    assert study.limit.suspects["caputo"] == pytest.approx(1.003, abs=1e-4)
    assert {"mu", "source"} < study.limit.suspects.keys()
    assert "largest at x = 0.5, t = 1. Each of these would explain it" in study.reason
