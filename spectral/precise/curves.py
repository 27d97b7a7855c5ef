"""The data as functions of one variable, with the points at which they must be looked at."""

import copy
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np
from flint import arb
from numpy.lib.stride_tricks import sliding_window_view

from spectral.arguments import Array
from spectral.errors import InputError
from spectral.formula import Node, switches
from spectral.function import Function
from spectral.landmarks import find_landmarks
from spectral.precise.arithmetic import (
    Real,
    current_bits,
    largest,
    magnitude,
    vector,
    working_precision,
)
from spectral.precise.callables import call
from spectral.precise.formulas import balls, evaluate

_SCAN_POINTS = 2048
_MOST_BUMPS = 100


@dataclass(frozen=True)
class Curve:
    """A function on an interval; `sample` returns a row of values for each point.

    `cuts` are its known jumps and kinks. `witnesses` lie inside features that quadrature nodes
    may miss.
    """

    sample: Callable[[Array], Array]
    cuts: tuple[Real, ...] = ()
    witnesses: tuple[Real, ...] = ()


def formula_curve(
    function: Function, tree: Node, variable: str, end: Real, fixed: Mapping[str, Real]
) -> Curve:
    """Return `tree`, a part of `function`, along `variable`, the other variables being `fixed`."""

    def sample(points: Array) -> Array:
        values = evaluate(tree, {**fixed, variable: points}, len(points))
        return _finite(function, variable, points, values)

    along = copy.copy(function)
    along.tree = tree
    along.variables = tuple(name for name in function.variables if name not in fixed)
    along.constants = {name: max(float(value), 1e-300) for name, value in fixed.items()}
    landmarks = find_landmarks(along, variable, float(end))
    guesses = [*map(arb, landmarks.switches), end]
    conditions = [node for node in switches(tree) if node.names & {*along.variables} == {variable}]
    cuts = []
    for guess in guesses:
        zeros = (_zero(partial(_at, node, variable, fixed), guess) for node in conditions)
        cuts += [zero for zero in zeros if zero is not None] or [guess]
    return Curve(sample, inside(cuts, end), tuple(map(arb, landmarks.peaks)))


def callable_curve(function: Function, fixed: Mapping[str, Real]) -> Curve:
    """Return a callable along its one variable that is not `fixed`."""
    (variable,) = set(function.variables) - set(fixed)

    def sample(points: Array) -> Array:
        values = call(function, *(fixed.get(name, points) for name in function.variables))
        return _finite(function, variable, points, values)

    return Curve(sample)


def bumps(curve: Curve, end: Real) -> tuple[Real, ...]:
    """Scan a callable for the points at which it departs most from the trend of its neighbours."""
    points = vector((end * (index + 0.4142) / _SCAN_POINTS).mid() for index in range(_SCAN_POINTS))
    with working_precision(128):
        values = curve.sample(points)[:, 0]
        departure = np.array([magnitude(step) for step in np.diff(values, 8)])
    departure = np.maximum(departure, max(largest(values) - 30, -1e9))
    windows = sliding_window_view(np.pad(departure, 32, mode="reflect"), 65)
    is_summit = departure == windows[:, 30:35].max(axis=1)
    summits = np.flatnonzero(is_summit & (departure > np.median(windows, axis=1) + 2))
    highest = summits[np.argsort(-departure[summits])[:_MOST_BUMPS]]
    return tuple(points[np.unique(highest[:, None] + [3, 4, 5])])


def inside(points: Iterable[Real], end: Real) -> tuple[Real, ...]:
    """Sort the points of (0, end), merging those that differ only by rounding."""
    apart = 1 + arb(2) ** (16 - current_bits())
    kept = [arb(0)]
    for point in sorted(point.mid() for point in points):
        if kept[-1] * apart < point and point * apart < end:
            kept.append(point)
    return tuple(kept[1:])


def _finite(function: Function, variable: str, points: Array, values: Array) -> Array:
    for point, value in zip(points, values, strict=True):
        if not value.is_finite():
            raise InputError(
                f"{function.name} at {variable} = {point.str(12, radius=False)} is not a finite "
                "real number in high precision"
            )
    return values[:, None]


def _at(node: Node, variable: str, fixed: Mapping[str, Real], point: Real) -> Real:
    return balls(node, {**fixed, variable: point}).mid()


def _zero(function: Callable[[Real], Real], guess: Real) -> Real | None:
    """Return the change of sign near a double `guess` to the last bit, if there is one."""
    for reach in (2.0**-48, 2.0**-36, 2.0**-24):
        low, high = (guess * (1 - reach)).mid(), (guess * (1 + reach)).mid()
        at_low, at_high = function(low), function(high)
        if not (at_low.is_finite() and at_high.is_finite()):
            return None
        if at_low.sgn() != at_high.sgn():
            break
    else:
        return None
    resolution = (guess * arb(2) ** (6 - current_bits())).mid()
    while high - low > 2 * resolution:
        # A narrow bracket around the secant's zero, and halving in case the zero is not simple.
        secant = low + (high - low) * at_low / (at_low - at_high)
        margin = max(((high - low) ** 2 / guess * 64).mid(), resolution / 2)
        for trial in (secant - margin, secant + margin, (low + high) / 2):
            if low < (trial := trial.mid()) < high:
                value = function(trial)
                if value.sgn() == at_low.sgn():
                    low, at_low = trial, value
                else:
                    high, at_high = trial, value
    return ((low + high) / 2).mid()
