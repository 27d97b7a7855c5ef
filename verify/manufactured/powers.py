"""A formula as a sum of powers of t, the form whose Caputo derivative is elementary."""

from functools import reduce
from itertools import product
from typing import TypeAlias

import sympy

from spectral import InputError
from spectral.formula import Node
from verify.manufactured.symbolic import Expression, power, to_sympy

#: The coefficient, a function of space, of each exponent of t.
PowerSum: TypeAlias = dict[Expression, Expression]

MAX_TERMS = 30
_ZERO, _ONE = sympy.Integer(0), sympy.Integer(1)


def power_sum(node: Node) -> PowerSum:
    """Return `node` as Σ c_p(x) tᵖ, or raise InputError if it is not of that form."""
    if "t" not in node.names:
        return {_ZERO: to_sympy(node)}
    if node.op == "name":
        return {_ONE: _ONE}
    if node.op == "neg":
        return _times({_ZERO: -_ONE}, power_sum(node.args[0]))
    if node.op == "sqrt":
        return _raised(power_sum(node.args[0]), _ONE / 2)
    if node.op == "**" and not node.args[1].names & {"t", "x", "y", "z"}:
        return _raised(power_sum(node.args[0]), to_sympy(node.args[1]))
    if node.op not in ("+", "-", "*", "/"):
        raise _not_a_sum("an exponent varies" if node.op == "**" else f"t is inside {node.op!r}")
    left, right = map(power_sum, node.args)
    if node.op in ("*", "/"):
        return _times(left, right if node.op == "*" else _raised(right, -_ONE))
    sign = 1 if node.op == "+" else -1
    return _collected([*left.items(), *((p, sign * c) for p, c in right.items())])


def _times(left: PowerSum, right: PowerSum) -> PowerSum:
    pairs = product(left.items(), right.items())
    return _collected([(p + q, a * b) for (p, a), (q, b) in pairs])


def _raised(base: PowerSum, exponent: Expression) -> PowerSum:
    if len(base) == 1:
        [(p, coefficient)] = base.items()
        return _collected([(p * exponent, power(coefficient, exponent))])
    if not (exponent.is_Integer and exponent >= 0):
        raise _not_a_sum(f"a sum with t in it has the exponent {exponent}")
    return reduce(_times, [base] * min(exponent, MAX_TERMS), {_ZERO: _ONE})


def _collected(terms: list[tuple[Expression, Expression]]) -> PowerSum:
    collected: PowerSum = {}
    for exponent, coefficient in terms:
        key = sympy.expand_mul(exponent)
        collected[key] = collected.get(key, _ZERO) + coefficient
    if len(collected) > MAX_TERMS or sum(map(sympy.count_ops, collected.values())) > 2000:
        raise InputError(f"it is too long multiplied out; at most {MAX_TERMS} powers of t")
    return {p: c for p, c in collected.items() if c != 0} or {_ZERO: _ZERO}


def _not_a_sum(cause: str) -> InputError:
    return InputError(
        f"{cause}; u must be a sum of powers of t times functions of x, "
        "such as (1 + t^alpha)*sin(pi*x)"
    )
