"""A_k(T) beside the fastest peer of each kind, with the accuracy each reached."""

import math
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import mpmath
import numpy as np
import voles
from pycaputo.controller import make_graded_controller
from pycaputo.derivatives import CaputoDerivative
from pycaputo.events import StepCompleted
from pycaputo.fode.caputo import Trapezoidal
from pycaputo.stepping import evolve
from pymittagleffler import mittag_leffler

import spectral
from benchmarks.measure import best_time, peak_memory, side_by_side
from tests.support.reference import CASES
from verify.display.table import Column, Table

ALPHA = 0.5
K = (1, 2, 3, 10, 101, 1000)
STEPS, GRADING = 1000, 1.5
TALBOT_NODES = 28
#: Problems that take long, for 31 modes or for u at 101 points.
HARD = {
    "initial x^(-1/4), μ = 0, T = 0.1": {"mu": 0, "T": 0.1, "initial": "x^(-1/4)"},
    "source 1 - exp(-t), T = 1e-6": {"mu": 1, "T": 1e-6, "source": "1 - exp(-t)"},
    "μ = 2 + sin(t), T = 1000": {"mu": "2 + sin(t)", "T": 1000},
    "source sign(sin(20*pi*t)), μ = 0": {"mu": 0, "source": "sign(sin(20*pi*t))"},
    "μ = 1 + floor(150*t)/150": {"mu": "1 + floor(150*t)/150"},
}


def eigenvalues(count: int) -> np.ndarray:
    return (np.pi * np.arange(1, count + 1)) ** 2


def ours(mu: str, count: int, alpha: float) -> np.ndarray:
    return spectral.solve_modes(spectral.Problem(alpha, mu), count).A


def with_a_new_mu(alpha: float) -> np.ndarray:
    return ours(f"1 + {0.5 + alpha}*t", 1, alpha)


def transform(alpha: float, eigenvalue: Any, s: Any, mu: float = 1) -> Any:
    power = s**alpha
    return (power / s + eigenvalue * mu) / (power + eigenvalue * (mu * s + 1))


def by_mpmath(alpha: float, eigenvalue: float = np.pi**2, mu: float = 1) -> mpmath.mpf:
    return mpmath.invertlaplace(partial(transform, alpha, eigenvalue, mu=mu), 1)


def by_talbot(count: int, alpha: float) -> np.ndarray:
    """The midpoint rule on the cotangent contour of Trefethen, Weideman and Schmelzer (2006)."""
    angles = np.pi * np.arange(1, TALBOT_NODES, 2) / TALBOT_NODES
    cot = 1 / np.tan(0.6407 * angles)
    s = TALBOT_NODES * (0.5017 * angles * cot - 0.6122 + 0.2645j * angles)
    slopes = 0.5017 * (cot - 0.6407 * angles * (1 + cot**2)) + 0.2645j
    return 2 * (transform(alpha, eigenvalues(count)[:, None], s) @ (np.exp(s) * slopes)).imag


def by_mittag_leffler(count: int, alpha: float) -> np.ndarray:
    return mittag_leffler(-eigenvalues(count), alpha, 1.0).real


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


def error_of(solve: Callable[[float], np.ndarray], mu: float) -> float:
    """Return the worst relative error at the modes K, against Laplace inversion in 40 digits."""
    values = solve(0.47)
    with mpmath.workdps(40):
        truths = [by_mpmath(mpmath.mpf("0.47"), (k * mpmath.pi) ** 2, mu) for k in K]
        return float(
            max(abs(values[k - 1] / truth - 1) for k, truth in zip(K, truths, strict=True))
        )


def timed(
    work: str, own: Callable, name: str, peer: Callable, modes: int = 1, rounds: int = 100
) -> tuple[object, ...]:
    """Return a row of the table; the peer is called once for each of `modes`."""
    mine, theirs = side_by_side(own, peer, rounds, calls=min(rounds, 10))
    return work, name, 1e3 * mine, 1e3 * modes * theirs, modes * theirs / mine


def fastest_peers() -> None:
    million, thousand = 10**6, partial(ours, "1", 1000)
    rows = [
        timed("1 mode, μ = 1 + t", partial(ours, "1 + t", 1), "mpmath, μ = 1", by_mpmath),
        timed("1 mode, a new μ each time", with_a_new_mu, "mpmath, μ = 1", by_mpmath),
        timed("1,000 modes, μ = 1", thousand, "mpmath", by_mpmath, modes=1000),
        timed("1,000 modes, μ = 1", thousand, "NumPy Talbot", partial(by_talbot, 1000)),
    ]
    for count, rounds in ((1000, 30), (million, 2)):
        own, peer = partial(ours, "0", count), partial(by_mittag_leffler, count)
        rows.append(timed(f"{count:,} modes, μ = 0", own, "pymittagleffler", peer, rounds=rounds))
    figures = [Column(title, format=",.2f") for title in ("Ours, ms", "Peer, ms", "Our speed")]
    print(Table(["Work", "Peer", *figures], rows).markdown())
    for mu, name, peer in ((1, "Talbot", by_talbot), (0, "pymittagleffler", by_mittag_leffler)):
        mine, theirs = (error_of(partial(f, 1000), mu) for f in (partial(ours, str(mu)), peer))
        print(f"Relative errors for μ = {mu}: ours {mine:.0e}, {name} {theirs:.0e}")
    print(f"A million modes take {peak_memory(ours, '0', million, ALPHA):.0f} MB")


def time_steppers() -> None:
    for mu, case, name, peer in (
        ("1", "constant-mu", "voles", by_voles),
        ("1 + t", "paper-0.5", "pycaputo", by_pycaputo),
    ):
        times, values = zip(*(best_time(partial(peer, (k * np.pi) ** 2)) for k in K), strict=True)
        mine = best_time(partial(ours, mu, 1, ALPHA), 20)[0]
        print(
            f"One mode, μ = {mu}: {name} takes {np.mean(times) * 1e3:.0f} ms, "
            f"{np.mean(times) / mine:.0f} times as long, with a relative error of "
            f"{worst_error(list(values), case):.0e}"
        )


def hard_problems() -> None:
    for name, keywords in HARD.items():
        start, outcome = time.process_time(), ""
        problem = spectral.Problem(ALPHA, **keywords)
        try:
            if "initial" in keywords:
                spectral.solve(problem)(np.linspace(0, 1, 101), problem.T)
            else:
                spectral.solve_modes(problem, 31)
        except spectral.AccuracyError:
            outcome = ", refused"
        print(f"{name}: {time.process_time() - start:.2f} s{outcome}")


def main() -> None:
    fastest_peers()
    time_steppers()
    hard_problems()


if __name__ == "__main__":
    main()
