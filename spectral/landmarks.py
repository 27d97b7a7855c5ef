"""Points at which a function of one variable must be looked at.

A uniform sample misses a narrow pulse or dip. A formula gives such features away: they sit at the
zeros and turning points of its sub-expressions. For a callable only the sample is available.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from spectral.arguments import Array
from spectral.formula import Node, evaluate, switches
from spectral.function import Function

SAMPLES = 4096
EPS = float(np.finfo(float).eps)
#: Relative distance from a switch at which a function is safely on one side of it.
MARGIN = 6 * EPS
_MOST_PER_EXPRESSION = 1024
_SECTIONS = np.linspace(0, 1, 65)

Sampler = Callable[[Array], Array]


@dataclass(frozen=True)
class Landmarks:
    """Points of the open interval.

    `switches` are the kinks and jumps, `peaks` lie inside every narrow feature and on no switch,
    and `probes` are a dense sample that includes the features.
    """

    switches: Array
    peaks: Array
    probes: Array


def find_landmarks(function: Function, variable: str, end: float) -> Landmarks:
    """Return the landmarks of `function` for `variable` in (0, end)."""
    if function.tree is not None and variable not in function.tree.names:
        return Landmarks(np.empty(0), np.array([end / 2]), end * np.arange(1, 16) / 16)
    cheap_callable = function.tree is None and len(function.variables) == 1
    samples = np.linspace(0, end, (4 * SAMPLES if cheap_callable else SAMPLES) + 1)
    kinks, features = [np.empty(0)], [np.empty(0)]
    if function.tree is not None:
        switching = switches(function.tree)
        for node in telling_expressions(function.tree):
            if node.names & set(function.variables) != {variable}:
                continue
            sample = partial(_sample, node, variable, function.constants)
            turns = turning_points(sample, samples)
            zeros = _zeros(sample, np.union1d(samples, turns))
            features += [turns, zeros]
            samples = np.union1d(samples, np.concatenate([turns, zeros]))
            if node in switching:
                kinks.append(zeros)
    centres = distinct_points(np.concatenate(features), end)[:, None]
    # Geometric clusters see the flanks of a spike of any width.
    offsets = end / SAMPLES * 0.25 ** np.arange(18 if centres.size <= 64 else 0)
    probes = np.union1d(samples, np.hstack([centres - offsets, centres + offsets]))
    switch_points = distinct_points(np.concatenate(kinks), end)
    fences = np.concatenate([[0], switch_points, [end]])
    peaks = np.union1d(centres, (fences[1:] + fences[:-1]) / 2)
    return Landmarks(switch_points, clear_of(peaks, fences), clear_of(probes, fences))


def in_time(parts: list[Landmarks], breakpoints: tuple[float, ...], T: float) -> Landmarks:
    """Merge landmarks, adding a point between all breakpoints and a cluster toward 0 and T."""
    switches = distinct_points(np.concatenate([breakpoints, *(p.switches for p in parts)]), T)
    fences = np.concatenate([[0], switches, [T]])
    ends = T * 0.47 ** np.arange(7, 44)
    extra = np.concatenate([(fences[1:] + fences[:-1]) / 2, ends, T - ends])
    peaks = np.unique(np.concatenate([extra, *(part.peaks for part in parts)]))
    probes = np.unique(np.concatenate([extra, *(part.probes for part in parts)]))
    return Landmarks(switches, clear_of(peaks, fences), clear_of(probes, fences))


def telling_expressions(tree: Node) -> list[Node]:
    """Return the sub-expressions whose zeros and turning points mark features, inner first."""
    inner = [node for part in tree.walk() for node in _nonlinear_arguments(part)]
    return list(dict.fromkeys(inner + switches(tree)))


def clear_of(points: Array, fences: Array) -> Array:
    """Keep the points between the sorted `fences` that rounding cannot move across one."""
    points = points[(points > fences[0]) & (points < fences[-1])]
    after = np.searchsorted(fences, points)
    return points[np.minimum(points - fences[after - 1], fences[after] - points) > MARGIN * points]


def distinct_points(points: Array, end: float) -> Array:
    """Sort the points of (0, end), merging those that differ only by rounding."""
    points = np.unique(points[(points > 1e-200 * end) & (points < end * (1 - 4 * EPS))])
    return points[np.diff(points, prepend=0) > 4 * EPS * points]


def turning_points(sample: Sampler, points: Array) -> Array:
    """Locate the local minima and maxima that the values at `points` reveal."""
    values = sample(points)
    with np.errstate(invalid="ignore"):
        steps = np.diff(values)
        visible = np.abs(steps) > 8 * EPS * np.abs(values[1:])
    # Flat stretches are skipped, so that two equal values astride an extremum still bracket it.
    moving = np.flatnonzero(visible)
    rising = steps[moving] > 0
    turns = np.flatnonzero(rising[1:] != rising[:-1])[:_MOST_PER_EXPRESSION]
    if not turns.size:
        return np.empty(0)
    low, high = points[moving[turns]], points[moving[turns + 1] + 1]
    sign = np.where(rising[turns], -1.0, 1.0)[:, None]
    rows = np.arange(turns.size)
    for _ in range(11):
        grid = _subdivide(low, high)
        best = np.argmin(sign * sample(grid), axis=1)
        low = grid[rows, np.maximum(best - 1, 0)]
        high = grid[rows, np.minimum(best + 1, _SECTIONS.size - 1)]
    return grid[rows, best]


def _zeros(sample: Sampler, points: Array) -> Array:
    """Locate each change of sign to the last bit."""
    signs = np.sign(sample(points))
    changes = np.flatnonzero(np.abs(np.diff(signs)) > 0)[:_MOST_PER_EXPRESSION]
    if not changes.size:
        return np.empty(0)
    low, high = points[changes], points[changes + 1]
    rows = np.arange(changes.size)
    for _ in range(40):
        if np.all((high - low <= EPS * high) | ((low == 0) & (signs[changes] == 0))):
            break
        grid = _subdivide(low, high)
        first = np.argmax(np.sign(sample(grid)) != signs[changes, None], axis=1)
        low, high = grid[rows, first - 1], grid[rows, first]
    return np.where(np.abs(sample(low)) <= np.abs(sample(high)), low, high)


def _subdivide(low: Array, high: Array) -> Array:
    grid = low[:, None] + (high - low)[:, None] * _SECTIONS
    grid[:, -1] = high
    return grid


def _sample(node: Node, variable: str, constants: dict[str, float], points: Array) -> Array:
    return evaluate(node, constants | {variable: points})


def _nonlinear_arguments(node: Node) -> tuple[Node, ...]:
    if node.op in ("+", "-", "*", "neg"):
        return ()
    arguments = node.args[1:] if node.op == "/" else node.args
    return tuple(argument for argument in arguments if argument.args)
