"""The source of each mode as a signal, by mpmath's quadrature."""

import functools
from typing import Any

from spectral.landmarks import find_landmarks
from spectral.precise.laplace.signals import MAX_TERMS, NoTransform, Reader, Shape, Signal
from spectral.problem import Problem

MAX_MODE_NUMBER = 200
_HALF_WAVES_PER_PANEL = 8
_SURVEY = 2 * MAX_TERMS


def modal_sources(
    context: Any, reader: Reader, problem: Problem, numbers: list[int], extra_panels: int
) -> tuple[list[Signal], Signal]:
    """Return f_k for each k of `numbers`, and the size of each term of f.

    `extra_panels` moves the nodes of the quadrature.
    """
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
    count = max(numbers) // _HALF_WAVES_PER_PANEL + extra_panels
    inner = [(index + 0.382) / count for index in range(count)]
    fences = sorted([0, *inner, *(landmarks.peaks / problem.length), 1])
    shapes: dict[Shape, None] = {}
    bits = context.prec

    @functools.cache
    def signal_at(fraction: Any) -> Signal:
        x = fraction * length
        with context.workprec(bits):  # The quadrature's extra bits would round the shapes anew.
            signal = reader.signal(tree, x=x)
        shapes.update(dict.fromkeys(signal))
        if len(shapes) > MAX_TERMS:
            raise NoTransform("its powers, rates or switches in t depend on x")
        return signal

    def coefficient(shape: Shape, k: int) -> Any:
        wave = context.cospi if problem.boundary == "neumann" else context.sinpi
        size = sizes[shape]  # The tolerance of mpmath's quadrature is absolute.
        mean = context.quad(lambda s: signal_at(s).get(shape, 0) / size * wave(k * s), fences)
        return (2 if k else 1) * size * mean

    points = [(index + context.euler) / _SURVEY for index in range(_SURVEY)] + fences[1:-1]
    survey = [signal_at(context.mpf(point)) for point in points]
    sizes = {shape: max(abs(signal.get(shape, 0)) for signal in survey) for shape in shapes}
    if any(shape.power <= -1 for shape in shapes):
        raise NoTransform("a term of it is not integrable at t = 0")
    sources = [{shape: coefficient(shape, k) for shape in sizes} for k in numbers]
    if len(shapes) > len(sizes):
        raise NoTransform("its powers, rates or switches in t depend on x")
    return sources, sizes
