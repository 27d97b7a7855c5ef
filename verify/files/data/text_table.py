"""Read delimited text into a matrix."""

import re
from collections import Counter
from dataclasses import replace
from itertools import islice

import numpy as np

from spectral.arguments import Array, brief
from spectral.errors import InputError
from verify.files.data import spelling
from verify.files.data.fields import WHITESPACE, Row, rows_of
from verify.files.data.layout import data_span, header_of
from verify.files.data.matrix import MAX_VALUES, Matrix, check_size, option


def parse_table(origin: str, text: str, decimal: str | None) -> Matrix:
    """Return the table in `text`; cells that are not numbers are NaN, with their text kept."""
    _require_modest_size(origin, text)
    rows, comments, delimiter = rows_of(text, decimal)
    span = data_span(rows)
    if span is None:
        raise _no_numbers(origin, rows)
    start, stop = span
    body = _without_count(rows[start:stop])
    matrix = _cells(origin, body, delimiter, decimal)
    if stop < len(rows):
        matrix = matrix.noting(f"The text from line {rows[stop].line} on was left out.")
    above = [(row.line, _joined(row, delimiter)) for row in rows[:start]]
    above += [comment for comment in comments if comment[0] < body[0].line]
    return _named(matrix, [line for _, line in sorted(above)], delimiter)


def runs_on(values: Array, width: int, ratio: float) -> bool:
    """Return whether values change along the rows at most `ratio` times as much as down them."""
    if len(values) <= width or not np.isfinite(values).all():
        return False
    scaled = values / (np.abs(values).max() or 1)
    along, down = np.abs(np.diff(scaled)), np.abs(scaled[width:] - scaled[:-width])
    return bool(along.mean() <= ratio * down.mean())


def _require_modest_size(origin: str, text: str) -> None:
    """Refuse text with too many fields before it is split; each comes with a separator."""
    if len(text) > 2 * MAX_VALUES:
        pieces = re.finditer(r"[\n,;|\t]|[^\s,;|]+", text)
        if next(islice(pieces, 3 * MAX_VALUES, None), None):
            raise InputError(f"{origin}: has too many fields; the limit is {MAX_VALUES:,} numbers")


def _no_numbers(origin: str, rows: list[Row]) -> InputError:
    for line, fields in rows:
        if all(map(spelling.stands_for_number, fields)):
            cause = spelling.fault_of(fields[0])
            return InputError(f"{origin}, line {line}: {cause}, and the file holds no numbers")
    seen = f"; line {rows[-1].line} reads {brief(' '.join(rows[-1].fields))}" if rows else ""
    return InputError(f"{origin}: holds no numbers{seen}")


def _joined(row: Row, delimiter: str) -> str:
    return delimiter.join(f'"{field}"' if delimiter in field else field for field in row.fields)


def _without_count(body: list[Row]) -> list[Row]:
    """Drop a first line that only announces the number of rows, or N."""
    announced = [[str(len(body) + shift)] for shift in (-2, -1, 0)]
    is_count = len(body) > 3 and len(body[1].fields) > 1 and body[0].fields in announced
    return body[1:] if is_count else body


def _cells(origin: str, body: list[Row], delimiter: str, decimal: str | None) -> Matrix:
    """Return the rows as a rectangle."""
    widths = Counter(len(row.fields) for row in body)
    width = max(widths, key=lambda count: (widths[count], count))
    if len(widths) > 1 and delimiter == WHITESPACE and (records := _wrapped(origin, body, decimal)):
        return records
    check_size(origin, width * len(body))
    for line, fields in body:
        if any(fields[width:]) or (delimiter == WHITESPACE and len(fields) != width):
            cause = "a value is missing" if len(fields) < width else "there are too many values"
            raise InputError(
                f"{origin}, line {line}: {cause}: {brief(delimiter.join(fields))} has "
                f"{len(fields)} where the other rows have {width}"
            )
    padded = [Row(line, (fields + [""] * width)[:width]) for line, fields in body]
    return _column_of(origin, padded, decimal).rearranged(lambda cells: cells.reshape(-1, width))


def _wrapped(origin: str, body: list[Row], decimal: str | None) -> Matrix | None:
    """Return one row per record, if long records were wrapped as Fortran and NumPy do."""
    widths = np.array([len(row.fields) for row in body])
    if widths[0] < 3 or widths.max() > widths[0] or widths[-1] == widths[0]:
        return None
    lengths = np.diff(np.cumsum(widths)[widths < widths[0]], prepend=0)
    if np.ptp(lengths):
        return None
    records = _column_of(origin, body, decimal).finite()
    records = records.rearranged(lambda cells: cells.reshape(len(lengths), -1))
    # A table whose last row is cut short has the same outline, but its rows do not run on.
    if not runs_on(records.values[0], widths[0], 1.25):
        return None
    return records.noting(f"Lines of {widths[0]} values were joined into rows of {lengths[0]}.")


def _column_of(origin: str, body: list[Row], decimal: str | None) -> Matrix:
    """Return all the fields as one column, in reading order."""
    texts = [field for row in body for field in row.fields]
    check_size(origin, len(texts))
    lines = np.repeat([row.line for row in body], [len(row.fields) for row in body])
    values = _plain_floats(texts) if decimal != "," else None
    if values is None:
        if decimal is None:
            _require_clear_marks(origin, texts, lines)
        grouping = {".": ",", ",": ".", None: ""}[decimal]
        values = np.array([spelling.to_float(text, grouping) for text in texts])
    faults = np.where(np.isfinite(values), np.array(None), np.array(texts, dtype=object))
    return Matrix(origin, values[:, None], lines=lines[:, None], faults=faults[:, None])


def _plain_floats(texts: list[str]) -> Array | None:
    """Convert ordinary numbers quickly; Python's own spelling 1_0 is not one of them."""
    try:
        return None if "_" in "".join(texts) else np.array(list(map(float, texts)))
    except ValueError:
        return None


def _require_clear_marks(origin: str, texts: list[str], lines: Array) -> None:
    """Refuse a number like 1,234 unless the rest of the file shows that its mark is decimal."""
    undecided = [
        (i, mark) for i, text in enumerate(texts) if (mark := spelling.undecided_mark(text))
    ]
    marks = spelling.decimal_marks(texts) if undecided else set()
    for index, mark in undecided:
        if mark not in marks:
            raise InputError(
                f"{origin}, line {lines[index]}: {texts[index]!r} is ambiguous, as {mark!r} may "
                f"mark decimals or thousands; give the decimal mark with {option('decimal')}"
            )


def _named(matrix: Matrix, above: list[str], delimiter: str) -> Matrix:
    """Attach the header, and drop empty columns and the row labels of pandas and R."""
    assert matrix.faults is not None
    rows, width = matrix.values.shape
    if rows <= 3 < width and np.isnan(matrix.values[:, 0]).all():
        labels = tuple(matrix.faults[:, 0])
        if all(label[:1].isalpha() and not spelling.stands_for_number(label) for label in labels):
            return matrix.rearranged(lambda cells: cells[:, 1:].T, labels)
    filled = np.flatnonzero((matrix.faults != "").any(axis=0)).tolist()
    if rows <= 2:
        filled = list(range(filled[-1] + 1))
    names = header_of(above, width, delimiter)
    if not names and len(filled) < width:
        return _named(matrix.columns(filled), above, delimiter)
    if width > 1 and counts_rows(matrix.values[:, 0]):
        if not names and (short := header_of(above[-1:], width - 1, delimiter)):
            names = ("", *short) if matrix.values[0, 0] == 1 else ()
        if names and names[0] in ("", "Unnamed: 0"):
            return replace(matrix, names=names).columns([i for i in filled if i])
    kept = sorted({*filled, *(index for index, name in enumerate(names) if name)})
    return replace(matrix, names=names).columns(kept)


def counts_rows(column: Array) -> bool:
    """Return whether a column is 0, 1, 2, … or 1, 2, 3, …."""
    return len(column) > 2 and any(
        np.array_equal(column, np.arange(len(column)) + first) for first in (0, 1)
    )
