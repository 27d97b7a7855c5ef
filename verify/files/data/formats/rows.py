"""From text to rows of fields, and which of them are the title, the header and the data."""

import re
from collections import Counter
from typing import NamedTuple

from verify.files.data.names import UNIT, VALUES, meaning
from verify.files.data.spelling import SPREADSHEET_ERROR, is_number, stands_for_number, to_float

WHITESPACE = " "
_COMMENT = re.compile(rf'\s*"?(?!{SPREADSHEET_ERROR})(?:[#%!]+|//|```)')
_TRAILING_COMMENT = re.compile(rf"(?<=\s)(?!{SPREADSHEET_ERROR})(?:[#!]|//|%(?=\s*[^\W\d])).*")
_DECLARATION = re.compile(r'"?sep=(.)"?[,;\s]*', re.IGNORECASE)
# In a format of fixed width, a minus sign can take the only space between two numbers.
_TOUCHING = re.compile(r"-(?<=\d-)(?=\d*\.\d)")
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060\x1a"))
_PRINTED_ARRAY = re.compile(r"(?=.*[\[\]])[\W\deE]*")
# A mistyped number, such as 0.0.1, O.25 or 1.5x, as against a name, such as u0 or 2nd run.
_MISTYPED = re.compile(r"[+\-−]?(\d+[.,]?|[^\W\d]?[.,])\d*\w?[\d.,+\-eE]*\S?|[+\-−]?\d*[.,]\d\S*")
_DATE = re.compile(r"\d{4}-\d\d-\d\d(T\S+)?|\d\d?[./]\d\d?[./](19|20)\d\d")
_SAMPLED_LINES, _SAMPLED_CHARACTERS, _SAMPLED_FIELDS = 200, 1000, 50


class Row(NamedTuple):
    """The number, the text and the fields of one line. A comment has no fields."""

    line: int
    text: str
    fields: list[str]


def split(text: str, delimiter: str) -> list[str]:
    """Return the fields of a line, without their quotes and padding."""
    if delimiter == WHITESPACE:
        text = _TOUCHING.sub(" -", text.rstrip(",; \t"))
        fields = re.findall(r'"[^"]*"|\S+', text) if '"' in text else text.split()
    elif '"' in text:
        mark = re.escape(delimiter)
        fields = re.findall(rf'(?:^|{mark})( *"[^"]*" *(?={mark}|$)|[^{mark}]*)', " " + text)
    else:
        fields = text.split(delimiter)
    return [field.strip().strip("\"'").strip() for field in fields]


def is_skipped(line: str) -> bool:
    """Return whether a line is blank, or a comment that no carriage return ends early."""
    line = line.rstrip("\r\n")
    return not line.strip() or (_COMMENT.match(line) is not None and "\r" not in line)


def rows_of(text: str, decimal: str | None, declared: str | None = None) -> tuple[list[Row], str]:
    """Return the lines that hold something, and the delimiter."""
    rows = []
    for number, raw in enumerate(text.translate(_INVISIBLE).split("\n"), start=1):
        if declaration := _DECLARATION.fullmatch(raw.lstrip()):
            declared = declaration[1]
        elif comment := _COMMENT.match(raw):
            rows.append(Row(number, raw[comment.end() :].rstrip(), []))
        elif raw.strip().strip(",;|\t[] "):
            line = _TRAILING_COMMENT.sub("", raw)
            line = line.strip(" ,;").strip("[] ") if _PRINTED_ARRAY.fullmatch(line) else line
            rows.append(Row(number, line, [line]))
    delimiter = declared or _delimiter([row.text for row in rows if row.fields], decimal)
    rows = [Row(n, line, fields and split(line, delimiter)) for n, line, fields in rows]
    # A lone "" is how pandas writes a missing value; several make a blank row.
    return [row for row in rows if any(row.fields) or len(row.fields) <= 1], delimiter


def _delimiter(lines: list[str], decimal: str | None) -> str:
    """Return the delimiter under which most lines read best as numbers."""
    sample = [line[:_SAMPLED_CHARACTERS] for line in lines[:: len(lines) // _SAMPLED_LINES + 1]]
    votes = Counter(mark for line in sample for mark in _best_delimiters(line))
    best = max((WHITESPACE, ";", "|", "\t"), key=votes.__getitem__)
    if votes[","] > 1.5 * votes[best]:
        return ","
    numeric = [line for line in sample if any(map(is_number, split(line, best)))]
    if best == WHITESPACE and votes["\t"] > votes[best] / 2:
        # Tabs keep empty cells apart, unless they only line the columns up.
        return "\t" if len({line.count("\t") for line in numeric} - {0}) == 1 else best
    if best == WHITESPACE and votes[","] > votes[best] / 2 and decimal != ",":
        # Lines like 3,14 are x and a value if no x repeats and no value has a leading zero.
        pairs = [line.strip().split(",") for line in numeric if "," in line]
        xs = {x for x, value, *_ in pairs if not re.match(r"0\d", value)}
        return "," if decimal or len(xs) == len(pairs) else best
    return best


def _best_delimiters(line: str) -> list[str]:
    if "\t" in line:  # The 1 of a cell like "Site 1" is no evidence for spaces.
        line = re.sub(r"(?<![^\t])[^\W\d][^\t]*", "", line)
    marks = [WHITESPACE, *(mark for mark in ";|\t," if mark in line)]
    covered = [sum(len(f) + 1 for f in split(line, mark) if is_number(f)) for mark in marks]
    return [mark for mark, count in zip(marks, covered, strict=True) if count == max(covered) > 0]


def data_in(rows: list[Row]) -> list[Row]:
    """Return the rows from the first to the last that has numbers where most rows do.

    A damaged row at either edge counts as data, so that it is reported instead of dropped.
    """
    sample = rows[:: -(len(rows) // _SAMPLED_LINES + 1)]
    patterns = Counter(pattern for row in sample if (pattern := _numeric_columns(row)))
    if not patterns:
        return []
    # Weighted by width, so that one long row of data outvotes a few lines of settings.
    usual = set(max((count * len(pattern), pattern) for pattern, count in patterns.items())[1])
    start, stop = (
        next(i for i in order if usual <= set(_numeric_columns(rows[i]))) + shift
        for order, shift in ((range(len(rows)), 0), (reversed(range(len(rows))), 1))
    )
    width = max(usual) + 1
    # Nothing precedes x = 0, so above it a line like "Run 5" is a title and not a damaged row.
    word = rows[start - 1].fields[0]
    is_title = word[:3].isalpha() and not stands_for_number(word)
    has_title = width > 1 and to_float(rows[start].fields[0]) == 0 and is_title
    while start and not has_title and _is_damaged(rows[start - 1], width):
        start -= 1
    # In a single column nothing tells a footer from a value that was lost.
    has_footer = width > 1 and not any(_is_damaged(row, width) for row in rows[stop:])
    return rows[start : stop if has_footer else None]


def header_of(above: list[Row], width: int, delimiter: str) -> tuple[str, ...]:
    """Return the names of `width` columns from the lines above the data, or ()."""
    fitting = []
    for _, text, _ in reversed(above[-20:]):
        for mark in dict.fromkeys((delimiter, ",", WHITESPACE)):
            names = split(UNIT.sub("", text) if mark != delimiter or mark == " " else text, mark)
            if len(names) >= width and not any(names[width:]):
                fitting.append((tuple(names[:width]), mark))
    telling = (names for names, _ in fitting if {"x", "y", *VALUES} & set(map(meaning, names)))
    return next(telling, next((names for names, mark in fitting[::-1] if mark == delimiter), ()))


def _numeric_columns(row: Row) -> tuple[int, ...]:
    return tuple(i for i, field in enumerate(row.fields[:_SAMPLED_FIELDS]) if is_number(field))


def _is_damaged(row: Row, width: int) -> bool:
    """Tell a row of data with a fault from a title, a header or a line of settings."""
    filled = [field for field in row.fields[:_SAMPLED_FIELDS] if field]
    if filled and _DATE.fullmatch(filled[0]):
        return False
    if filled[1:] == ["*"]:  # MATLAB displays a common factor above an array.
        return True
    if all(is_number(f) or stands_for_number(f) or _MISTYPED.fullmatch(f[:60]) for f in filled):
        rule_or_units = "-{3,}|-|1" if width > 1 else "-{3,}"
        return not (filled and all(re.fullmatch(rule_or_units, field) for field in filled))
    if filled[0].endswith((":", "=")):
        return False
    if width == 1:
        return len(filled) == 2 and any(is_number(f) and not f.isdecimal() for f in filled)
    return len(filled) == width and any(map(is_number, filled))
