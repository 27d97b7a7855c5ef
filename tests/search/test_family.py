"""Families of problems."""

import numpy as np
import pytest

from spectral import InputError, Problem
from verify import Family


def test_the_corners_of_the_cube_are_the_ends_of_the_ranges():
    family = Family(alpha=(0.2, 0.6), T=(0.01, 100), length=2, mu="constant")
    assert family.dimension == 3
    cases = [Problem(**family.keywords(0, np.full(3, at))) for at in (0, 0.5, 1)]
    assert [(p.alpha, p.T, p.length, p.mu_max) for p in cases] == [
        (0.2, 0.01, 2, 0.1),
        (0.4, 1, 2, 1),
        (0.6, 100, 2, 10),
    ]


def test_parameters_are_replaced_as_whole_names_with_their_sign():
    family = Family(mu="1e1 + c^2*cos(t) + e1", parameters={"c": -2, "e1": 1})
    assert Problem(**family.keywords(0, np.zeros(3))).mu(0) == 15


def test_a_narrow_range_keeps_enough_digits():
    family = Family(alpha=(0.999998, 0.999999), T=1, length=1, mu=1)
    assert family.keywords(0, [0.5])["alpha"] == "0.9999985"


def test_every_named_shape_is_positive_throughout_its_ranges():
    family = Family()
    for shape in range(len(family.shapes)):
        for end in (0, 1):
            assert Problem(**family.keywords(shape, np.full(family.dimension, end))).mu_min > 0


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"alpha": (0, 1)}, "alpha"),
        ({"T": (2, 1)}, "pair"),
        ({"length": (1, 2, 3)}, "pair"),
        ({"mu": "1 + c*t"}, "unknown name 'c'"),
        ({"mu": "oscilating"}, "did you mean 'oscillating'"),
        ({"mu": []}, "empty"),
        ({"mu": np.cos}, "must be a formula"),
        ({"parameters": {"c": (0, 1)}}, "appears in no formula"),
        ({"parameters": {"t": (0, 1)}}, "cannot name a parameter"),
    ],
)
def test_bad_input_is_named(options, message):
    with pytest.raises(InputError, match=message):
        Family(**options)
