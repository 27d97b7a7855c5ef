"""Reconstruction by the sine transform, against Algorithm 1 column by column and on a fine grid."""

from functools import partial

import numpy as np

import fdm
from benchmarks.measure import best_time, peak_memory
from verify.examples import example

PROBLEM = example("paper")
#: The paper's noise-free setting, and the default rule on noisy data.
SETTINGS = {"λ = 1e-10, no noise": (1e-10, 0.0), "auto, 1% noise": ("auto", 0.01)}


def reconstruct(N: int, M: int, setting: str, method: str = "sine") -> fdm.Reconstruction:
    regularization, level = SETTINGS[setting]
    psi = fdm.add_noise(2 * np.sin(np.pi * np.linspace(0, 1, N + 1)), level, seed=0)
    return fdm.reconstruct(PROBLEM, psi, M=M, regularization=regularization, method=method)


def error(fit: fdm.Reconstruction) -> float:
    return fit.errors("sin(pi*x)", "2*sin(pi*x)").u0_max


def main() -> None:
    print("N = M = 400 (target: 300× faster than Algorithm 1)")
    slow_times = []
    for setting in SETTINGS:
        fast, fit = best_time(partial(reconstruct, 400, 400, setting), repeats=20)
        slow, dense = best_time(partial(reconstruct, 400, 400, setting, "cholesky"), repeats=1)
        slow_times.append(slow)
        print(
            f"  {setting}: sine {1e3 * fast:.1f} ms, Algorithm 1 {slow:.1f} s: {slow / fast:.0f}×; "
            f"errors in u₀ {error(fit):.3e} and {error(dense):.3e}, "
            f"difference {np.abs(fit.u0 - dense.u0).max():.0e}"
        )
    print(
        "  With noise, auto adds a run of M/2 steps on both sides; "
        f"against Algorithm 1 without it: {slow_times[0] / fast:.0f}×"
    )
    print("N = 100,000, M = 200 (target: under 1,000 MB)")
    for setting in SETTINGS:
        seconds, fit = best_time(partial(reconstruct, 100_000, 200, setting), repeats=1)
        megabytes = peak_memory(reconstruct, 100_000, 200, setting)
        print(f"  {setting}: {seconds:.1f} s, {megabytes:.0f} MB, error in u₀ {error(fit):.3e}")


if __name__ == "__main__":
    main()
