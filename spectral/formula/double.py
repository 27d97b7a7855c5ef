"""Evaluation of a formula in double precision, over arrays."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from scipy import special

from spectral.arguments import Array
from spectral.formula.tree import FUNCTIONS, Node, fold


def _zero_or_one(comparison: np.ufunc) -> Callable[[Array, Array], Array]:
    # A NaN operand must stay visible rather than compare as false.
    return lambda a, b: np.where(np.isnan(a) | np.isnan(b), np.nan, comparison(a, b))


_OPERATIONS: dict[str, Callable[..., Any]] = {
    **{name: getattr(np, name) for name in FUNCTIONS if hasattr(np, name)},
    "number": np.float64,
    "neg": np.negative,
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "**": np.power,
    "<": _zero_or_one(np.less),
    "<=": _zero_or_one(np.less_equal),
    ">": _zero_or_one(np.greater),
    ">=": _zero_or_one(np.greater_equal),
    "==": _zero_or_one(np.equal),
    "!=": _zero_or_one(np.not_equal),
    "min": np.minimum,
    "max": np.maximum,
    "gamma": special.gamma,
    "loggamma": special.loggamma,
    "beta": special.beta,
    "erf": special.erf,
    "erfc": special.erfc,
    "besselj": special.jv,
    "bessely": special.yv,
    "besseli": special.iv,
    "besselk": special.kv,
}


def evaluate(node: Node, values: Mapping[str, Any]) -> Array:
    """Evaluate a tree; inf and NaN come back silently, for the caller to judge."""
    with np.errstate(all="ignore"):
        return np.asarray(fold(node, _OPERATIONS, {"pi": np.pi, "e": np.e, **values}))
