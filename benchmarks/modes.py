"""A_k(T) for many modes, beside mpmath, voles and pycaputo, with the accuracy each reached."""

import math
from collections.abc import Callable
from functools import partial

import mpmath
import numpy as np
import voles
from pycaputo.controller import make_graded_controller
from pycaputo.derivatives import CaputoDerivative
from pycaputo.events import StepCompleted
from pycaputo.fode.caputo import Trapezoidal
from pycaputo.stepping import evolve

import spectral
from benchmarks.measure import best_time, peak_memory
from tests.support.reference import CASES

ALPHA = 0.5
K = (1, 2, 3, 10, 101, 1000)
STEPS, GRADING = 1000, 1.5


def ours(mu: str, count: int = 1000) -> spectral.Modes:
    return spectral.solve_modes(spectral.Problem(alpha=ALPHA, mu=mu), count)


def by_mpmath(eigenvalue: float) -> float:
    def transform(s: mpmath.mpc) -> mpmath.mpc:
        power = s**ALPHA
        return (power / s + eigenvalue) / (power + eigenvalue * (s + 1))

    return float(mpmath.invertlaplace(transform, 1))


def by_voles(eigenvalue: float) -> float:
    """Collocation for y = A′ in y = −1 − ∫(1 + (t − s)^(−α)/(λ Γ(1 − α))) y."""
    strength = 1 / (eigenvalue * math.gamma(1 - ALPHA))
    mesh = voles.optimal_graded_mesh(alpha=ALPHA, T=1, M=32, order=4)
    nodes, weights = np.polynomial.legendre.leggauss(4)
    slopes = voles.function_solve_VIE_2(
        kernel=lambda lag: -1 - strength * lag**-ALPHA,
        g=lambda t: -1.0,
        mesh_breakpoints=mesh,
        coll_nodes=(nodes + 1) / 2,
        kernel_singularity={0.0: ALPHA},
    )
    return float(1 + np.diff(mesh) @ slopes @ weights / 2)


def by_pycaputo(eigenvalue: float) -> float:
    """The system ∂ᵅA = v, ∂^(1−α) v = A′, for μ = 1 + t."""

    def matrix(t: float, state: np.ndarray) -> np.ndarray:
        return np.array([[0, 1], [-1 / (1 + t), -1 / ((1 + t) * eigenvalue)]])

    method = Trapezoidal(
        ds=(CaputoDerivative(ALPHA), CaputoDerivative(1 - ALPHA)),
        control=make_graded_controller(0, 1, nsteps=STEPS, r=GRADING),
        source=lambda t, state: matrix(t, state) @ state,
        source_jac=matrix,
        y0=(np.array([1.0, 0.0]),),
    )
    events = evolve(method, dtinit=STEPS**-GRADING)
    *_, last = (event for event in events if isinstance(event, StepCompleted))
    return float(last.y[0])


def worst_error(values: list[float], case: str) -> float:
    truth = [row["A"] for row in CASES[case]["modes"] if row["k"] in K]
    with mpmath.workdps(30):
        return float(max(abs(a / mpmath.mpf(b) - 1) for a, b in zip(values, truth, strict=True)))


def compare(mu: str, case: str, peers: dict[str, Callable[[float], float]]) -> None:
    seconds, modes = best_time(partial(ours, mu), 20)
    print(
        f"μ = {mu}, 1,000 modes with estimates: {seconds * 1e3:.1f} ms, relative error "
        f"{worst_error([modes.A[k - 1] for k in K], case):.0e}"
    )
    for name, peer in peers.items():
        times, values = zip(*(best_time(partial(peer, (k * np.pi) ** 2)) for k in K), strict=True)
        each = np.mean(times)
        print(
            f"  {name}: {each * 1e3:.1f} ms a mode, relative error "
            f"{worst_error(list(values), case):.0e}; ours is {1000 * each / seconds:,.0f}× faster"
        )


def main() -> None:
    compare("1", "constant-mu", {"mpmath (target 150×)": by_mpmath, "voles": by_voles})
    compare("1 + t", "paper-0.5", {"pycaputo": by_pycaputo})
    few, many = (best_time(partial(ours, "1", count), 5)[0] for count in (1000, 10**6))
    print(
        f"A million modes: {many:.2f} s, {many / few:.0f}× the time of 1,000 (target 50×), "
        f"{peak_memory(ours, '1', 10**6):.0f} MB (target 500 MB)"
    )


if __name__ == "__main__":
    main()
