"""A source of x and t that is not written as a sum of products: a formula or a callable."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from flint import arb

from spectral.arguments import Array
from spectral.formula import Node, evaluate, switches
from spectral.precise.arithmetic import Real
from spectral.precise.curves import Curve, bumps, callable_curve, formula_curve, inside
from spectral.precise.formulas import constant, substitute
from spectral.problem import Problem

#: The fractions of the other variable's range at which lines are searched for features.
_LINES = (0.0713, 0.2871, 0.4619, 0.7043, 0.9277)
_SCAN = (np.arange(1024) + 0.382) / 1024


@dataclass(frozen=True)
class Surface:
    """The source along x at a time, and along t at a point, with the features of both.

    A surface with a `moving_switch` is known to be no short sum of products.
    """

    snapshot: Callable[[Real], Curve]
    history: Callable[[Real], Curve]
    time_cuts: tuple[Real, ...]
    time_witnesses: tuple[Real, ...]
    moving_switch: bool = False


def formula_surface(problem: Problem, tree: Node, end: Real) -> Surface:
    function, length = problem.source, problem.exact["length"]
    side = constant(length)

    def history(x: Real) -> Curve:
        return formula_curve(function, tree, "t", end, {"x": x})

    # A coefficient also kinks when a moving kink crosses an end of the interval.
    at_ends = [substitute(tree, "x", x) for x in (Node("number", text="0"), length)]
    switching = [formula_curve(function, part, "t", end, {}) for part in (tree, *at_ends)]
    lines = [history((side * share).mid()) for share in _LINES]
    witnesses = [point for line in lines for point in line.witnesses]
    events, moving_switch = _scan(tree, problem.length, float(end))
    return Surface(
        lambda time: formula_curve(function, tree, "x", side, {"t": time}),
        history,
        inside((cut for curve in switching for cut in curve.cuts), end),
        inside([*witnesses, *map(arb, events)], end),
        moving_switch,
    )


def callable_surface(problem: Problem, end: Real) -> Surface:
    function, side = problem.source, constant(problem.exact["length"])
    in_space: list[Real] = []
    in_time: list[Real] = []
    for share in _LINES:
        in_space += bumps(callable_curve(function, {"t": (end * share).mid()}), side)
        in_time += bumps(callable_curve(function, {"x": (side * share).mid()}), end)
    witnesses = inside(in_space, side)
    return Surface(
        lambda time: replace(callable_curve(function, {"t": time}), witnesses=witnesses),
        lambda x: callable_curve(function, {"x": x}),
        (),
        inside(in_time, end),
    )


def _scan(tree: Node, length: float, end: float) -> tuple[Array, bool]:
    """Return the times of the peak and of regions that come or go, and whether a switch moves."""
    times = _SCAN * end
    scan = partial(evaluate, values={"x": _SCAN[:, None] * length, "t": times})
    events = [np.nan_to_num(np.abs(scan(tree))).max(axis=0).argmax()]
    moving_switch = False
    for node in switches(tree):
        if {"x", "t"} <= node.names:
            crossings = np.count_nonzero(np.diff(scan(node) > 0, axis=0), axis=0)
            moving_switch |= bool(crossings.any())
            changes = np.flatnonzero(np.diff(crossings))  # A region appears or vanishes.
            events += [*changes, *(changes + 1)]
    return times[events], moving_switch
