import math
import pickle

import numpy as np
import pytest
from scipy import special

from spectral import AccuracyError, InputError, Problem, solve_modes
from tests.support import laplace
from tests.support.reference import CASES

PAPER = Problem(**CASES["paper-0.5"]["problem"])


def assert_within(modes, field, index, truth, scale=None, rtol=1e-12):
    """The true error is below the estimate, and the estimate below the tolerance."""
    error = laplace.distance(getattr(modes, field)[index], truth)
    estimate = getattr(modes, f"{field}_error")[index]
    assert error <= estimate <= rtol * (abs(float(truth)) if scale is None else scale)


@pytest.mark.parametrize("others", [0, 600], ids=["direct", "interpolated"])
@pytest.mark.parametrize("name", CASES)
def test_reference_values(name, others):
    rows = CASES[name]["modes"]
    k = [row["k"] for row in rows] + list(range(1, others))
    modes = solve_modes(Problem(**CASES[name]["problem"]), k)
    for index, row in enumerate(rows):
        if "A" in row:
            assert_within(modes, "A", index, row["A"])
            assert "paper" not in name or laplace.distance(modes.A[index], row["A"]) < 5e-15
        if "gap" in row:
            assert_within(modes, "gap", index, row["gap"])
        if "B" in row:
            assert_within(modes, "B", index, row["B"], row["B_scale"])


@pytest.mark.parametrize("seed", range(10))
def test_random_problems_against_laplace_inversion(seed):
    rng = np.random.default_rng(seed)
    alpha = round(rng.uniform(0.001, 0.999), 3)
    mu, T = 10 ** rng.uniform(-6, 2), 10 ** rng.uniform(-2, 2)
    power = rng.choice([-0.8, -0.3, 0, 0.4, 2])
    eigenvalues = 10 ** rng.uniform(-3, 14, rng.choice([2, 600]))
    rtol = rng.choice([1e-12, 1e-12, 1e-8, 1e-4])
    problem = Problem(alpha=alpha, mu=mu, T=T, source=f"t**{power}*sin(pi*x)")
    times = [T, T * 10 ** rng.uniform(-5, 0)]
    modes = solve_modes(problem, [1] * eigenvalues.size, eigenvalues=eigenvalues, rtol=rtol)
    modes = modes.at(times)
    for i, t in enumerate(times):
        case = (alpha, mu, eigenvalues[i], t)
        B = laplace.forced(*case, power)
        scale = 4 * max(T**power / eigenvalues[i], float(B))
        assert_within(modes, "A", (i, i), laplace.decay(*case), rtol=rtol)
        assert_within(modes, "gap", (i, i), laplace.gap(*case), rtol=rtol)
        assert_within(modes, "B", (i, i), B, scale, rtol=rtol)


@pytest.mark.parametrize("seed", range(8))
def test_random_variable_mu_against_a_manufactured_solution(seed):
    rng = np.random.default_rng(seed)
    a, c, p = rng.uniform([0.05, 0.1, 0.2], [0.95, 0.9, 2.5]).round(3)
    shape = [f"2 + sin({20 * c}*t)", f"0.1 + abs(t - {c})", f"1 + 50*(t > {c})", "exp(-9*t)"]
    mu = f"{10 ** rng.uniform(-4, 1)}*({shape[seed % 4]})"
    memory = f"gamma({p} + 1)/gamma({p} + 1 - alpha)*t**({p} - alpha)"
    source = f"({memory} + pi**2*(t**{p} + {mu}*{p}*t**({p} - 1)))*sin(pi*x)"
    times = np.array([1, c, c + 1e-3, 1e-4])
    modes = solve_modes(Problem(alpha=a, mu=mu, source=source), 1).at(times)
    assert np.all(np.abs(modes.B[:, 0] - times**p) <= modes.B_error[:, 0])
    assert modes.B_error.max() < 1e-10


@pytest.mark.parametrize(
    ("alpha", "mu", "power"), [(0.05, 1, -0.99), (0.5, 1e-5, -0.9), (0.3, 0, -0.7), (0.9, 1, -0.9)]
)
def test_strongly_singular_source(alpha, mu, power):
    modes = solve_modes(Problem(alpha=alpha, mu=mu, length="pi", source=f"t**{power}*sin(x)"), 1)
    truth = laplace.forced(alpha, mu, 1, 1, power)
    assert_within(modes, "B", 0, truth, max(4, float(truth)))


def test_source_that_is_not_integrable_is_refused():
    with pytest.raises(InputError, match="not integrable"):
        solve_modes(Problem(alpha=0.5, mu=1, source="1/t"), 1)


@pytest.mark.parametrize(
    ("alpha", "eigenvalue", "truth"),
    [(0.5, 28, 0.020136801964214277), (0.125, 1, 0.48195208153504835)],
)
def test_subdiffusion_gives_the_mittag_leffler_function(alpha, eigenvalue, truth):
    modes = solve_modes(Problem(alpha=alpha, mu=0), eigenvalues=[eigenvalue])
    assert_within(modes, "A", 0, truth)


def test_subdiffusion_at_all_times_and_eigenvalues():
    eigenvalues, times = np.geomspace(1e-4, 1e14, 600), np.array([1e-9, 0.01, 1])
    modes = solve_modes(Problem(alpha=0.5, mu=lambda t: 0), eigenvalues=eigenvalues).at(times)
    truth = special.erfcx(np.outer(np.sqrt(times), eigenvalues))
    assert np.all(np.abs(modes.A - truth) <= modes.A_error)
    assert np.all(modes.A_error <= 1e-12 * truth)


@pytest.mark.parametrize(
    "source",
    [
        lambda x, t: 8 * (t <= 1) * np.sin(np.pi * x),
        lambda x, t: 8 * math.sin(math.pi * x) if t <= 1 else 0,
    ],
)
def test_jump_hidden_in_a_callable_is_found(source):
    row = CASES["switched-off-source"]["modes"][0]
    modes = solve_modes(Problem(alpha=0.6, mu=1, T=30, source=source), 1)
    assert_within(modes, "B", 0, row["B"], row["B_scale"])


def test_kink_hidden_in_a_callable_is_found():
    case = CASES["kink-in-mu"]
    stated = Problem(**case["problem"])
    hidden = stated.replace(mu=lambda t: stated.mu(t), source=lambda x, t: stated.source(x, t))
    assert_within(solve_modes(hidden, 1), "B", 0, case["modes"][0]["B"], 5)


def test_jump_of_mu_into_stiffness():
    modes = solve_modes(Problem(alpha=0.5, mu=lambda t: 1 if t < 0.5 else 1e-3), 1).at(0.501)
    assert abs(modes.E - math.exp(-1.5)) <= modes.E_error < 1e-12


def test_pulse_far_narrower_than_any_sample():
    problem = Problem(alpha=0.5, mu=1, length="pi", source="(abs(t - 0.4123) < 1e-7)*sin(x)")
    truth = laplace.forced(0.5, 1, 1, "0.5877001") - laplace.forced(0.5, 1, 1, "0.5876999")
    assert_within(solve_modes(problem, 1), "B", 0, truth, 1)


@pytest.mark.parametrize(
    ("mu", "start", "end", "breakpoints"), [(0, 0.9999, 2, []), (1, 0.3, 0.30001, [0.3, 0.30001])]
)
def test_short_pulse_in_a_callable(mu, start, end, breakpoints):
    def source(x, t):
        return (t > start) * (t < end) * np.sin(x)

    problem = Problem(alpha=0.5, mu=mu, length="pi", source=source, breakpoints=breakpoints)
    truth = laplace.forced(0.5, mu, 1, 1 - start)
    truth -= laplace.forced(0.5, mu, 1, 1 - end) if end < 1 else 0
    assert_within(solve_modes(problem, 1, rtol=1e-11), "B", 0, truth, 1)


def test_time_one_rounding_past_a_jump_means_the_jump():
    modes = solve_modes(Problem(alpha=0.5, mu=0, length="pi", source="(t <= 0.3)*sin(x)"), 1)
    assert_within(modes.at(0.1 * 3), "B", 0, laplace.forced(0.5, 0, 1, 0.3), 1)


@pytest.mark.parametrize("declared", [True, False])
def test_tabulated_mu(declared):
    knots = np.linspace(0, 1, 41)
    table = 1 + knots**2
    problem = Problem(
        alpha=0.5, mu=lambda t: np.interp(t, knots, table), breakpoints=knots if declared else ()
    )
    exponent = np.sum(np.diff(knots) * np.log1p(np.diff(table) / table[:-1]) / np.diff(table))
    modes = solve_modes(problem, 1)
    assert abs(modes.E - math.exp(-exponent)) <= modes.E_error < 1e-12


def test_square_wave_at_times_in_every_segment():
    problem = Problem(alpha=0.5, mu=1, length="pi", source="(sin(4*pi*t) > 0)*sin(x)")
    times = [0.1, 0.25001, 0.6, 0.8, 1]
    modes = solve_modes(problem, 1).at(times)
    for i, t in enumerate(times):
        steps = [(-1) ** n * laplace.forced(0.5, 1, 1, t - n / 4) for n in range(math.ceil(4 * t))]
        assert_within(modes, "B", (i, 0), sum(steps), 1)


@pytest.mark.parametrize("rtol", [1e-4, 1e-12])
def test_singular_source_on_the_zero_eigenvalue_among_many_modes(rtol):
    problem = Problem(alpha=0.7, mu=1, boundary="neumann", source="t**-0.6")
    truth = math.gamma(0.4) / math.gamma(1.1)
    assert_within(solve_modes(problem, 1000, rtol=rtol), "B", 0, truth, 3, rtol)


def test_narrow_smooth_spike_in_mu():
    modes = solve_modes(
        Problem(alpha=0.5, mu="1/(1 + 1e5*exp(-((t - 0.4123)/1e-6)**2))"), 1, rtol=1e-9
    )
    assert abs(modes.E - math.exp(-1 - 0.1 * math.sqrt(math.pi))) <= modes.E_error


def test_values_do_not_depend_on_the_other_times():
    modes = solve_modes(PAPER, 40)
    times = [0.7, 0, 1, 1e-7, 0.7, 0.123]
    together = modes.at(times)
    for field in ("A", "B", "gap", "A_error", "B_error"):
        for i, t in enumerate(times):
            alone = getattr(solve_modes(PAPER, 40).at([t]), field)[0]
            assert np.array_equal(getattr(together, field)[i], alone)
        assert np.array_equal(getattr(together, field)[2], getattr(modes, field))
    assert np.all(together.A[1] == 1)
    assert not together.B[1].any()
    assert modes.at([0]).A.shape == (1, 40)
    assert modes.at(0.5).A.shape == (40,)
    assert modes.at([]).A.shape == (0, 40)


def test_a_million_modes():
    modes = solve_modes(PAPER.replace(source=0), 1e6)
    assert_within(modes, "gap", -1, CASES["paper-0.5"]["modes"][-1]["gap"])
    assert np.all(np.diff(modes.gap) < 0)


@pytest.mark.parametrize("k", [[3, 1, 3], np.array([3, 1, 3], np.int8), np.float32([3, 1, 3])])
def test_mode_lists_keep_their_order(k):
    assert np.array_equal(solve_modes(PAPER, k).A, solve_modes(PAPER, [1, 3]).A[[1, 0, 1]])


def test_results_survive_pickling():
    modes = solve_modes(PAPER, 3)
    assert np.array_equal(pickle.loads(pickle.dumps(modes)).at(0.3).B, modes.at(0.3).B)


def test_unreachable_tolerance_raises_with_the_best_result():
    with pytest.raises(AccuracyError, match="raise rtol") as refusal:
        solve_modes(PAPER, 1, rtol=1e-18)
    assert_within(refusal.value.best, "A", 0, CASES["paper-0.5"]["modes"][0]["A"])


def test_noisy_coefficient_raises_and_the_best_result_is_honest():
    with pytest.raises(AccuracyError) as refusal:
        solve_modes(Problem(alpha=0.5, mu=lambda t: np.float32(1 + t)), 1)
    assert_within(refusal.value.best, "A", 0, CASES["paper-0.5"]["modes"][0]["A"], rtol=1e-5)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, "give modes"),
        ({"modes": 0}, "from 1 to"),
        ({"modes": 2.5}, "2.5"),
        ({"modes": True}, "True"),
        ({"modes": 10**12}, "5,000,000"),
        ({"modes": range(1, 10**30)}, "5,000,000"),
        ({"modes": []}, "1 to"),
        ({"modes": [1, 0]}, "mode number"),
        ({"modes": [[1, 2]]}, "list of mode numbers"),
        ({"eigenvalues": [1, -2]}, "positive.*-2"),
        ({"eigenvalues": [1, np.nan]}, "nan"),
        ({"eigenvalues": [1j]}, "real"),
        ({"modes": 3, "eigenvalues": [1]}, "3 modes but 1"),
        ({"modes": 1, "progress": 1}, "progress"),
        ({"modes": 1, "rtol": 0}, "rtol"),
        ({"modes": 1, "digits": 10**6}, "digits"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(InputError, match=message):
        solve_modes(PAPER, **arguments)


@pytest.mark.parametrize("times", [[-0.1], [1.01], [np.nan], "soon"])
def test_bad_times(times):
    with pytest.raises(InputError, match="times"):
        solve_modes(PAPER, 1).at(times)
