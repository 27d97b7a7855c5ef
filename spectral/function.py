"""One calling convention for numbers, formulas and callables."""

import decimal
import fractions
import inspect
import math
import numbers
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from spectral.arguments import Array, brief, common_shape, real_array
from spectral.errors import InputError
from spectral.formula import Node, evaluate, parse


def as_typed(name: str, value: Any, allowed: str = "a number or a formula") -> str:
    """Return a number or formula as text; a float becomes the decimal that was typed."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, str):
        return value
    if isinstance(value, numbers.Real | decimal.Decimal) and not isinstance(value, bool):
        if value == value and -1e308 < value < 1e308:  # type: ignore[operator]
            return _exact_text(value)
        allowed = "finite"
    raise InputError(f"{name} must be {allowed}; got {brief(value)}")


def _exact_text(value: Any) -> str:
    if isinstance(value, numbers.Rational | decimal.Decimal):
        return str(value)
    if hasattr(value, "_mpf_"):
        sign, mantissa, exponent, _ = value._mpf_
        if exponent > -4000:
            return str((-1) ** sign * int(mantissa) * fractions.Fraction(2) ** int(exponent))
    return repr(float(value))


class Function:
    """A function of the problem. Calls broadcast over arrays and return finite doubles.

    Attributes
    ----------
    given
        The formula as text, or the callable.
    tree
        The parsed formula, or None for a callable.
    """

    def __init__(
        self, name: str, given: Any, variables: tuple[str, ...], constants: Mapping[str, float]
    ) -> None:
        self.name = name
        self.variables = variables
        self.constants = dict(constants)
        self.tree: Node | None = None
        if isinstance(given, Function):
            given = given.given
        if not callable(given):
            given = as_typed(name, given, "a number, a formula or a callable")
            self.tree = parse(name, given, [*variables, *constants])
        self.given: str | Callable[..., Any] = given

    def __repr__(self) -> str:
        return repr(self.given)

    @property
    def signature(self) -> str:
        """The name with its variables, as in "source(x, t)"."""
        return f"{self.name}({', '.join(self.variables)})"

    @property
    def is_zero(self) -> bool:
        """Whether this is the constant zero. A callable never counts."""
        if self.tree is None or self.tree.names & set(self.variables):
            return False
        return bool(evaluate(self.tree, self.constants) == 0)

    def __call__(self, *points: Any) -> Array:
        if len(points) != len(self.variables):
            raise InputError(f"call it as {self.signature}; got {len(points)} argument(s)")
        arrays = [real_array(*pair) for pair in zip(self.variables, points, strict=True)]
        shape = common_shape(arrays)
        if self.tree is None:
            values = self._call_given([np.broadcast_to(array, shape) for array in arrays])
        else:
            named = dict(zip(self.variables, arrays, strict=True))
            values = evaluate(self.tree, self.constants | named)
        if values.shape != shape:
            values = np.broadcast_to(values, shape).copy()
        if not np.isfinite(values).all():
            first = np.flatnonzero(~np.isfinite(values))[0]
            point = [np.broadcast_to(array, shape).flat[first] for array in arrays]
            value = "NaN" if np.isnan(values.flat[first]) else "infinite"
            raise InputError(f"{self._at(point)} is {value}; it must be a finite real number")
        return values[()]

    def _at(self, point: Any) -> str:
        pairs = zip(self.variables, point, strict=True)
        return f"{self.name} at " + ", ".join(f"{name} = {value:.12g}" for name, value in pairs)

    def _call_given(self, arrays: list[Array]) -> Array:
        with np.errstate(all="ignore"):
            values = self._call_on_arrays(arrays) if arrays[0].size > 1 else None
            if values is None:
                points = zip(*(array.ravel().tolist() for array in arrays), strict=True)
                values = np.array([self._call_on_point(point) for point in points])
        return values.reshape(arrays[0].shape)

    def _call_on_arrays(self, arrays: list[Array]) -> Array | None:
        """Return the values if the callable is vectorised, and None if it is not."""
        assert callable(self.given)
        try:
            values = np.asarray(self.given(*(array.flatten() for array in arrays)))
        except Exception:  # The pointwise calls report whatever is truly wrong.
            return None
        if values.dtype.kind not in "biuf" or values.shape not in ((), (arrays[0].size,)):
            return None
        if values.ndim == 0:
            # A plain number may be a constant, or a reduction such as norm(t).
            picks = np.linspace(0, arrays[0].size - 1, 7).astype(int)
            if any(self._call_on_point([a.flat[i] for a in arrays]) != values for i in picks):
                return None
        return np.broadcast_to(values, arrays[0].size).astype(float)

    def _call_on_point(self, point: Any) -> float:
        assert callable(self.given)
        try:
            value = self.given(*point)
        except Exception as error:
            try:  # Some callables take arrays only.
                value = self.given(*(np.array([coordinate]) for coordinate in point))
            except Exception:
                raise InputError(self._failure(point, error)) from error
        if isinstance(value, np.ndarray | np.generic) and value.size == 1:
            value = value.item()
        if not isinstance(value, float | numbers.Real | decimal.Decimal):
            raise InputError(f"{self._at(point)} is {brief(value)}; it must be one real number")
        try:
            return float(value)
        except OverflowError:
            return math.inf

    def _failure(self, point: Any, error: Exception) -> str:
        assert callable(self.given)
        try:
            inspect.signature(self.given).bind(*point)
        except TypeError:
            return f"{self.name} must be callable as {self.signature}: {error}"
        except ValueError:  # Built-in functions may have no signature.
            pass
        return f"{self._at(point)} raised {type(error).__name__}: {error}"
