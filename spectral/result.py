"""What the reference solvers return."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from spectral.arguments import Array
from spectral.problem import Problem

MAX_DIGITS = 300
_PREVIEW_ROWS = 20


@dataclass(frozen=True, eq=False)
class Modes:
    """The factors of u_k(t) = u_k(0) A_k(t) + B_k(t), with absolute error estimates.

    At T the fields have one entry per mode. After `at(times)` they have the shape
    (times, modes). With `digits` they are object arrays of `mpmath.mpf`.

    Attributes
    ----------
    k, eigenvalues
        Mode numbers and λ_k. On a rectangle or box, `k` has a column per direction.
    t
        The time, or the times.
    A, B
        Response to a unit initial value, and to the source.
    E
        The lower bound exp(−∫₀ᵗ1/μ), one value per time. For μ ≡ 0 it is 0 after t = 0.
    gap
        A − E, computed without that subtraction, so accurate however small it is.
    digits
        The significant digits that were asked for; None in double precision.
    """

    problem: Problem
    k: Array
    eigenvalues: Array = field(repr=False)
    t: Any
    A: Array
    B: Array
    gap: Array
    E: Any
    A_error: Array
    B_error: Array
    gap_error: Array
    E_error: Any = field(repr=False)
    digits: int | None
    _at: Callable[[Any], "Modes"] = field(repr=False)

    def at(self, times: Any) -> "Modes":
        """Return the same fields at `times` in [0, T], in any order, to the same tolerance."""
        return self._at(times)

    def _repr_html_(self) -> str:
        """A preview for Jupyter; `verify.reference_table` gives every row, in any format."""
        rows = ["<th>t</th><th>k</th><th>A</th><th>B</th><th>gap</th>"]
        for flat in range(min(self.A.size, _PREVIEW_ROWS)):
            time, mode = divmod(flat, len(self.k))
            cells = [f"{float(np.ravel(self.t)[time]):g}", str(self.k[mode])]
            for name in ("A", "B", "gap"):
                value, error = (getattr(self, name + end).flat[flat] for end in ("", "_error"))
                cells.append(_with_error(value, error, self.digits or 17))
            rows.append("".join(f"<td>{cell}</td>" for cell in cells))
        caption = f"<caption>{len(rows) - 1} of {self.A.size:,} rows</caption>"
        return f"<table>{caption}{''.join(f'<tr>{row}</tr>' for row in rows)}</table>"


def _with_error(value: Any, error: Any, most_digits: int) -> str:
    """Write the digits of `value` that `error` supports, and `error`."""
    import mpmath

    supported = int(mpmath.log10(abs(value) / (2 * error))) if value and error else most_digits
    shown = mpmath.nstr(mpmath.mpmathify(value), min(max(supported, 1), most_digits))
    return f"{shown if value and supported > 0 else 0} ± {mpmath.nstr(mpmath.mpmathify(error), 2)}"


class Estimate(np.ndarray[Any, Any]):
    """An array of reference values that carries its absolute error estimate in `error`.

    Indexing, arithmetic and reshaping give values without an estimate.
    """

    error: Array

    def __new__(cls, value: Any, error: Any) -> "Estimate":
        estimate = np.asarray(value, dtype=float).view(cls)
        estimate.error = np.broadcast_to(error, estimate.shape).astype(float)[()]
        return estimate

    @property
    def value(self) -> Array:
        """The values as a plain array."""
        return self.view(np.ndarray)[()]

    def __getitem__(self, index: Any) -> Any:
        return self.view(np.ndarray)[index]

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        return np.asarray(array)[()]

    def __reduce__(self) -> tuple[Any, ...]:
        if self._has_error:
            return Estimate, (self.value, self.error)
        return np.array, (self.value,)

    @property
    def _has_error(self) -> bool:
        return hasattr(self, "error")

    def __repr__(self) -> str:
        if not self._has_error:
            return repr(self.value)
        return f"Estimate({self.value}, largest error {np.max(self.error, initial=0):.1e})"
