"""Seeded problems for the high-precision solver, with truth that owes nothing to its march."""

import mpmath
import numpy as np

import spectral
from spectral.precise import invert_laplace
from tests.support.digits import DPS

#: Each is multiplied by a random scale; c is a random fraction.
SHAPES_OF_MU = (
    "1 + t/T",
    "exp(-8*{c}*t/T)",
    "1.5 + sin(20*{c}*t/T)",
    "{c}/10 + t/T",
    "{c} + (t > {c}*T)",
    "0.2 + abs(t/T - {c})",
    "1 + 1/(1 + (20*(t/T - {c}))**2)",
    "1 + 1e-9*sin(90*{c}*t/T)",
)
FACTORS_IN_TIME = ("(t/T)**({c}*2.9 - 0.9)", "(t > {c}*T)*t/T", "exp(40*{c}*(t/T - 1))", "1")


def manufactured_source(mu, start, power, k=1):
    """The source for which u = (1 + max(t − start, 0)^power) sin(kπx/l)."""
    ramp = f"max(t - {start}, 0)"
    caputo = f"gamma({power} + 1)/gamma({power} + 1 - alpha)*{ramp}**({power} - alpha)"
    slope = f"{power}*(t > {start})*{ramp}**({power} - 1)"
    return f"({caputo} + ({k}*pi/l)**2*(1 + {ramp}**{power} + ({mu})*{slope}))*sin({k}*pi*x/l)"


def trial(seed, most_digits):
    """Return the largest true error over its estimate, for the problem of a seed.

    Even seeds have a constant μ and are inverted, and odd seeds are manufactured. Two in three
    have enough modes for the series.
    """
    random = np.random.default_rng(seed)
    mu, T, length = (float(f"{10**power:.3g}") for power in random.uniform([-5, -2, -2], [2, 1, 1]))
    alpha = random.choice([0.001, 0.999, *random.uniform(0.01, 0.99, 6).round(3)])
    digits, count = int(random.integers(3, most_digits + 1)), int(random.choice([3, 16, 40]))
    problem = spectral.Problem(alpha=alpha, mu=mu * (random.uniform() > 0.15), T=T, length=length)
    compare = _manufactured if seed % 2 else _inverted
    with mpmath.workdps(DPS):
        return float(max(compare(problem, count, digits, random)))


def _filled(templates, random):
    return random.choice(templates).format(c=round(random.uniform(0.05, 0.95), 3))


def _inverted(problem, count, digits, random):
    first, second = (_filled(FACTORS_IN_TIME, random) for _ in range(2))
    problem = problem.replace(
        source=f"{first}*exp(x/l) + {second}*x/l", boundary=random.choice(["dirichlet", "neumann"])
    )
    modes = spectral.solve_modes(problem, count, digits=digits)
    # The series is least accurate for the lowest modes that it serves.
    chosen = sorted({0, 1, 2, *random.integers(min(count, 12), size=2), count - 1})
    truth = invert_laplace(problem, modes.k[chosen], digits + 18)
    for name in ("A", "gap", "B"):
        errors = abs(getattr(modes, name)[chosen] - getattr(truth, name))
        yield from errors / getattr(modes, f"{name}_error")[chosen]


def _manufactured(problem, count, digits, random):
    mu = f"{problem.mu_min or 1}*({_filled(SHAPES_OF_MU, random)})"
    start = random.choice(["0", f"{problem.T * random.uniform():.3g}"])
    power, waves = f"{random.uniform(1, 3):.2f}", (1, int(random.integers(2, min(count, 9))))
    source = " + ".join(manufactured_source(mu, start, power, k) for k in waves)
    modes = spectral.solve_modes(problem.replace(mu=mu, source=source), count, digits=digits)
    truth = 1 + (mpmath.mpf(str(problem.T)) - mpmath.mpf(start)) ** mpmath.mpf(power)
    for index in np.subtract(waves, 1):
        error = abs(modes.A[index] + modes.B[index] - truth)
        yield error / (modes.A_error[index] + modes.B_error[index])
