"""Claims 1 to 3: how A_k decays, and its lower bounds.

The arithmetic here suits both doubles and arrays of mpmath numbers.
"""

import math
from dataclasses import replace

import numpy as np

from verify.claims.evidence import DOUBLE_ROUNDING, Evidence, describe_modes
from verify.claims.readings import measure, plus_minus
from verify.claims.verdict import TINY, Finding, decide
from verify.verdicts import FAILS, HOLDS, UNDECIDED

#: λ (A − E) has settled if its last change is below this share; the next term is about 1e-8 of it.
_SETTLED = 1e-4
#: Toward a limit the relative changes shrink with 1/λ, a hundredfold; tenfold is asked for.
_SHRINKING = 0.1


def positivity(evidence: Evidence) -> Finding:
    """A_k(t) > 0. The margin is A itself."""
    modes = evidence.history
    reading = measure("A_k(t)", modes.A, modes.A_error, "claimed >")
    return decide(
        modes.A, modes.A_error, describe_modes(modes.k, modes.t), reading, k=modes.k, t=modes.t
    )


def monotonicity(evidence: Evidence) -> Finding:
    """A_k does not increase. The margin is the relative fall from one time to the next."""
    modes = evidence.history
    earlier = np.vstack([np.ones_like(modes.A[:1]), modes.A[:-1]])
    earlier_error = np.vstack([0 * modes.A_error[:1], modes.A_error[:-1]])
    size = abs(earlier) + abs(modes.A) * (earlier == 0) + TINY
    error = (earlier_error + modes.A_error) / size
    fall = (earlier - modes.A) / size
    reading = measure("relative fall between two times", fall, error, "claimed ≥")
    return decide(fall, error, describe_modes(modes.k, modes.t), reading, k=modes.k, t=modes.t)


def lower_bound(evidence: Evidence) -> Finding:
    """A_k(T) ≥ E(T). The margin is the gap, which the solver finds without subtracting."""
    modes = evidence.final
    # A − E is too inexact to confirm a tiny gap, but a clearly negative one overrules it.
    shortfall, doubt = modes.E - modes.A, modes.A_error + modes.E_error
    below_E = shortfall > 2 * doubt + evidence.rounding * modes.E
    margin = np.where(below_E, -shortfall, modes.gap)
    error = np.where(below_E, doubt, modes.gap_error)
    reading = measure("A_k(T) − E(T)", margin, error, "claimed ≥")
    return decide(margin, error, describe_modes(modes.k), reading, k=modes.k, t=modes.t)


def uniform_bound(evidence: Evidence) -> Finding:
    """E(T) ≥ exp(−T/μ₀). The margin is the logarithm of their ratio, as both may underflow."""
    problem, modes, timeline = evidence.problem, evidence.final, evidence.timeline
    exponent, examined = problem.T / problem.mu_min, f"all of μ, with μ₀ = {problem.mu_min:.6g}"
    in_exponents, measured = "T/μ₀ − ∫1/μ", ""
    if float(modes.E) > TINY:
        reading = measure(
            "E(T)", modes.E, modes.E_error, "claimed ≥ exp(−T/μ₀) =", math.exp(-exponent)
        )
        margin = math.log(modes.E) + exponent
        error = float(modes.E_error / modes.E) + DOUBLE_ROUNDING * (1 + exponent)
        finding = decide(margin, error, examined, reading, t=problem.T)
        if finding.verdict != UNDECIDED:
            return finding
        measured = finding.measured
    if problem.mu_min == problem.mu_max:
        note = "the two sides are equal, since μ is constant"
        measured = measured or f"{in_exponents} = 0, claimed ≥ 0"
        return Finding(HOLDS, 0.0, 0.0, None, problem.T, examined, note, measured)
    excess = 1 / problem.mu_min - 1 / problem.mu(timeline.nodes)
    above, above_error = timeline.integrate(np.maximum(excess, 0))
    below, below_error = timeline.integrate(np.maximum(-excess, 0))
    error = above_error[-1] + below_error[-1] + DOUBLE_ROUNDING * exponent
    margin = above[-1] - below[-1]
    return decide(
        margin, error, examined, measure(in_exponents, margin, error, "claimed ≥"), t=problem.T
    )


def falls_with_k(evidence: Evidence) -> Finding:
    """A_k(T) falls with k. The margin is the relative fall of the gap, since E cancels."""
    modes = evidence.final
    size = abs(modes.gap[:-1]) + TINY
    fall = (modes.gap[:-1] - modes.gap[1:]) / size
    error = (modes.gap_error[:-1] + modes.gap_error[1:]) / size
    reading = measure("relative fall (of A − E)", fall, error, "claimed ≥")
    return decide(fall, error, describe_modes(modes.k), reading, k=modes.k[1:], t=modes.t)


def sharpness(evidence: Evidence) -> Finding:
    """λ (A(T) − E(T)) has a positive limit. The margin is that limit."""
    modes = evidence.limiting
    scaled = (modes.eigenvalues * modes.gap).astype(float)
    noise = float(max(modes.eigenvalues * modes.gap_error))
    first_change, last_change = np.abs(np.diff(scaled))
    examined = f"λ up to {float(modes.eigenvalues[-1]):.0e}"
    reading = measure("the limit c", scaled[-1], last_change + noise, "claimed >")
    finding = decide(scaled[-1], last_change + noise, examined, reading, t=modes.t)
    if last_change <= _SETTLED * abs(scaled[-1]) + 2 * noise:
        return finding
    settling = last_change / abs(scaled[1]) < _SHRINKING * first_change / abs(scaled[0])
    values = ", ".join(f"{value:.3g}" for value in scaled)
    note = f"λ (A − E) does not settle: it is {values} as λ grows a hundredfold each time"
    if settling:
        return replace(finding, verdict=UNDECIDED, note=note)
    measured = f"last change of λ (A − E) = {plus_minus(last_change, 2 * noise)}, claimed 0"
    return Finding(FAILS, -last_change, 2 * noise, None, finding.t, examined, note, measured)
