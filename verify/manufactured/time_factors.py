"""u as a sum of shapes in space times the factors in time whose Caputo derivatives are known."""

from collections.abc import Iterable
from functools import reduce
from itertools import product
from typing import NamedTuple, TypeAlias

import sympy

from spectral import InputError
from spectral.data.products import separate
from spectral.formula import Node
from spectral.formula.from_sympy import Expression
from spectral.formula.tree import chain
from verify.manufactured.symbolic import KUMMER, Symbols, power, to_sympy

MAX_TERMS = 30
_MAX_OPERATIONS = 2000
_ZERO, _ONE = sympy.Integer(0), sympy.Integer(1)


class TimeFactor(NamedTuple):
    """t^power·exp(rate·t)·cos(frequency·t − turn·π/2), so that turn = 1 gives the sine."""

    power: Expression = _ZERO
    rate: Expression = _ZERO
    frequency: Expression = _ZERO
    turn: int = 0

    def at(self, t: Expression) -> Expression:
        wave = sympy.cos(self.frequency * t - self.turn * sympy.pi / 2)
        return t**self.power * sympy.exp(self.rate * t) * wave

    def caputo(self, t: Expression, order: Expression, n: int) -> Expression:
        """Return the derivative of an order in (n − 1, n]; the power is whole or above n − 1.

        It is I^ν of the n-th derivative, with ν = n − order, by Leibniz's rule and
        I^ν[t^q·exp(zt)] = Γ(q + 1)/Γ(q + 1 + ν)·t^(q + ν)·₁F₁(q + 1; q + 1 + ν; zt).
        """
        if order == n:
            return self.at(t).diff(t, n)
        z = self.rate + sympy.I * self.frequency
        total = _ZERO
        for j in range(n + 1):
            q = self.power - j
            if (q.is_Integer and q < 0) or (z == 0 and j < n):
                continue
            a, b = q + 1, q + 1 + n - order
            size = sympy.binomial(n, j) * sympy.gamma(self.power + 1) / sympy.gamma(b)
            for part, weight in self._slope(n - j).items():
                arguments = a, b, self.rate * t, self.frequency * t, part.turn
                total += size * weight * t ** (b - 1) * (1 if z == 0 else KUMMER(*arguments))
        return total

    def _slope(self, n: int) -> "Terms":
        """Return the n-th derivative of the exponential times the wave."""
        if n == 0:
            return {self: _ONE}
        return _collected(
            term
            for part, weight in self._slope(n - 1).items()
            for term in [
                (part, weight * self.rate),
                (part._replace(turn=part.turn - 1), weight * self.frequency),
            ]
        )


#: The shape, a function of space, that goes with each factor.
Terms: TypeAlias = dict[TimeFactor, Expression]
_CONSTANT = TimeFactor()


def terms_of(tree: Node, axes: tuple[str, ...], symbols: Symbols) -> Terms:
    """Return the terms of a formula, or raise InputError if it is no such sum."""
    separated, expand = separate(tree, axes), _Expansion(axes, symbols).of
    # A travelling wave such as sin(x − t) is among the rest.
    terms = [] if separated.rest is None else list(expand(separated.rest).items())
    for factors in separated.products:
        shape = expand(chain("*", [factors[axis] for axis in axes]))
        terms += _times(shape, expand(factors["t"])).items()
    return _collected(terms)


class _Expansion(NamedTuple):
    """Writes a function of t, in which the axes count as constants, as a sum of factors."""

    axes: tuple[str, ...]
    symbols: Symbols

    def of(self, node: Node) -> Terms:
        if "t" not in node.names:
            return _collected([(_CONSTANT, self._plain(node))])
        if node.op == "name":
            return {TimeFactor(power=_ONE): _ONE}
        if node.op == "**":
            base, exponent = node.args
            if exponent.names.isdisjoint(["t", *self.axes]):
                return _raised(self.of(base), self._plain(exponent))
            if "t" in base.names:
                raise _not_a_sum("an exponent varies")
            return self.of(Node("exp", (Node("*", (Node("log", (base,)), exponent)),)))
        first, *others = map(self.of, node.args)
        match node.op:
            case "neg":
                return _times({_CONSTANT: -_ONE}, first)
            case "sqrt":
                return _raised(first, _ONE / 2)
            case "*" | "/":
                return _times(first, others[0] if node.op == "*" else _raised(others[0], -_ONE))
            case "+" | "-":
                sign = 1 if node.op == "+" else -1
                return _collected([*first.items(), *((f, sign * c) for f, c in others[0].items())])
        return _collected(self._function(node.op, first))

    def _plain(self, node: Node) -> Expression:
        return to_sympy(node, self.symbols, self.axes)

    def _function(self, name: str, argument: Terms) -> list[tuple[TimeFactor, Expression]]:
        """Return the terms of a function of a(x) + b·t, by its addition theorem."""
        a, b = argument.pop(_CONSTANT, _ZERO), argument.pop(TimeFactor(power=_ONE), _ZERO)
        up, down = TimeFactor(rate=b), TimeFactor(rate=-b)
        cosine, sine = TimeFactor(frequency=b), TimeFactor(frequency=b, turn=1)
        rising, falling = power(sympy.E, a), power(sympy.E, -a)
        theorems = {
            "exp": [(up, rising)],
            "expm1": [(up, rising), (_CONSTANT, -_ONE)],
            "cosh": [(up, rising / 2), (down, falling / 2)],
            "sinh": [(up, rising / 2), (down, -falling / 2)],
            "cos": [(cosine, sympy.cos(a)), (sine, -sympy.sin(a))],
            "sin": [(cosine, sympy.sin(a)), (sine, sympy.cos(a))],
        }
        if name not in theorems:
            raise _not_a_sum(f"t is inside {name!r}")
        if argument or b.has(*(self.symbols[axis] for axis in self.axes)):
            raise _not_a_sum(f"t is inside {name!r}, and not just times a constant")
        return theorems[name]


def _times(left: Terms, right: Terms) -> Terms:
    """Multiply, with cos A·cos B = (cos(A + B) + cos(A − B))/2."""
    terms = []
    for (f, a), (g, b) in product(left.items(), right.items()):
        signs = (1, -1) if f.frequency != 0 and g.frequency != 0 else (1,)
        for sign in signs:
            wave = f.frequency + sign * g.frequency, f.turn + sign * g.turn
            factor = TimeFactor(f.power + g.power, f.rate + g.rate, *wave)
            terms.append((factor, a * b / len(signs)))
    return _collected(terms)


def _raised(base: Terms, exponent: Expression) -> Terms:
    if len(base) <= 1 and all(factor.frequency == 0 for factor in base):
        [(factor, shape)] = base.items() or [(_CONSTANT, _ZERO)]
        raised = TimeFactor(factor.power * exponent, factor.rate * exponent)
        return _collected([(raised, power(shape, exponent))])
    if not (exponent.is_Integer and exponent >= 0):
        raise _not_a_sum(f"a sum or a wave in t has the exponent {exponent}")
    # Each step adds a term, or for a lone wave every second step, so the limit stops a huge power.
    return reduce(_times, [base] * min(exponent, 2 * MAX_TERMS + 1), {_CONSTANT: _ONE})


def _collected(terms: Iterable[tuple[TimeFactor, Expression]]) -> Terms:
    """Add up the shapes of equal factors, each written with a turn of 0 or 1."""
    collected: Terms = {}
    for factor, shape in terms:
        exponent, rate, frequency = map(sympy.expand_mul, factor[:3])
        sign = -1 if frequency.could_extract_minus_sign() else 1
        half_turns, turn = divmod(sign * factor.turn, 2)
        if frequency != 0 or turn == 0:
            key = TimeFactor(exponent, rate, sign * frequency, turn)
            collected[key] = collected.get(key, _ZERO) + (-shape if half_turns % 2 else shape)
    if (
        len(collected) > MAX_TERMS
        or sum(map(sympy.count_ops, collected.values())) > _MAX_OPERATIONS
    ):
        raise InputError(f"it is too long multiplied out; at most {MAX_TERMS} factors in t")
    return {factor: shape for factor, shape in collected.items() if shape != 0}


def _not_a_sum(cause: str) -> InputError:
    return InputError(
        f"{cause}; u must be a sum of powers of t, and exp, sin and cos of multiples of t, times "
        "functions of x, such as (t^alpha + exp(-t))*sin(pi*x)"
    )
