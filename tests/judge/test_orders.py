import numpy as np
import pytest

from spectral import InputError
from verify import observed_order

HALVED = 0.1 / 2.0 ** np.arange(5)


@pytest.mark.parametrize(
    "steps", [HALVED, 1.5 ** -np.arange(4.0), 3.0 ** -np.arange(3), 1 / np.array([7, 10, 31, 40])]
)
@pytest.mark.parametrize(("order", "size"), [(0.1, 1e-25), (1.5, 1), (4, 1e-25), (4, 1e9)])
def test_any_ratios_and_sizes_give_the_order(steps, order, size):
    found = observed_order(steps, size * steps**order)
    assert found.verdict == "converging"
    assert found.order == pytest.approx(order, abs=1e-9)
    assert found.pairwise == pytest.approx(order, abs=1e-9)


def test_levels_may_come_in_any_order():
    found = observed_order([1, 4, 2], [1, 16, 4], floor=[2, 0, 0])
    assert found.steps.tolist() == [4, 2, 1]
    assert found.at_floor.tolist() == [False, False, True]


@pytest.mark.parametrize("errors", [np.zeros(5), [2e-16, 4e-16, 0, 1e-15, 7e-16]])
def test_zero_or_rounding_throughout_is_exact(errors):
    found = observed_order(HALVED, errors)
    assert (found.verdict, found.order) == ("exact", None)


def test_rounding_that_a_laplacian_amplified_is_a_floor_too():
    found = observed_order(10.0 ** -np.arange(6), [1e-3, 1e-5, 1e-7, 1e-9, 2e-11, 3e-11])
    assert (found.verdict, round(found.order, 6)) == ("converging", 2)
    assert found.at_floor.tolist() == [False] * 4 + [True] * 2


def test_rounding_levels_are_marked_and_left_out():
    found = observed_order(10.0 ** -np.arange(1, 7), [1e-4, 1e-8, 1e-12, 4e-16, 2e-16, 9e-16])
    assert found.at_floor.tolist() == [False] * 3 + [True] * 3
    assert (found.verdict, found.order) == ("converging", pytest.approx(4))
    assert str(found).count("floor") == 4


def test_a_stated_floor_is_not_a_wrong_limit():
    errors = np.maximum(HALVED**2, 5e-4)
    assert observed_order(HALVED, errors).verdict == "not converging"
    found = observed_order(HALVED, errors, floor=5e-4)
    assert (found.verdict, found.order) == ("converging", pytest.approx(2))


@pytest.mark.parametrize(
    "errors",
    [
        [4e-5, 5e-5, 6e-5, 1.3e-4, 2.5e-4],
        np.full(5, 1e-3),
        1 / HALVED,
        HALVED + 1e-3,
        HALVED - 2e-3,
        HALVED**2 + 1e-4,
        HALVED + HALVED**1.5 + 1e-2,
        HALVED + 10,
    ],
)
def test_growth_stalls_and_wrong_limits_do_not_converge(errors):
    assert observed_order(HALVED, errors).verdict == "not converging"


def test_competing_powers_are_never_a_wrong_limit():
    random = np.random.default_rng(0)
    for _ in range(500):
        low, gap, weight = random.uniform(0.5, 2), random.uniform(0.1, 2), random.uniform(-2, 4)
        errors = HALVED**low + 10**weight * HALVED ** (low + gap)
        assert observed_order(HALVED, errors).verdict != "not converging"


def test_a_moving_order_or_two_levels_are_pre_asymptotic():
    assert observed_order(HALVED, [1, 0.9, 0.6, 0.27, 0.09]).verdict == "pre-asymptotic"
    found = observed_order([2, 1], [4, 1])
    assert (found.verdict, found.order) == ("pre-asymptotic", pytest.approx(2))


def test_an_order_that_creeps_is_pre_asymptotic():
    errors = HALVED**0.5 / (1 + 10 * HALVED**0.5)
    assert observed_order(HALVED, errors).verdict == "pre-asymptotic"


def test_coarse_levels_do_not_bias_the_fit():
    found = observed_order(HALVED, HALVED**2 * [0.3, 0.7, 1, 1, 1])
    assert found.order == pytest.approx(2)
    assert found.fitted.tolist() == [False, False, True, True, True]


def test_scattered_errors_are_fitted_as_a_whole():
    steps = 2.0 ** -np.arange(8)
    found = observed_order(steps, steps * [1, 0.7, 1.3, 0.8, 1.2, 0.7, 1.1, 0.9])
    assert (found.verdict, found.order) == ("converging", pytest.approx(1, abs=0.05))


@pytest.mark.parametrize(
    ("steps", "errors", "floor", "cause"),
    [
        ([1], [1], None, "at least 2"),
        ([1, 2], [1, 2, 3], None, "same length"),
        ([1, 1], [1, 2], None, "distinct"),
        ([0, 1], [1, 2], None, "positive"),
        ([1, 2], [1, -2], None, "zero or more"),
        ([1, 2], [1, np.nan], None, "entry 1 is nan"),
        ([1, 2], [1, 2], [1, 2, 3], "floor"),
    ],
)
def test_bad_input_names_the_cause(steps, errors, floor, cause):
    with pytest.raises(InputError, match=cause):
        observed_order(steps, errors, floor=floor)


def with_orders(*orders, first=1e-2):
    return observed_order(
        2.0 ** -np.arange(len(orders) + 1), first * 2.0 ** -np.cumsum([0, *orders])
    )


@pytest.mark.parametrize(
    ("orders", "drift"),
    [
        ((0.18, 0.61, 0.79, 0.87), "still rising"),
        ((1.38, 1.53, 1.61, 1.66), "still rising"),
        ((2.15, 2.16, 2.20, 2.28), "still rising"),
        ((1.98, 1.96, 1.92), "still falling"),
    ],
)
def test_a_drifting_order_is_never_called_steady(orders, drift):
    found = with_orders(*orders)
    assert found.verdict == "pre-asymptotic"
    assert drift in found.reason


@pytest.mark.parametrize("rounding", [(6e-11, 3e-10), (5e-9, 2e-8), (7e-9,)])
def test_rounding_after_a_long_fall_is_a_floor(rounding):
    errors = [*8e-9 * 4.0 ** np.arange(8, -1, -1), *rounding]
    found = observed_order(2.0 ** -np.arange(len(errors)), errors)
    assert (found.verdict, found.order) == ("converging", pytest.approx(2))
    assert found.at_floor.sum() == len(rounding)


@pytest.mark.parametrize(
    ("N", "errors"),
    [
        ([4, 8, 16, 32], np.exp(-np.array([4, 8, 16, 32]) * 1.03)),
        ([4, 8, 16, 32, 64], [1e-2, 1e-4, 1e-8, 5e-15, 6e-15]),
        ([4, 6, 8, 10, 12, 14], [3e-2, 4e-4, 3e-6, 1e-8, 2e-11, 5e-15]),
        ([4, 8, 16, 32], [2e-2, 3e-6, 5e-15, 5e-15]),
    ],
)
def test_a_fall_faster_than_any_power_is_named(N, errors):
    found = observed_order(1 / np.array(N), errors)
    assert found.verdict == "converging"
    assert "faster than any power" in found.reason


def test_numbers_of_intervals_in_place_of_steps_get_a_hint():
    assert "pass 1/N: the order is then 2.00" in observed_order([10, 20, 40], [16, 4, 1]).reason


def test_errors_copied_with_three_digits_keep_their_order():
    random = np.random.default_rng(0)
    for size in 10 ** random.uniform(-4, 0, 100):
        found = observed_order(HALVED, [float(f"{error:.2e}") for error in size * HALVED**1.5])
        assert found.interval.judge(1.5) == "holds"


def test_errors_copied_with_three_digits_keep_their_finest_level():
    found = observed_order(HALVED, [1, 0.883, 0.578, 0.334, 0.183])
    assert found.reason.startswith("The order is 0.87 and still rising")
