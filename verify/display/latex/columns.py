"""Fitting a table to a width: long cells take several lines, and many columns several panels."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import zip_longest

from verify.display.latex.metrics import width, words, wrap

#: The least and the usual space between two columns, in em.
_TIGHT_GAP, _USUAL_GAP = 0.6, 1.1
#: Prose is not wrapped to less than about three words a line, in em, unless nothing else helps.
_NARROWEST_PROSE = 7.0
#: A number with no more digits than a double is kept whole, like a word no wider than this.
_WIDEST_WORD = 14.0
_DIGITS_IN_A_GROUP = 10
_LONG_NUMBER = re.compile(r"\$([+-]?(?:\d{1,9}\.)?)(\d{22,})((?:\\times.*)?)\$")
#: Widths are found to this many em, which is less than any character.
_STEP = 0.1

#: The cells of one line of print.
Line = tuple[str, ...]


@dataclass(frozen=True)
class LatexColumn:
    """A heading and the cells under it, as LaTeX."""

    heading: str
    cells: Sequence[str]
    to_the_right: bool

    @cached_property
    def widest_cell(self) -> float:
        return max(map(width, self.cells), default=0)

    @cached_property
    def natural(self) -> float:
        """The width at which nothing is wrapped."""
        return max(self.widest_cell, width(self.heading))

    @cached_property
    def narrowest(self) -> float:
        """The least width at which it reads well: prose is wrapped, and no short word is cut."""
        widths = (width(word) for text in {self.heading, *self.cells} for word in words(text))
        longest_word = min(max(widths, default=0), _WIDEST_WORD)
        return max(longest_word, min(self.widest_cell, _NARROWEST_PROSE))


@dataclass(frozen=True)
class Panel:
    """Columns that stand side by side, each with its width, and the `gap` between them."""

    columns: Sequence[LatexColumn]
    widths: Sequence[float]
    gap: float

    @property
    def is_wrapped(self) -> bool:
        """Whether some cell takes several lines."""
        return any(c.widest_cell > w for c, w in zip(self.columns, self.widths, strict=True))

    @property
    def alignments(self) -> str:
        """The letters of `tabular`. Cells that are wrapped start at the left."""
        pairs = zip(self.columns, self.widths, strict=True)
        return "".join("r" if c.to_the_right and c.widest_cell <= w else "l" for c, w in pairs)

    def heading(self) -> list[Line]:
        """Return the lines of the headings, which end together."""
        pairs = zip(self.columns, self.widths, strict=True)
        upward = [wrap(column.heading, limit)[::-1] for column, limit in pairs]
        return list(zip_longest(*upward, fillvalue=""))[::-1]

    def row(self, index: int) -> list[Line]:
        """Return the lines of a row."""
        cells = [
            [c.cells[index]] if c.widest_cell <= limit else _wrap_cell(c.cells[index], limit)
            for c, limit in zip(self.columns, self.widths, strict=True)
        ]
        return list(zip_longest(*cells, fillvalue=""))


def fits_unwrapped(columns: Sequence[LatexColumn], page: float) -> bool:
    """Whether the columns fit side by side with the usual gaps, and with one line a row."""
    return sum(column.natural + _USUAL_GAP for column in columns) - _USUAL_GAP <= page


def panels(columns: Sequence[LatexColumn], page: float, keys: int, together: int) -> list[Panel]:
    """Return the fewest panels that are no wider than `page`, as evenly filled as can be.

    The first `keys` columns are repeated in each, and the others stay in runs of `together`.
    """
    repeated = list(columns[:keys])
    runs = [columns[j : j + together] for j in range(keys, len(columns), together)]

    def packed(limit: float) -> list[list[LatexColumn]]:
        filled = [[*repeated, *(runs[0] if runs else ())]]
        for run in runs[1:]:
            if sum(c.narrowest + _TIGHT_GAP for c in (*filled[-1], *run)) - _TIGHT_GAP > limit:
                filled.append([*repeated])
            filled[-1] += run
        return filled

    limit, fewest = page, len(packed(page))
    while 1 < fewest == len(packed(limit - 1)) and limit > 1:
        limit -= 1
    return [_fitted(chosen, page) for chosen in packed(limit)]


def _fitted(columns: Sequence[LatexColumn], page: float) -> Panel:
    """Narrow the widest columns to their `narrowest`, then the gaps, and then the columns again."""
    gaps = max(len(columns) - 1, 1)
    widths = [min(column.natural, page) for column in columns]
    for gap, least in (
        (_USUAL_GAP, [c.narrowest for c in columns]),
        (_TIGHT_GAP, [0] * len(widths)),
    ):
        while sum(widths) + gaps * gap > page and (
            roomy := [j for j in range(len(widths)) if widths[j] > least[j]]
        ):
            j = max(roomy, key=widths.__getitem__)
            widths[j] = max(widths[j] - _STEP, least[j])
    return Panel(columns, widths, min(_USUAL_GAP, (page - sum(widths)) / gaps))


def _wrap_cell(cell: str, limit: float) -> list[str]:
    """Return the lines of a cell. A long number has its digits in groups, one below another."""
    if not (number := _LONG_NUMBER.fullmatch(cell)):
        return wrap(cell, limit)
    lead, digits, power = number.groups()
    first, *groups = re.findall(rf"\d{{1,{_DIGITS_IN_A_GROUP}}}", digits)
    lines = [lead + first]
    for piece in [*groups, *[power] * bool(power)]:
        joined = lines[-1] + r"\;" * piece.isdigit() + piece
        if width(f"${joined}$") <= limit:
            lines[-1] = joined
        else:
            lines.append(rf"\phantom{{{lead}}}{piece}")
    formulas = [f"${line}$" for line in lines]
    return formulas if max(map(width, formulas)) <= limit else wrap(cell, limit)
