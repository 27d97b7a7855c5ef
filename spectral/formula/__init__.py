"""Formulas: whitelisted trees, one table of their operations, and three arithmetics on them.

`from_sympy` turns an expression into text, `notation` and `parser` turn text into a `tree`, and
`operations` says what its nodes mean. `double`, `balls` and `intervals` evaluate it, and
`accurate` joins the first two.
"""

from spectral.formula.double import constant, evaluate
from spectral.formula.operations import FUNCTIONS, OPERATIONS
from spectral.formula.parser import parse
from spectral.formula.tree import Node, fold

__all__ = ["FUNCTIONS", "OPERATIONS", "Node", "constant", "evaluate", "fold", "parse"]
