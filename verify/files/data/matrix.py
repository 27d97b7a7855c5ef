"""The numbers of a file, with enough of their origin to point at any one of them."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from spectral.arguments import Array
from spectral.errors import InputError
from verify.files.data.spelling import fault_of

MAX_BYTES = 128 * 2**20
MAX_VALUES = 5_000_000


def option(name: str) -> str:
    """Return how an option is spelled on the command line and in Python, for a message."""
    return f"--{name} ({name}= in Python)"


def check_size(origin: str, count: int) -> None:
    """Refuse an array that is too large, before any memory is spent on it."""
    if not 0 <= count <= MAX_VALUES:
        raise InputError(f"{origin}: declares {count:,} numbers; the limit is {MAX_VALUES:,}")


@dataclass(frozen=True, eq=False)
class Matrix:
    """An array read from a file.

    Attributes
    ----------
    origin
        The file, and the variable if it has several.
    values
        Doubles, with at least two dimensions; a plain vector is one column.
    names
        The header, one name per column, or () without one.
    notes
        What the reader inferred or left out.
    lines
        For a text file, the line of each value.
    faults
        For a text file, the text of each cell that is not a number; its value is NaN.
    """

    origin: str
    values: Array
    names: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    lines: Array | None = field(default=None, repr=False)
    faults: Array | None = field(default=None, repr=False)

    def rearranged(self, move: Callable[[Array], Array], names: tuple[str, ...] = ()) -> "Matrix":
        """Return the matrix with its cells selected or reordered by `move`."""
        return replace(
            self,
            values=move(self.values),
            names=names,
            lines=None if self.lines is None else move(self.lines),
            faults=None if self.faults is None else move(self.faults),
        )

    def columns(self, chosen: list[int]) -> "Matrix":
        """Return the columns with the given indices."""
        names = tuple(self.names[index] for index in chosen) if self.names else ()
        return self.rearranged(lambda cells: cells[:, chosen], names)

    def noting(self, note: str) -> "Matrix":
        """Return the matrix with one more note."""
        return replace(self, notes=(*self.notes, note))

    def place(self, *index: int) -> str:
        """Return where a cell is in its file, such as "line 7"."""
        if self.lines is None:
            counted = index[:1] if self.values.shape[1] <= 2 else index
            return "entry " + ", ".join(str(position + 1) for position in counted)
        line = self.lines[index]
        along_row = len(self.lines) > 1 and (self.lines[:, index[1]] == line).all()
        return f"line {line}" + (f", value {index[0] + 1}" if along_row else "")

    def refusal(self, index: tuple[int, ...], cause: str) -> InputError:
        """Return the error that names the file, the place of a cell and the cause."""
        return InputError(f"{self.origin}, {self.place(*index)}: {cause}")

    def finite(self) -> "Matrix":
        """Return the matrix itself if every cell is a finite number."""
        bad = ~np.isfinite(self.values)
        if not bad.any():
            return self
        index = tuple(map(int, np.unravel_index(bad.argmax(), bad.shape)))
        text = None if self.faults is None else self.faults[index]
        cause = fault_of(str(self.values[index]) if text is None else text)
        if index[0] == 0 and cause.endswith("not a number") and bad.sum() == 1:
            cause += "; if the line is a title, start it with #"
        others = int(bad.sum()) - 1
        raise self.refusal(index, cause + (f" (and {others:,} more such)" if others else ""))


def matrix_of(origin: str, array: Array) -> Matrix:
    """Return the matrix of a binary array, refusing one that does not hold real numbers."""
    if array.dtype.kind == "c":
        if array.imag.any():
            raise InputError(f"{origin}: holds complex numbers; save their real part")
        array = array.real
    if array.dtype.kind not in "iuf":
        raise InputError(f"{origin}: holds values of type {array.dtype}, not real numbers")
    if array.size == 0:
        raise InputError(f"{origin}: holds no numbers")
    with np.errstate(invalid="ignore", over="ignore"):
        values = (array.squeeze() if array.ndim > 2 else array).astype(float)
    return Matrix(origin, values if values.ndim >= 2 else values.reshape(-1, 1))
