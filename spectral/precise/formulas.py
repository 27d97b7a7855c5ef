"""Formulas in ball arithmetic, whose radii show when cancellation calls for more precision."""

import numbers
import operator
from collections.abc import Callable, Mapping
from fractions import Fraction
from typing import Any

import numpy as np
from flint import arb, fmpq

from spectral.arguments import Array
from spectral.formula import FUNCTIONS, Node, fold, parse
from spectral.function import as_typed
from spectral.precise.arithmetic import (
    Real,
    current_bits,
    from_mpf,
    midpoints,
    working_precision,
)
from spectral.problem import SYMBOLS, Problem

#: Multiples of the working precision at which a formula that cancels is tried.
_ESCALATION = (1, 2, 8, 32)


def _rational(value: Any) -> Real:
    return arb(fmpq(int(value.numerator), int(value.denominator)))


def _to_integer(rounding: Callable[[Real], Real]) -> Callable[[Real], Real]:
    def rounded(value: Real) -> Real:
        exact = value.unique_fmpz() if value.is_finite() else None
        return rounding(value.mid()) if exact is None else arb(exact)

    return rounded


def _comparison(*outcomes: int) -> Callable[[Real, Real], Real]:
    return lambda a, b: arb(int(_sign(a - b) in outcomes)) if (a - b).is_finite() else arb.nan()


def _sign(value: Real) -> int:
    """Return 0 for a ball around zero, so that 3*0.1 equals 0.3 as it does on paper."""
    return int(value > 0) - int(value < 0)


def _power(base: Real, exponent: Real) -> Real:
    if (whole := exponent.unique_fmpz()) is not None:
        if base.contains(0) and whole > 0:
            return arb(0, base.abs_upper() ** whole)
        if not base > 0:
            return base**whole
    if base.is_finite() and base.contains(0) and exponent > 0:
        return arb(0, base.abs_upper() ** exponent)
    return base**exponent


_SCALAR: dict[str, Callable[..., Real]] = {
    **{name: getattr(arb, name) for name in FUNCTIONS if hasattr(arb, name)},
    "**": _power,
    "<": _comparison(-1),
    "<=": _comparison(-1, 0),
    ">": _comparison(1),
    ">=": _comparison(0, 1),
    "==": _comparison(0),
    "!=": _comparison(-1, 1),
    "abs": abs,
    "sign": lambda a: arb(_sign(a)) if a.is_finite() else arb.nan(),
    "sqrt": lambda a: _power(a, arb(0.5)) if a.contains(0) else a.sqrt(),
    "floor": _to_integer(arb.floor),
    "ceil": _to_integer(arb.ceil),
    "log2": lambda a: a.log() / arb.const_log2(),
    "log10": lambda a: a.log() / arb.const_log10(),
    "loggamma": arb.lgamma,
    "beta": lambda a, b: a.gamma() * b.gamma() * (a + b).rgamma(),
    "besselj": lambda order, a: a.bessel_j(order),
    "bessely": lambda order, a: a.bessel_y(order),
    "besseli": lambda order, a: a.bessel_i(order),
    "besselk": lambda order, a: a.bessel_k(order),
}
_OPERATIONS: dict[str, Callable[..., Any]] = {
    **{name: np.frompyfunc(f, FUNCTIONS.get(name, 2), 1) for name, f in _SCALAR.items()},
    "number": lambda text: _rational(Fraction(text)),
    "neg": operator.neg,
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
}


def with_scalars(tree: Node, problem: Problem) -> Node:
    """Return the tree with alpha, T and the sides replaced by what was typed for them."""
    for name, typed in problem.exact.items():
        tree = substitute(tree, SYMBOLS[name], typed)
    return tree


def substitute(tree: Node, name: str, replacement: Node) -> Node:
    if name not in tree.names:
        return tree
    if tree.op == "name":
        return replacement
    return Node(tree.op, tuple(substitute(part, name, replacement) for part in tree.args))


def balls(tree: Node, values: Mapping[str, Any]) -> Any:
    """Evaluate at the current precision, on numbers or object arrays."""
    with np.errstate(all="ignore"):  # FLINT's own doubles may raise flags that NumPy would report.
        return fold(tree, _OPERATIONS, {"pi": arb.pi(), "e": arb.const_e(), **values})


def evaluate(tree: Node, values: Mapping[str, Any], count: int) -> Array:
    """Return `count` values that have kept nearly all the working precision, or NaN."""
    bits = current_bits()
    for multiple in _ESCALATION:
        with working_precision(bits * multiple):
            result = np.broadcast_to(np.asarray(balls(tree, values), dtype=object), count)
        if all(value.is_finite() for value in result):
            spread = max(value.rad() for value in result)
            if spread <= max(value.abs_lower() for value in result) * arb(2) ** (24 - bits):
                break
    return midpoints(np.where([value.is_finite() for value in result], result, arb.nan()))


def constant(tree: Node) -> Real:
    return evaluate(tree, {}, 1)[0]


def exact_number(name: str, value: Any) -> Real:
    """Return a number as it was meant: a float is the decimal typed, and text is a formula."""
    if hasattr(value, "_mpf_"):
        return from_mpf(value)
    if isinstance(value, numbers.Rational) and not isinstance(value, bool):
        return _rational(value).mid()
    return constant(parse(name, as_typed(name, value), ()))
