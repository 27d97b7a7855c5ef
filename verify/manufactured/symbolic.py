"""Between formula trees, SymPy expressions and formula text. No text is ever executed."""

import operator
from collections.abc import Callable
from fractions import Fraction
from typing import Any, TypeAlias

import sympy

from spectral import InputError
from spectral.formula import COMPARISONS, FUNCTIONS, Node, fold

Expression: TypeAlias = Any

SYMBOLS = {
    name: sympy.Symbol(name, positive=True)
    for name in ("x", "y", "z", "t", "alpha", "T", "l", "width", "height")
}
MU = sympy.Symbol("mu", positive=True)
_MAX_EXPONENT, _MAX_BITS = 1000, 5000
_NOT_SMOOTH = ("abs", "sign", "floor", "ceil", "min", "max", *COMPARISONS)


def to_sympy(node: Node) -> Expression:
    """Return a smooth formula as an expression, with its decimals as exact fractions."""
    for part in node.walk():
        if part.op in _NOT_SMOOTH:
            raise InputError(f"{part.op!r} can make a kink or a jump, and u must be smooth")
    return fold(node, _OPERATIONS, {**SYMBOLS, "pi": sympy.pi, "e": sympy.E})


def to_formula(expression: Expression) -> str:
    """Return an expression in the notation of a `Problem`."""
    for function, inverse in ((sympy.cot, sympy.tan), (sympy.coth, sympy.tanh)):
        expression = expression.replace(
            function, lambda z, f=inverse: sympy.Symbol(f"(1/{f}({z}))")
        )
    expression = expression.replace(sympy.Abs, sympy.Function("abs"))
    for function in expression.atoms(sympy.Function):
        if (name := type(function).__name__) not in FUNCTIONS:
            raise InputError(f"its derivatives need {name}, which a formula cannot hold")
    return str(expression).replace("E", "e").replace("**", "^")


def to_latex(expression: Expression) -> str:
    """Return an expression as LaTeX, without dollar signs."""
    return str(sympy.latex(expression, symbol_names={MU: r"\mu(t)"}))


def power(base: Expression, exponent: Expression) -> Expression:
    """Return base^exponent, refusing one that exact arithmetic would take for ever over."""
    number, factor = exponent.as_coeff_Add()[0], base.as_coeff_Mul()[0]
    bits = max(abs(factor.p), factor.q).bit_length() if factor.is_Rational else 1
    if abs(number) > _MAX_EXPONENT or bits * abs(number) > _MAX_BITS:
        raise InputError(f"a power in it is too large; exponents go up to {_MAX_EXPONENT}")
    return base**exponent


def _exp(argument: Expression) -> Expression:
    # SymPy would turn exp(n·log(a)) into the power aⁿ.
    for term in sympy.Add.make_args(argument):
        for logarithm in term.atoms(sympy.log):
            power(logarithm.args[0], term.as_coeff_Mul()[0])
    return sympy.exp(argument)


_OPERATIONS: dict[str, Callable[..., Any]] = {
    **{name: getattr(sympy, name) for name in FUNCTIONS if hasattr(sympy, name)},
    "number": lambda text: sympy.Rational(*Fraction(text).as_integer_ratio()),
    "neg": operator.neg,
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "**": power,
    "exp": _exp,
    "expm1": lambda z: _exp(z) - 1,
    "log1p": lambda z: sympy.log(1 + z),
    "log2": lambda z: sympy.log(z, 2),
    "log10": lambda z: sympy.log(z, 10),
}
