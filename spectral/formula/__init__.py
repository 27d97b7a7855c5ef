"""Formulas as whitelisted trees that any arithmetic can evaluate."""

from spectral.formula.double import evaluate
from spectral.formula.parser import parse
from spectral.formula.tree import COMPARISONS, FUNCTIONS, Node, fold, switches

__all__ = ["COMPARISONS", "FUNCTIONS", "Node", "evaluate", "fold", "parse", "switches"]
