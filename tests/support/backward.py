"""Final states made by `spectral`, so that the scheme never inverts its own output."""

from functools import cache

import numpy as np

import fdm
import spectral
from verify.examples import example

X = np.linspace(0, 1, 101)
SHAPES = {
    "sine": "sin(pi*x)",
    "bump": "exp(-100*(x - 0.5)^2)",
    "wide bump": "exp(-50*(x - 0.4)^2)",
    "hat": "1 - abs(2*x - 1)",
    "skew hat": "min(x/0.3, (1 - x)/0.7)",
    "box": "(x > 0.295)*(x < 0.705)",
    "narrow box": "(x > 0.195)*(x < 0.355)",
}


@cache
def measured(shape, name="paper"):
    """Return the named example with this initial state, and its exact final state on X."""
    problem = example(name, initial=SHAPES.get(shape, shape))
    return problem, spectral.solve(problem, rtol=1e-8)(X, problem.T).value


def noisy_fits(shape, name="paper", *, seeds, level=0.01, known=True, **options):
    problem, psi = measured(shape, name)
    noise = fdm.noise_deviation(psi, level) if known else None
    return [
        fdm.reconstruct(problem, fdm.add_noise(psi, level, seed=seed), noise=noise, **options)
        for seed in range(seeds)
    ]


def l2_errors(fits, shape):
    u0 = measured(shape)[0].initial(X)
    return np.array([fit.errors(u0, fit.psi).u0_l2 for fit in fits])
