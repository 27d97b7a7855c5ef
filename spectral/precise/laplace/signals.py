"""Formulas in mpmath, as sums of terms c (t − b)ᵖ exp(a(t − b)) that start at t = b."""

import functools
import math
import operator
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

from spectral.formula import FUNCTIONS, Node, fold
from spectral.problem import SYMBOLS, Problem

MAX_TERMS = 64
_RELATIONS = {"<": "lt", "<=": "le", ">": "gt", ">=": "ge", "==": "eq", "!=": "ne"}


class NoTransform(Exception):
    """The source has no transform in closed form; the message says why."""


class Shape(NamedTuple):
    delay: Any = 0
    power: Any = 0
    rate: Any = 0


#: The coefficient c of each shape.
Signal = dict[Shape, Any]
_CONSTANT, _RAMP = Shape(), Shape(power=1)
_UNKNOWN = "it is not a sum of powers, exponentials and steps in t"


class Reader:
    """Evaluates the formulas of a problem in an mpmath context of its own."""

    def __init__(self, context: Any, problem: Problem) -> None:
        self._context = context
        special: dict[str, Callable[..., Signal]] = {
            "+": lambda a, b: _collect([*a.items(), *b.items()]),
            "-": _subtract,
            "neg": lambda a: _subtract({}, a),
            "*": self._multiply,
            "/": lambda a, b: self._multiply(a, self._power(b, {_CONSTANT: -1})),
            "**": self._power,
            "sqrt": lambda a: self._power(a, {_CONSTANT: 0.5}),
            "exp": self._exponential,
            "max": self._maximum,
            "min": lambda a, b: _subtract(a, self._maximum(_subtract(a, b), {})),
            "abs": lambda a: self._maximum(a, _subtract({}, a)),
            **dict.fromkeys((">", ">="), self._exceeds),
            **dict.fromkeys(("<", "<="), lambda a, b: self._exceeds(b, a)),
        }
        self._operations: dict[str, Callable[..., Signal]] = {
            name: functools.partial(_apply, plain, special.get(name))
            for name, plain in _plain_operations(context).items()
        }
        self._operations["number"] = lambda text: _constant(context.mpf(text))
        self._names = {"pi": _constant(+context.pi), "e": _constant(+context.e)}
        self._names |= {SYMBOLS[name]: self.signal(tree) for name, tree in problem.exact.items()}
        self._names["t"] = {_RAMP: context.one}

    def signal(self, tree: Node, **values: Any) -> Signal:
        named = {name: _constant(value) for name, value in values.items()}
        return fold(tree, self._operations, self._names | named)

    def number(self, tree: Node, **values: Any) -> Any:
        return self.signal(tree, **values).get(_CONSTANT, self._context.zero)

    def _multiply(self, left: Signal, right: Signal) -> Signal:
        return _collect(
            (Shape(delay, a.power + b.power, a.rate + b.rate), c * d)
            for first in left.items()
            for second in right.items()
            for delay in [max(first[0].delay, second[0].delay)]
            for a, c in self._restarted(*first, delay)
            for b, d in self._restarted(*second, delay)
        )

    def _restarted(self, shape: Shape, size: Any, delay: Any) -> list[tuple[Shape, Any]]:
        """Return a term, from a later `delay` on, in powers of the time since then."""
        if not (wait := delay - shape.delay):
            return [(shape, size)]
        if shape.power not in range(MAX_TERMS):
            raise NoTransform("a fractional power of t is switched on or off")
        degree, size = int(shape.power), size * self._context.exp(shape.rate * wait)
        return [
            (
                Shape(delay, power, shape.rate),
                size * math.comb(degree, power) * wait ** (degree - power),
            )
            for power in range(degree + 1)
        ]

    def _power(self, base: Signal, exponent: Signal) -> Signal:
        if set(exponent) - {_CONSTANT}:
            raise NoTransform(_UNKNOWN)
        power = self._context.mpf(exponent.get(_CONSTANT, 0))
        if power in range(MAX_TERMS):
            return functools.reduce(
                self._multiply, [base] * int(power), _constant(self._context.one)
            )
        if len(base) == 1:
            ((shape, size),) = base.items()
            if (size > 0 or power % 1 == 0) and (power > 0 or not shape.delay):
                return {Shape(shape.delay, shape.power * power, shape.rate * power): size**power}
        raise NoTransform(_UNKNOWN)

    def _exponential(self, exponent: Signal) -> Signal:
        start, slope = _line(exponent)
        return {Shape(rate=slope): self._context.exp(start)}

    def _exceeds(self, left: Signal, right: Signal) -> Signal:
        start, slope = _line(_subtract(left, right))
        one = self._context.one
        if not slope:
            raise NoTransform(_UNKNOWN)
        step = {Shape(delay=max(-start / slope, 0)): one}
        return step if slope > 0 else _subtract(_constant(one), step)

    def _maximum(self, left: Signal, right: Signal) -> Signal:
        return _subtract(left, self._multiply(_subtract(left, right), self._exceeds(right, left)))


def _plain_operations(context: Any) -> dict[str, Callable[..., Any]]:
    def relation(name: str) -> Callable[..., Any]:
        return lambda a, b: context.mpf(int(getattr(operator, name)(a, b)))

    return {
        **{name: getattr(context, name, None) for name in FUNCTIONS},
        **{symbol: relation(name) for symbol, name in _RELATIONS.items()},
        **{"+": context.fadd, "-": context.fsub, "*": context.fmul, "/": context.fdiv},
        **{"**": context.power, "neg": context.fneg, "abs": abs, "min": min, "max": max},
        "log2": lambda a: context.log(a, 2),
    }


def _apply(plain: Callable[..., Any], special: Any, *arguments: Signal) -> Signal:
    if all(set(argument) <= {_CONSTANT} for argument in arguments):
        return _constant(plain(*(argument.get(_CONSTANT, 0) for argument in arguments)))
    if special is None:
        raise NoTransform(_UNKNOWN)
    return special(*arguments)


def _constant(value: Any) -> Signal:
    return {_CONSTANT: value} if value else {}


def _line(signal: Signal) -> tuple[Any, Any]:
    if set(signal) - {_CONSTANT, _RAMP}:
        raise NoTransform(_UNKNOWN)
    return signal.get(_CONSTANT, 0), signal.get(_RAMP, 0)


def _subtract(left: Signal, right: Signal) -> Signal:
    return _collect([*left.items(), *((shape, -size) for shape, size in right.items())])


def _collect(terms: Iterable[tuple[Shape, Any]]) -> Signal:
    total: Signal = {}
    for shape, size in terms:
        total[shape] = total.get(shape, 0) + size
    if len(total) > MAX_TERMS:
        raise NoTransform(f"it has more than {MAX_TERMS} terms in t")
    return {shape: size for shape, size in total.items() if size}
