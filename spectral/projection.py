"""The data of a problem in the eigenfunction basis."""

from typing import Any

import numpy as np

from spectral.arguments import Array, points_in, suggestion
from spectral.errors import AccuracyError, InputError
from spectral.function import Function
from spectral.problem import Problem, require_problem
from spectral.result import Estimate
from spectral.space.basis import Basis
from spectral.space.moving import MAX_MOVING_MODE, separate_by_mode
from spectral.space.separation import NotSeparable, Separation, separate
from spectral.volterra.forcing import EARLY_TIMES, Forcing

_MOVING_PROBES = 256


def separate_state(problem: Problem, state: Function) -> Separation:
    """Return a function of space alone as one profile and its size."""
    return separate(state, Basis.of(problem), np.array([problem.T]), problem.T)


def separate_source(problem: Problem, highest: int) -> tuple[Separation, Forcing]:
    """Return the source as profiles times factors, good for mode numbers up to `highest`."""
    source, basis, landmarks = problem.source, Basis.of(problem), problem.time_landmarks
    probes = landmarks.probes
    try:
        separation = separate(source, basis, np.append(problem.T * EARLY_TIMES, probes), problem.T)
    except NotSeparable as refusal:
        if len(problem.sides) > 1:
            raise
        if highest > MAX_MOVING_MODE:
            raise AccuracyError(f"{refusal}, or keep to k ≤ {MAX_MOVING_MODE}") from None
        probes = np.union1d(probes[:: 1 + probes.size // _MOVING_PROBES], landmarks.peaks)
        separation = separate_by_mode(source, basis, probes, max(highest, 1))
    opaque = source.tree is None or probes is not landmarks.probes
    return separation, Forcing(separation.factors, separation.size, problem.T, probes, opaque)


def coefficients(problem: Problem, modes: Any, *, of: Any = "initial", t: Any = None) -> Estimate:
    """Return eigenfunction coefficients, such as v_k = (2/l) ∫ v sin(kπx/l) dx.

    Parameters
    ----------
    modes
        A count or a list of mode numbers, as for `solve_modes`.
    of
        "initial", "source", or a function of space given as a formula or a callable.
    t
        For the source, a time or an array of times; their axes come first in the result.
    """
    k = Basis.of(require_problem(problem)).select(modes)
    name = of if isinstance(of, str) else ""
    if (name == "source") != (t is not None):
        hint = suggestion(name, ["source"]) if name != "source" else ""
        raise InputError(f't is needed with of="source", and only then{hint}')
    if name == "source":
        separation, _ = separate_source(problem, int(k.max()))
    else:
        state = (
            Function("the function", of, problem.axes, problem.constants)
            if name != "initial"
            else None
        )
        separation = separate_state(problem, state or problem.initial)
    factors: Array = separation.factors(points_in("t", problem.T if t is None else t, problem.T))
    size = np.abs(factors).max(axis=-1, keepdims=True, initial=separation.size)
    return Estimate(factors @ separation.profiles.coefficients(k).T, separation.error * size)
