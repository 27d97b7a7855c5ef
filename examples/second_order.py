"""A new scheme, of second order in time, judged beside the paper's.

Run `python examples/second_order.py [FOLDER]`; a folder receives the LaTeX table and the plots.

The equation is taken at t* = t_k − (α/2)τ_k, where Alikhanov's L2-1σ formula for the Caputo
derivative is most accurate. There u_xx is interpolated linearly, and u_xxt is the derivative of
the parabola through the last three levels. The paper's backward difference in its place would
leave the scheme at first order.

On the paper's example with α = 0.5, grading 2 and N = 64, the orders in time are 0.99 for the
paper's scheme and 1.99 for this one. The time errors at M = 256 are 2.1e-3 and 4.7e-6.
"""

import sys
from math import gamma
from pathlib import Path

import numpy as np
from scipy.linalg import solve_banded

import fdm
import verify


def l2_1sigma(problem, N, M, grading=2):
    """Return the times and u[time, interior node]."""
    x = np.linspace(0, problem.length, N + 1)[1:-1]
    t = problem.T * np.linspace(0, 1, M + 1) ** grading
    tau, sigma = np.diff(t), 1 - problem.alpha / 2
    offset_times = t[:-1] + sigma * tau
    mu, f = problem.mu(offset_times), problem.source(x, offset_times[:, None])
    stiffness = np.array([-1, 2, -1]) * (N / problem.length) ** 2

    u, slopes = np.zeros((M + 1, N - 1)), np.zeros((M, N - 1))
    u[0] = problem.initial(x)
    for k in range(M):
        weights = caputo_weights(problem.alpha, t[: k + 2], offset_times[k])
        # u_t(t*) = (1 + bend)·slopes[k] − bend·slopes[k − 1]
        bend = (2 * sigma - 1) * tau[k] / (tau[k] + tau[k - 1]) if k else 0
        stencil = (sigma * tau[k] + mu[k] * (1 + bend)) * stiffness + [0, weights[k], 0]
        known = np.pad(u[k] - mu[k] * bend * slopes[k - 1], 1)
        right = f[k] - weights[:k] @ slopes[:k] - np.convolve(known, stiffness, "valid")
        slopes[k] = solve_banded((1, 1), np.repeat(stencil[:, None], N - 1, axis=1), right)
        u[k + 1] = u[k] + tau[k] * slopes[k]
    return t, u


def caputo_weights(alpha, t, now):
    """Return the weight of each step's slope in ∂ᵅu(now): parabolas, then a line on the last."""
    tau, age = np.diff(t), now - t[1:-1]

    def integral(power):
        """∫ (now − s)^(power − 1) ds over each earlier step, free of cancellation."""
        return age**power * np.expm1(power * np.log1p(tau[:-1] / age)) / power

    weights = np.append(integral(1 - alpha), (now - t[-2]) ** (1 - alpha) / (1 - alpha))
    moments = (age + tau[:-1] / 2) * weights[:-1] - integral(2 - alpha)
    curvature = 2 * moments / (tau[:-1] + tau[1:])
    weights[:-1] -= curvature
    weights[1:] += curvature
    return weights / gamma(1 - alpha)


def main(folder=None):
    problem = verify.example("paper")
    schemes = {"L1 (the paper)": fdm.solve, "L2-1σ": l2_1sigma}
    studies = {name: verify.convergence(scheme, problem) for name, scheme in schemes.items()}
    for name, study in studies.items():
        print(f"{name}: order {study.order:.2f}\n\n{study}\n")
    if folder:
        Path(folder).mkdir(exist_ok=True)
        studies["L2-1σ"].save(Path(folder, "second_order.tex"))
        studies["L2-1σ"].save(Path(folder, "second_order.png"))
        both = {name: verify.convergence(s, problem, refine="both") for name, s in schemes.items()}
        verify.plot_work_precision(both).savefig(Path(folder, "work_precision.png"), dpi=150)
    return studies


if __name__ == "__main__":
    main(*sys.argv[1:2])
