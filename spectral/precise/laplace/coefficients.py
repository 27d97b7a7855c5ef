"""The source of each mode as a signal, by mpmath's quadrature."""

import functools
from typing import Any

from spectral.landmarks import find_landmarks
from spectral.precise.laplace.signals import MAX_TERMS, NoTransform, Reader, Shape, Signal
from spectral.problem import Problem

MAX_MODE_NUMBER = 200
_HALF_WAVES_PER_PANEL = 8


def modal_sources(
    context: Any, reader: Reader, problem: Problem, numbers: list[int], extra_panels: int
) -> list[Signal]:
    """Return f_k for each k of `numbers`; `extra_panels` moves the nodes of the quadrature."""
    tree = problem.source.tree
    if tree is None:
        raise NoTransform("it is a callable")
    if len(problem.sides) > 1:
        raise NoTransform("it is on a rectangle or box")
    if max(numbers) > MAX_MODE_NUMBER:
        raise NoTransform(f"it is projected only up to k = {MAX_MODE_NUMBER}")
    landmarks = find_landmarks(problem.source, "x", problem.length)
    if landmarks.switches.size:
        raise NoTransform("it has a jump or kink in x")
    length = reader.number(problem.exact["length"])
    count = 1 + max(numbers) // _HALF_WAVES_PER_PANEL + extra_panels
    fences = sorted([*context.linspace(0, 1, count + 1), *(landmarks.peaks / problem.length)])
    shapes: dict[Shape, None] = {}

    @functools.cache
    def signal_at(fraction: Any) -> Signal:
        signal = reader.signal(tree, x=fraction * length)
        shapes.update(dict.fromkeys(signal))
        if len(shapes) > MAX_TERMS:
            raise NoTransform("its powers, rates or switches in t depend on x")
        return signal

    def coefficient(shape: Shape, k: int) -> Any:
        wave = context.cospi if problem.boundary == "neumann" else context.sinpi
        mean = context.quad(lambda s: signal_at(s).get(shape, 0) * wave(k * s), fences)
        return 2 * mean if k else mean

    for index in range(2 * MAX_TERMS):
        signal_at((index + context.euler) / (2 * MAX_TERMS))
    if any(shape.power <= -1 for shape in shapes):
        raise NoTransform("a term of it is not integrable at t = 0")
    known = list(shapes)
    sources = [{shape: coefficient(shape, k) for shape in known} for k in numbers]
    if len(shapes) > len(known):
        raise NoTransform("its powers, rates or switches in t depend on x")
    return sources
