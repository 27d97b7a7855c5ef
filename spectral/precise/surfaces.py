"""A source of x and t that is not written as a sum of products: a formula or a callable."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from spectral.formula import Node
from spectral.precise.arithmetic import Real
from spectral.precise.curves import Curve, bumps, callable_curve, formula_curve, inside
from spectral.precise.formulas import constant, substitute
from spectral.problem import Problem

#: The fractions of the other variable's range at which lines are searched for features.
_LINES = (0.0713, 0.2871, 0.4619, 0.7043, 0.9277)


@dataclass(frozen=True)
class Surface:
    """The source along x at a time, and along t at a point, with the features of both."""

    snapshot: Callable[[Real], Curve]
    history: Callable[[Real], Curve]
    time_cuts: tuple[Real, ...]
    time_witnesses: tuple[Real, ...]


def formula_surface(problem: Problem, tree: Node, end: Real) -> Surface:
    function, length = problem.source, problem.exact["length"]
    side = constant(length)

    def history(x: Real) -> Curve:
        return formula_curve(function, tree, "t", end, {"x": x})

    # A coefficient also kinks when a moving kink crosses an end of the interval.
    at_ends = [substitute(tree, "x", x) for x in (Node("number", text="0"), length)]
    switching = [formula_curve(function, part, "t", end, {}) for part in (tree, *at_ends)]
    lines = [history((side * share).mid()) for share in _LINES]
    return Surface(
        lambda time: formula_curve(function, tree, "x", side, {"t": time}),
        history,
        inside((cut for curve in switching for cut in curve.cuts), end),
        inside((point for line in lines for point in line.witnesses), end),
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
