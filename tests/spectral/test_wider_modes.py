"""The wider equation with uncoupled modes, against closed forms and Laplace inversion."""

import pickle

import mpmath
import numpy as np
import pytest
from mpmath import mpf

from spectral import (
    AccuracyError,
    InputError,
    Problem,
    coefficients,
    solve,
    solve_modes,
    solve_system,
)
from tests.support.known_truths import box_response
from tests.support.reference import EQUATIONS
from tests.support.wider_truths import Symbols, parabola_response

UNCOUPLED = [name for name, case in EQUATIONS.items() if not Problem(**case["problem"]).couplings]
RAYLEIGH_STOKES = {"alpha": 1, "mu": 1, "damping_kind": "riemann-liouville"}


def assert_within(value, estimate, truth, largest):
    """`truth` may itself be rounded to a double."""
    truth = np.asarray(truth, float)
    assert np.all(np.abs(value - truth) <= estimate + 4e-16 * np.abs(truth))
    assert np.max(estimate) <= largest


@pytest.mark.parametrize("name", UNCOUPLED)
def test_reference_equations(name):
    case = EQUATIONS[name]
    problem = Problem(**case["problem"])
    u = solve(problem)(case["x"], problem.T)
    assert_within(u.value, u.error, case["u"], 1e-10 * np.abs(case["u"]).max())


@pytest.mark.parametrize(
    ("keywords", "role"),
    [
        (RAYLEIGH_STOKES | {"damping_order": "0.1"}, "initial"),
        (RAYLEIGH_STOKES | {"damping_order": "0.7"}, "initial"),
        ({"alpha": "0.6", "mu": "0.5", "damping_order": "0.3"}, "initial"),
        ({"alpha": 1, "mu": 0, "reaction": -2}, "initial"),
        ({"alpha": 2, "mu": "0.5"}, "initial"),
        ({"alpha": "1.12", "mu": 0, "diffusion": "4.5", "boundary": "neumann"}, "initial"),
        ({"alpha": "1.2", "mu": 0}, "velocity"),
        ({"alpha": "0.5", "mu": 1, "diffusion": 0, "boundary": "periodic"}, "source"),
    ],
)
def test_data_that_jump_and_miss_the_ends(keywords, role):
    case, x, boundary = Symbols(**keywords), mpf(0.375), keywords.get("boundary", "dirichlet")
    u = solve(case.problem(**{role: "x < 0.5"}))(0.375, 1)
    truth = case.field(lambda q: box_response(q, 0, mpf(0.5), x, boundary), 1, 1, role)
    assert_within(u.value, u.error, truth, 1e-10)


def test_diffusion_wave_from_a_parabola():
    case, x = Symbols(alpha="1.6", mu=0), mpf(0.25)
    u = solve(case.problem(initial="x*(1 - x)"))(0.25, [0, 0.1, 1])
    later = [case.field(parabola_response(x), x * (1 - x), t, "initial") for t in (0.1, 1)]
    assert_within(u.value, u.error, [0.1875, *later], 2.5e-11)


def test_velocity_is_part_of_B():
    modes = solve_modes(Problem(2, 0, velocity="sin(2*pi*x)", source="sin(pi*x)"), 3).at(0.3)
    angles = np.pi * np.arange(1, 4) * 0.3
    B = [(1 - np.cos(angles[0])) / np.pi**2, np.sin(angles[1]) / (2 * np.pi), 0]
    assert_within(modes.A, modes.A_error, np.cos(angles), 1e-12)
    assert_within(modes.B, modes.B_error, B, 1e-12)


def test_a_smooth_wave_is_summed_and_a_rough_one_is_refused():
    pulse = Problem(2, 0, initial="exp(-200*(x - 0.5)^2)", velocity=0, T=0.25, boundary="periodic")
    u = solve(pulse)(0.7, 0.25)
    assert_within(u.value, u.error, (np.exp(-200 * 0.05**2) + np.exp(-200 * 0.45**2)) / 2, 1e-10)
    with pytest.raises(AccuracyError, match="too rough") as refusal:
        solve(Problem(2, 0, initial="x*(1 - x)", velocity=0))(0.5, 0.25)
    assert_within(refusal.value.best.value, refusal.value.best.error, 0.25 - 0.25**2, 1e-5)


def test_an_oscillation_too_fast_for_any_mesh_is_not_taken_for_decay():
    with pytest.raises(AccuracyError, match="oscillate too often") as refusal:
        solve_modes(Problem(2, 0, velocity=0), [10**6], rtol=0.1)
    assert_within(refusal.value.best.A, refusal.value.best.A_error, 1, np.inf)


def test_a_mode_in_resonance_beyond_the_first_is_not_missed():
    """The pulse leaves the low modes at rest, and sets those near k = 31 ringing."""
    pulse = "exp(-100*(t - 0.7)^2)*cos(31*pi*(t - 0.7))"
    problem = Problem(2, 0, T=1.4, velocity=0, source=f"{pulse}*(sin(pi*x) + 1e-3*sin(31*pi*x))")
    u = solve(problem, rtol=1e-6)(0.5, 1.4)
    waves = np.array([1, 31]) * np.pi
    heard = np.exp(-((waves - waves[1]) ** 2) / 400) + np.exp(-((waves + waves[1]) ** 2) / 400)
    truth = [1, -1e-3] @ (np.sqrt(np.pi) / 20 * heard * np.sin(0.7 * waves) / waves)
    assert_within(u.value, u.error, truth, 1e-9)


@pytest.mark.parametrize(
    ("keywords", "exponent"),
    [
        ({"reaction": "-30*t"}, np.pi**2 - 15),
        ({"diffusion": "1 + 3*(t > 0.25)"}, 3.25 * np.pi**2),
        ({"reaction": "1e6*exp(-((t - 0.3)/1e-6)^2)"}, np.pi**2 + np.sqrt(np.pi)),
        ({"terms": [[1, lambda t: 3.0 * (t > 0.3)]]}, (0.3 + 0.7 / 4) * np.pi**2),
        ({"terms": [[1, lambda t: 1.0 * (abs(t - 0.3) < 1e-3)]]}, 0.999 * np.pi**2),
    ],
)
def test_coefficients_with_narrow_features_and_hidden_jumps(keywords, exponent):
    modes = solve_modes(Problem(1, 0, **keywords), 1, rtol=1e-10)
    assert_within(modes.A, modes.A_error, np.exp(-exponent), 1e-10 * max(1, np.exp(-exponent)))


@pytest.mark.parametrize(
    "keywords", [{"alpha": 1, "reaction": -1000}, {"alpha": 0.1, "reaction": -50}]
)
def test_growth_beyond_doubles_is_refused_and_not_taken_for_decay(keywords):
    with pytest.raises(AccuracyError, match="grows by more than"):
        solve_modes(Problem(mu=0, **keywords), 1)


def test_periodic_modes_alternate_between_sines_and_cosines():
    shape = "1 + 2*sin(pi*(x + 1)) + 3*cos(pi*(x + 1)) + 4*cos(2*pi*(x + 1))"
    problem = Problem(1, 0, length=2, origin=-1, boundary="periodic", initial=shape)
    for of in ("initial", shape, problem.initial.__call__):
        np.testing.assert_allclose(coefficients(problem, 5, of=of), [1, 2, 3, 0, 4], atol=1e-13)
    np.testing.assert_allclose(solve_modes(problem, 5).eigenvalues / np.pi**2, [0, 1, 1, 4, 4])
    square = solve_modes(Problem(1, 0, width=1, boundary="periodic"), 9)
    np.testing.assert_allclose(square.eigenvalues / np.pi**2, [0, 4, 4, 4, 4, 8, 8, 8, 8])


def test_a_moving_source_with_periodic_ends():
    problem = Problem(1, 0, T=0.5, boundary="periodic", source="x < t")
    angle = 2 * np.pi * 0.3
    expected = [0.3, (1 - np.cos(angle)) / np.pi, np.sin(angle) / np.pi]
    found = coefficients(problem, 3, of="source", t=0.3)
    assert_within(found.value, found.error, expected, 1e-10)


def test_a_state_that_is_not_periodic_has_its_mean_at_both_ends():
    u = solve(Problem(0.5, 1, boundary="periodic", initial="x"))([0, 1], [[0], [1]])
    assert_within(u.value, u.error, 0.5, 1e-10)


def test_a_shifted_periodic_box():
    shape = "sin(2*pi*x)*cos(pi*y)*sin(2*pi*z + 1)"
    box = {"width": 2, "height": 1, "origin": [0.25, -1, 2], "boundary": "periodic"}
    u = solve(Problem(1, "0.1", diffusion="2*t", initial=shape, **box))
    rate, found = 9 * np.pi**2 / (1 + 0.9 * np.pi**2), u(1.2, -0.9, 2.5, 0.5)
    state = np.sin(2.4 * np.pi) * np.cos(0.9 * np.pi) * np.sin(5 * np.pi + 1)
    assert_within(found.value, found.error, state * np.exp(-rate / 4), 1e-10)
    with pytest.raises(InputError, match=r"x must lie in \[0.25, 1.25\]"):
        u(0.1, 0, 2, 1)


def test_the_right_end_is_reached_whatever_its_rounding():
    u = solve(Problem(0.5, 1, origin=0.7, length=0.1, initial=1))
    assert u([0.7, 0.7 + 0.1, 0.8], 1).value.tolist() == [0, 0, 0]


def test_a_system_with_a_mass_matrix_and_a_velocity():
    u = solve_system(Problem(2, 0, velocity=0, reaction=5), [[8]], [[2]], initial=[1], velocity=[6])
    assert_within(u(1).value, u(1).error, mpmath.cos(3) + 2 * mpmath.sin(3), 1e-11)


def test_the_gap_and_E_belong_to_the_papers_equation():
    modes = solve_modes(Problem(0.5, 1, diffusion=2), 2)
    for shown in (modes, modes.at([0.5]), pickle.loads(pickle.dumps(modes))):
        for name in ("gap", "E", "gap_error", "E_error"):
            with pytest.raises(InputError, match=f"Modes.{name} is for the paper's .* diffusion"):
                getattr(shown, name)
        assert "do not apply" in repr(shown)
        assert "do not apply" in shown._repr_html_()
    assert "gap" in repr(solve_modes(Problem(0.5, 1), 2)).splitlines()[1]


@pytest.mark.parametrize(
    "keywords",
    [
        {"convection": 1},
        {"nonlinear": "u^2"},
        {"diffusion": "1 + x"},
        {"reaction": "x"},
        {"left": "u = t"},
    ],
)
def test_couplings_are_refused_by_name(keywords):
    (name,) = keywords
    for function, argument in ((solve_modes, 1), (coefficients, 1), (solve_system, [[1]])):
        with pytest.raises(InputError, match=name):
            function(Problem(0.5, 1, **keywords), argument)


@pytest.mark.parametrize(
    ("keywords", "vectors", "message"),
    [
        ({"origin": 1}, {}, "leave out origin"),
        ({"boundary": "periodic"}, {}, "leave out boundary"),
        ({"left": "u_x = 0", "right": "u_x = 0"}, {}, "leave out left"),
        ({"alpha": 2, "velocity": "x"}, {}, "velocity=0"),
        ({}, {"velocity": [1]}, "order above 1"),
    ],
)
def test_a_system_refuses_what_its_matrices_hold(keywords, vectors, message):
    with pytest.raises(InputError, match=message):
        solve_system(Problem(**{"alpha": 0.5, "mu": 1} | keywords), [[1]], **vectors)
