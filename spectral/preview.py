"""How a result shows itself: a short repr, and a table in Jupyter."""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from spectral.arguments import Array
from spectral.presentation import html_table, supported

#: The rows in a repr, and in Jupyter.
_REPR_ROWS, _HTML_ROWS = 6, 20
#: A repr that would be wider has a line for each cell, and fewer rows.
_REPR_WIDTH, _STACKED_ROWS = 110, 2


class Summarized:
    """Mixin for a result that a few named figures describe."""

    def _summary(self) -> Mapping[str, str]:
        raise NotImplementedError

    def _remarks(self) -> Sequence[str]:
        return ()

    def __repr__(self) -> str:
        listed = ", ".join(f"{name}={text}" for name, text in self._summary().items())
        return "\n".join([f"{type(self).__name__}({listed})", *self._remarks()])

    def _repr_html_(self) -> str:
        rows = self._summary().items()
        return html_table((), rows, title=type(self).__name__, notes=self._remarks())


class Excerpt(NamedTuple):
    """Some rows of a result, as columns of text under their headings."""

    title: str
    columns: Mapping[str, Sequence[str]]
    notes: Sequence[str] = ()


class Excerpted:
    """Mixin for a result with many rows, of which the first few and the last are shown."""

    def _excerpt(self, most: int) -> Excerpt:
        raise NotImplementedError

    def __repr__(self) -> str:
        title, columns, notes = self._excerpt(_REPR_ROWS)
        cells = [[name, *column] for name, column in columns.items()]
        padded = [[cell.ljust(max(map(len, column))) for cell in column] for column in cells]
        lines = ["  ".join(row).rstrip() for row in zip(*padded, strict=True)]
        if max(map(len, lines)) > _REPR_WIDTH:
            title, columns, notes = self._excerpt(_STACKED_ROWS)
            lines = [
                f"{name:>{max(map(len, columns))}}: {cell}"
                for row in zip(*columns.values(), strict=True)
                for name, cell in zip(columns, row, strict=True)
            ]
        return "\n".join([title, *lines, *notes])

    def _repr_html_(self) -> str:
        title, columns, notes = self._excerpt(_HTML_ROWS)
        rows = zip(*columns.values(), strict=True)
        sides = ["left"] * len(columns)
        return html_table(list(columns), rows, title=title, notes=notes, alignments=sides)


def first_and_last(count: int, most: int) -> tuple[Array, str]:
    """Return the indices of at most `most` rows, and words that say how many they are."""
    if count <= most:
        return np.arange(count), f"{count} row" + "s" * (count != 1)
    return np.r_[: most - 1, count - 1], f"{most} of {count:,} rows"


def with_errors(values: Any, errors: Any, digits: int | None = None) -> list[str]:
    """Return "value ± error" for each value, with the digits that its error supports."""
    return list(map("{} ± {}".format, *supported(values, errors, digits)))


def mode_number(k: Any) -> Any:
    """Return a mode number or an index as an int, or as a tuple if it has several entries."""
    return tuple(map(int, k)) if np.ndim(k) else int(k)


def index_texts(indices: Array) -> list[str]:
    """Return mode numbers or indices, as "3" or as "(1, 2)"."""
    return [str(mode_number(entry)) for entry in indices]


def fields_html(record: Any) -> str:
    """Return a table of the fields of a small dataclass or named tuple."""
    names = getattr(record, "_fields", None) or [f.name for f in dataclasses.fields(record)]
    values = {name: getattr(record, name) for name in names}
    rows = [(name, v if isinstance(v, str) else repr(v)) for name, v in values.items()]
    return html_table((), rows, title=type(record).__name__, alignments=["left"] * 2)
