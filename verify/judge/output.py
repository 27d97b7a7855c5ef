"""Reading what a scheme returns."""

from typing import Any

import numpy as np

from spectral import InputError, Problem
from spectral.arguments import Array, brief
from verify.judge.nodal import Nodal

#: How far, relatively, a mesh may miss the end of its interval: single precision passes.
_SLACK = 1e-6


def as_nodal(output: Any, problem: Problem, N: int) -> Nodal:
    """Return a scheme's output on all nodes, or raise InputError with what is wrong with it.

    The output is final values, a tuple (t, u), (x, u) or (x, t, u), or an object with `.u` and
    perhaps `.t` and `.x`.
    """
    x, t, values = _parts(output, problem)
    u = _numbers("values", values)
    if t is None or np.size(t) == 1:
        times = np.array([problem.T]) if t is None else _times(t, problem.T)
        u = u.reshape(1, *(length for length in u.shape if length > 1))
    else:
        times = _times(t, problem.T)
        if len(u) != len(times):
            raise InputError(
                f"it returned {len(times)} times and values of shape {u.shape}; "
                "the first axis must be time"
            )
    if x is not None and len(problem.sides) == 1:
        _check_nodes(_numbers("nodes", x).ravel(), problem.length, N)
    return Nodal(times, _with_ends(u, problem, N))


def _parts(output: Any, problem: Problem) -> tuple[Any, Any, Any]:
    """Return x, t and u; the first two may be None."""
    if hasattr(output, "u"):
        return getattr(output, "x", None), getattr(output, "t", None), output.u
    if not (isinstance(output, tuple) and len(output) in (2, 3) and np.ndim(output[-1])):
        return None, None, output
    *meshes, u = output
    if np.ndim(u) < np.ndim(output[0]):
        u, *meshes = output
    if len(meshes) == 1:
        is_trajectory = np.ndim(u) > len(problem.sides) or np.size(meshes[0]) == 1
        return (None, meshes[0], u) if is_trajectory else (meshes[0], None, u)
    x, t = meshes
    return x, (t if np.ndim(u) > len(problem.sides) else np.ravel(t)[-1:]), u


def _numbers(name: str, given: Any) -> Array:
    try:
        array = np.asarray(given)
        if given is None or array.dtype.kind not in "iufO":
            raise TypeError
        array = np.ma.filled(np.ma.asarray(given).astype(float), np.nan).copy()
    except (TypeError, ValueError):
        raise InputError(f"it returned {brief(given)} as its {name}, not real numbers") from None
    if not np.isfinite(array).all():
        kind = "NaN" if np.isnan(array).any() else "infinity"
        count = np.count_nonzero(~np.isfinite(array))
        raise InputError(f"it returned {kind} in {count:,} of its {array.size:,} {name}")
    if array.size and np.abs(array).max() > 1e150:
        raise InputError(f"its {name} blew up to {np.abs(array).max():.1e}")
    return np.atleast_1d(np.asarray(array))


def _times(given: Any, T: float) -> Array:
    t = _numbers("times", given).ravel()
    if not t.size or t[0] < 0 or np.any(np.diff(t) <= 0) or abs(t[-1] - T) > _SLACK * T:
        raise InputError(
            f"its times must increase from 0 or later to T = {T:g}; got {brief(t.tolist())}"
            + (f", which end at {t[-1]:.9g}" if t.size else "")
        )
    t[-1] = T
    return t


def _check_nodes(x: Array, length: float, N: int) -> None:
    nodes = np.linspace(0, length, N + 1)
    expected = nodes[1:-1] if len(x) == N - 1 else nodes
    if len(x) != len(expected) or np.abs(x - expected).max() > _SLACK * length:
        raise InputError(
            f"its nodes must be x_i = i·l/N with l = {length:g}; got {len(x)} nodes "
            f"{brief(x.tolist())}. A tuple is read as (t, u) or (x, t, u)"
        )


def _with_ends(u: Array, problem: Problem, N: int) -> Array:
    dimension = len(problem.sides)
    counts = (N + 1, N - 1) if problem.boundary == "dirichlet" else (N + 1,)
    for count in counts:
        if u.shape[1:] == (count,) * dimension or (count == 1 and u.ndim == 1):
            u = u.reshape(len(u), *(count,) * dimension)
            return u if count > N else np.pad(u, [(0, 0), *[(1, 1)] * dimension])
    shapes = " or ".join(str((count,) * dimension) for count in counts)
    hint = "; a trajectory comes with its times, as (t, u)" if u.ndim > dimension + 1 else ""
    raise InputError(f"it returned values of shape {u.shape[1:]}; expected {shapes}{hint}")
