"""A bad guess widens the interval, and the interval still holds the truth."""

import numpy as np
import pytest
from flint import arb, arb_poly

from spectral import Problem
from spectral.proof.certifier.models import WHOLE, Cell
from spectral.proof.certifier.residual import ModeEquation, certify
from spectral.proof.certifier.statements import ProductSource, decay_factors
from spectral.proof.guess import Collocation
from spectral.proof.hypotheses import domain_of
from tests.support.proofs import ball_holds
from tests.support.reference import CASES

pytestmark = pytest.mark.usefixtures("in_balls")
TOLERANCE = 1e-9


def one_coefficient(guess, equation, problem):
    cell, (slope,) = guess[-3]
    return [*guess[:-3], (cell, [slope + arb_poly([0, 0, 1e-3 * slope[0].mid()])]), *guess[-2:]]


def every_coefficient(guess, equation, problem):
    random = np.random.default_rng(0)
    return [
        (cell, [arb_poly([(c * random.normal(1, 1e-5)).mid() for c in slope.coeffs()])])
        for cell, (slope,) in guess
    ]


def too_low_a_degree(guess, equation, problem):
    return [(cell, [arb_poly(slope.coeffs()[:3])]) for cell, (slope,) in guess]


def wrong_alpha(guess, equation, problem):
    other = Collocation(problem.replace(alpha=problem.alpha + 1e-4), TOLERANCE)
    return other(ModeEquation(other.line, equation.least, equation.most, equation.source))


@pytest.mark.parametrize(
    ("name", "spoil"),
    [
        ("decaying-mu", one_coefficient),
        ("decaying-mu", wrong_alpha),
        ("small-mu", every_coefficient),
        ("small-mu", too_low_a_degree),
        ("zero-mu", one_coefficient),
        ("zero-mu", too_low_a_degree),
    ],
)
def test_the_interval_widens_and_holds(name, spoil):
    problem, truth = Problem(**CASES[name]["problem"]), CASES[name]["modes"][0]
    good, box = Collocation(problem, TOLERANCE), domain_of(problem)
    source = ProductSource(problem.source.exact, box, good.line, TOLERANCE)

    def spoiled(equation):
        return spoil(list(good(equation)), equation, problem)

    A, _ = decay_factors(good.line, box.eigenvalue([1]), spoiled)
    for ball, value in ((A, truth["A"]), (source.response([1], spoiled), truth["B"])):
        assert ball_holds(ball, value)
        assert 100 * TOLERANCE * float(value) < ball.rad() < 10


@pytest.mark.parametrize(
    "cells",
    [[], [Cell(1, 0)], [Cell(1, 1), Cell(1, 0)], [Cell(2, 0), Cell(1, 1)], [WHOLE, Cell(0, 1)]],
)
def test_cells_that_do_not_tile_the_line_are_refused(cells):
    equation = ModeEquation(Collocation(Problem(0.5, 1), 1e-3).line, one := arb(1), one)
    with pytest.raises(ValueError, match="cells of a guess"):
        certify(equation, [(cell, [arb_poly()]) for cell in cells])
