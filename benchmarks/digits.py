"""The cost of many digits, beside mpmath's Laplace inversion, which needs a constant μ."""

import mpmath

import spectral
from benchmarks.measure import best_time

MODES = 100
ALPHA = "0.5"
HARD_CASES = {
    "stiff, variable mu": {"alpha": 0.7, "mu": "1e-6*(2 + sin(5*t))", "source": "t**-0.5"},
    "jump in mu": {"alpha": 0.4, "mu": "0.001 + (t > 0.3)", "source": "exp(x*t)"},
    "moving jump in f": {"alpha": 0.5, "mu": "1 + t", "source": "x < 2*t"},
    "mu = 1 + sqrt(t)": {"alpha": 0.3, "mu": "1 + sqrt(t)"},
}


def by_inversion(k, digits):
    """Return A_k(1) for μ = 1, as a user of mpmath would compute it."""
    with mpmath.workdps(digits):
        alpha, eigenvalue = mpmath.mpf(ALPHA), (k * mpmath.pi) ** 2

        def transform(s):
            power = s**alpha
            return (power / s + eigenvalue) / (power + eigenvalue * (s + 1))

        return mpmath.invertlaplace(transform, 1, method="talbot")


def correct_digits(values, truth):
    with mpmath.workdps(20):
        worst = max(abs((value - true) / true) for value, true in zip(values, truth, strict=True))
        return float(-mpmath.log10(worst))


def compare(digits):
    variable, constant = spectral.Problem(ALPHA, "1 + t"), spectral.Problem(ALPHA, 1)
    ours, modes = best_time(lambda: spectral.solve_modes(variable, MODES, digits=digits), 1)
    theirs, inverted = best_time(lambda: [by_inversion(k + 1, digits) for k in range(MODES)], 1)
    # Each side is judged on its lowest and highest mode, by a more precise run of ours.
    judged = [
        correct_digits(
            values[:: MODES - 1], spectral.solve_modes(p, [1, MODES], digits=digits + 25).A
        )
        for values, p in ((modes.A, variable), (inverted, constant))
    ]
    print(
        f"{digits:>6} {ours:>9.2f} {judged[0]:>8.0f} {theirs:>14.2f} {judged[1]:>8.0f} "
        f"{theirs / ours:>9.1f}x"
    )


def main():
    spectral.solve_modes(spectral.Problem(ALPHA, 1), 1, digits=5)  # Imports are not timed.
    print(f"A for {MODES} modes: ours with mu = 1 + t and error estimates, mpmath with mu = 1")
    print("digits  ours (s)  correct  invertlaplace  correct  speed-up")
    for digits in (25, 50, 100):
        compare(digits)
    print("\n30 digits of A, B and the gap for 3 modes")
    for name, keywords in HARD_CASES.items():
        problem = spectral.Problem(**keywords)
        seconds, _ = best_time(lambda p=problem: spectral.solve_modes(p, 3, digits=30), 1)
        print(f"{name:<20} {seconds:6.2f} s")


if __name__ == "__main__":
    main()
