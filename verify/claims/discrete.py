"""Claims 7, 8 and 11, and the structure of F_h: properties of the scheme on any grid."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

import fdm
import fdm.mesh
import fdm.weights
from spectral import Problem
from spectral.arguments import Array
from verify.claims.crosscheck import CrossCheck
from verify.claims.stepping import Stepper, discrete_eigenvalues, sine_coefficients
from verify.claims.verdict import Finding, decide, worst_of

_N = 8
_MODES = np.arange(1, _N)
_STEP_COUNTS = (1, 2, 5, 16, 64)
_GRIDS = f"N = {_N}, M = 1 to {_STEP_COUNTS[-1]}"
_GRADINGS, _WEIGHT_STEPS = (1, 2, 4), 64
_MESHES = f"M = {_WEIGHT_STEPS}, r = 1, 2, 4"
_ROUNDING = 1e-12
_ALL_SINES = " + ".join(f"sin({q}*pi*x/l)" for q in _MODES)


def weights(subject: CrossCheck) -> Finding:
    """0 < d_k1 ≤ ... ≤ d_kk. The margin is the least relative rise from one to the next."""
    findings = []
    for t, row in _weight_rows(subject.problem):
        rise = np.diff(row, prepend=0) / (np.abs(row) + 1e-300)
        findings.append(decide(rise, 1e-14, _MESHES, t=t[-1]))
    return worst_of(findings)


def step_matrix(subject: CrossCheck) -> Finding:
    """Each step's matrix is positive definite. The margin is its least over its top eigenvalue."""
    problem = subject.problem
    laplacian = (2 * np.eye(_N - 1) - np.eye(_N - 1, k=1) - np.eye(_N - 1, k=-1)) * _N**2
    findings = []
    for t, row in _weight_rows(problem):
        diffusion = (1 + problem.mu(t[-1]) / (t[-1] - t[-2])) / problem.length**2
        shift = row[-1] / math.gamma(2 - problem.alpha)
        spectrum = np.linalg.eigvalsh(shift * np.eye(_N - 1) + diffusion * laplacian)
        findings.append(decide(spectrum[0] / np.abs(spectrum).max(), 1e-14, _MESHES, t=t[-1]))
    return worst_of(findings)


def modal_stability(subject: CrossCheck) -> Finding:
    """|û^n| ≤ |û⁰| + Σ τ|f̂|/(μ₀λ_h). The margin is 1 minus the ratio of the two sides."""
    problem, stepper = subject.problem, subject.stepper
    eigenvalues = discrete_eigenvalues(problem, _N)
    findings = []
    for t, u, f in _modal_runs(problem, stepper):
        pushed = np.cumsum(np.diff(t)[:, None] * np.abs(f), axis=0)
        bound = np.abs(u[0]) + pushed / (problem.mu_min * eigenvalues)
        error = _ROUNDING * bound.max(axis=1, keepdims=True) / bound
        findings.append(decide(1 - np.abs(u[1:]) / bound, error, _GRIDS, k=_MODES, t=t[1:]))
    return worst_of(findings)


def energy_estimate(subject: CrossCheck) -> Finding:
    """The energy estimate, with the constants that its proof yields.

    With F² = T Σ τ‖f‖², the proof bounds ‖u‖ by a = ‖u⁰‖ + F/(μ₀λ₁) and ‖∇u‖ by
    b = ‖∇u⁰‖ + F/(μ₀√λ₁), and so the energy by a² + (max μ + T) b². The margin is 1 minus the
    ratio of the two sides.
    """
    problem, stepper = subject.problem, subject.stepper
    eigenvalues = discrete_eigenvalues(problem, _N)
    findings = []
    for t, u, f in _modal_runs(problem, stepper):
        unit = max(np.abs(u).max(), np.abs(f).max() / eigenvalues[0])
        steps, size, slope = np.diff(t), np.sum((u / unit) ** 2, 1), (u / unit) ** 2 @ eigenvalues
        energy = size.max() + np.max(problem.mu(t) * slope) + steps @ slope[1:]
        push = math.sqrt(problem.T * steps @ np.sum((f / unit) ** 2, axis=1)) / problem.mu_min
        a = math.sqrt(size[0]) + push / eigenvalues[0]
        b = math.sqrt(slope[0]) + push / math.sqrt(eigenvalues[0])
        bound = a**2 + (problem.mu_max + problem.T) * b**2
        findings.append(decide(1 - energy / bound, _ROUNDING, _GRIDS))
    return worst_of(findings)


def structure(subject: CrossCheck) -> Finding:
    """F_h is symmetric and the sines are its eigenvectors. The margin is 1e-9 less the defect.

    F_h is built column by column. The F_h and g_h that `fdm` exports must be those of its runs.
    """
    problem, stepper = subject.problem, subject.stepper
    M, unforced = 16, problem.replace(source=0)
    hats = (unforced.replace(initial=f"max(0, 1 - abs({_N}*x/l - {j}))") for j in _MODES)
    matrix = np.transpose([stepper.final_state(hat, _N, M) for hat in hats])
    modal = sine_coefficients(sine_coefficients(matrix, _MODES).T, _MODES) * _N / 2
    size = np.abs(matrix).max() + 1e-300
    defects = {
        "F_h is not symmetric": (matrix - matrix.T) / size,
        "the sines are not eigenvectors of F_h": (modal - np.diag(np.diag(modal))) / size,
    }
    if stepper.is_own:
        operator = fdm.forward_operator(unforced, _N, M)
        mismatch = np.vstack(
            [matrix - operator @ np.eye(_N - 1), np.diag(modal) - operator.eigenvalues]
        )
        defects["fdm.forward_operator differs from fdm.solve"] = mismatch / size
        forced = problem.replace(source="(1 + t/T)*x/l", initial=0)
        g = stepper.final_state(forced, _N, M)
        mismatch = (g - fdm.forced_state(forced, _N, M)) / (np.abs(g).max() + 1e-300)
        defects["fdm.forced_state differs from fdm.solve"] = mismatch
    cause = max(defects, key=lambda name: np.abs(defects[name]).max())
    # A scheme that adds up increments rounds at the size of u⁰, however small F_h is.
    rounding = _ROUNDING + (not stepper.is_own) * 1e-15 / size
    finding = decide(1e-9 - np.abs(defects[cause]).max(), rounding, f"N = {_N}, M = {M}")
    return replace(finding, note=cause) if finding.margin < 0 else finding


def product_bound(subject: CrossCheck) -> Finding:
    """The eigenvalues of F_h are at least Π 1/(1 + τ/μ). The margin is 1 minus their ratio."""
    problem, stepper = subject.problem, subject.stepper
    sines = problem.replace(source=0, initial=_ALL_SINES)
    findings = []
    for M in _STEP_COUNTS:
        t, u = stepper.trajectory(sines, _N, M)
        eigenvalues = sine_coefficients(u[-1], _MODES)
        bound = math.exp(-np.sum(np.log1p(np.diff(t) / problem.mu(t[1:]))))
        size = np.maximum(np.abs(eigenvalues), bound) + 1e-300
        error = 1e-14 * (np.abs(eigenvalues).max() if stepper.is_own else 1) * _N / size
        findings.append(decide((eigenvalues - bound) / size, error, _GRIDS, k=_MODES, t=t[-1]))
    return worst_of(findings)


def _weight_rows(problem: Problem) -> Iterator[tuple[Array, Array]]:
    """Yield the times up to each step of several meshes, with the weights of that step."""
    for grading in _GRADINGS:
        t = fdm.mesh.graded_mesh(problem.T, _WEIGHT_STEPS, grading)
        for step in range(1, _WEIGHT_STEPS + 1):
            yield t[: step + 1], fdm.weights.l1_weights(problem.alpha, t, step)


def _modal_runs(problem: Problem, stepper: Stepper) -> Iterator[tuple[Array, Array, Array]]:
    """Yield t and the sine coefficients of u and f, from a state that holds every mode.

    The runs without the source are the sharper test, since it can dwarf the initial state.
    """
    x = problem.length * _MODES / _N
    sources = [0] if problem.source.is_zero else [0, problem.source]
    for rough in (problem.replace(initial=_ALL_SINES, source=source) for source in sources):
        for M in _STEP_COUNTS:
            t, u = stepper.trajectory(rough, _N, M)
            f = rough.source(x, t[1:, None])
            yield t, sine_coefficients(u, _MODES), sine_coefficients(f, _MODES)
