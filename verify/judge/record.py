"""The record of a convergence study, and its tables."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from spectral import Problem
from spectral.arguments import Array, one_of
from verify.display.figures import save_figure
from verify.display.json_text import to_json
from verify.display.table import Column, Table, Tabular
from verify.files.text import PathLike
from verify.files.writing import check_target, write_atomically
from verify.judge.limit import LimitCheck
from verify.judge.nodal import ALL_TIMES, NORMS
from verify.judge.orders import ObservedOrder, order_cells
from verify.judge.runs import Level
from verify.judge.trend import Verdict

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_TEXT_FORMATS = {".txt": Table.text, ".md": Table.markdown, ".csv": Table.csv, ".tex": Table.latex}
FORMATS = (*_TEXT_FORMATS, ".json", ".png", ".pdf", ".svg")
LATEX_NORMS = {"max": r"$L^\infty$", "L2": "$L^2$", "H1": "$H^1$"}


@dataclass(frozen=True, eq=False, repr=False)
class Convergence(Tabular):
    """The errors and orders of a scheme, with a verdict. Arrays have an entry per level.

    It prints as a table; `table()` gives Markdown, CSV and LaTeX too.

    Attributes
    ----------
    verdict, reason
        "converging", "exact", "pre-asymptotic" or "not converging", and why.
    N, M, steps, seconds
        The levels that ran, from coarse to fine; T/M or l/N; the scheme's wall time.
    errors, orders
        By norm: the errors without that of the fixed direction, and their `ObservedOrder`.
    total, reference_error
        For "max" and "max-all": the errors with nothing removed, and the reference's own.
    held_error
        The size at T of the fixed direction's error; None if nothing was removed.
    limit
        The test of the extrapolated limit: `.status`, `.reason`, `.gap` and `.uncertainty`.
    failures
        Why the scheme failed, by (N, M).
    """

    problem: Problem
    refine: str
    norm: str
    verdict: Verdict
    reason: str
    N: Array
    M: Array
    steps: Array
    errors: dict[str, Array]
    orders: dict[str, ObservedOrder]
    total: dict[str, Array]
    reference_error: dict[str, Array]
    held_error: float | None
    limit: LimitCheck
    seconds: Array
    failures: dict[Level, str] = field(default_factory=dict)

    @property
    def ok(self) -> bool:
        """Whether the verdict is "converging" or "exact"."""
        return self.verdict in ("converging", "exact")

    @property
    def order(self) -> float | None:
        """The fitted order in the norm that decides; None if there is none."""
        return self.orders[self.norm].order if self.norm in self.orders else None

    def table(self, *, brief: bool = False) -> Table:
        """Return the errors and orders, at T and then over all times.

        The `brief` table fits the page of an article: it leaves out the total error, and moves
        the reference's error to a note.
        """
        columns = [Column("time", "$t$"), Column("N", "$N$"), Column("M", "$M$")]
        for name, latex in LATEX_NORMS.items():
            columns.append(Column(f"{name} error", f"{latex} error", ".2e" if brief else ".3e"))
            columns.append(Column(f"{name} order", "order", ".2f"))
        if not brief:
            columns += [Column("total", format=".2e"), Column("reference", "ref.", ".0e")]
        rows = [row[: len(columns)] for span in ("", ALL_TIMES) for row in self._rows(span)]
        direction = "space and time" if self.refine == "both" else self.refine
        title = f"Convergence in {direction}, α = {self.problem.alpha:g}"
        return Table(columns, rows, title=title, notes=self._notes(brief))

    def as_dict(self) -> dict[str, Any]:
        """Return all that is reproducible, which leaves out `seconds`."""
        apart = ("limit", "seconds", "failures")
        return {
            "ok": self.ok,
            "order": self.order,
            **{name: value for name, value in vars(self).items() if name not in apart},
            "limit": self.limit._asdict(),
            "failures": [{**at._asdict(), "reason": why} for at, why in self.failures.items()],
        }

    def plot(self) -> "Figure":
        """Return a log-log plot of the errors, with slope guides."""
        from verify.judge.plots import plot_errors

        return plot_errors(self)

    def save(self, path: PathLike, *, inputs: Iterable[PathLike] = ()) -> Path:
        """Write the table (.txt, .md, .csv, or brief as .tex), the record (.json) or the plot.

        The file is never one of `inputs`.
        """
        suffix = check_study_target(path, inputs)
        if suffix in _TEXT_FORMATS:
            table = self.table(brief=suffix == ".tex")
            return write_atomically(path, _TEXT_FORMATS[suffix](table).rstrip() + "\n")
        if suffix == ".json":
            return write_atomically(path, to_json(self) + "\n")
        return save_figure(self.plot(), path)

    def __repr__(self) -> str:
        return f"Convergence(refine={self.refine!r}, verdict={self.verdict!r}, order={self.order})"

    def _rows(self, span: str) -> Iterator[tuple[Any, ...]]:
        if "max" + span not in self.errors:
            return
        count = len(self.steps)
        cells: list[Any] = [["all" if span else "T"] * count, self.N, self.M]
        for name in (norm + span for norm in NORMS):
            cells += [self.errors[name], order_cells(self.orders[name]) if count > 1 else [None]]
        cells += [self.total["max" + span], self.reference_error["max" + span]]
        yield from zip(*cells, strict=False)

    def _notes(self, brief: bool) -> Iterator[str]:
        yield f"{self.verdict.capitalize()} ({self.norm} norm). {self.reason}"
        yield from (f"Failed at {at}: {why}" for at, why in list(self.failures.items())[1:])
        if self.limit.reason != self.reason and not self.failures:
            yield self.limit.reason
        if self.held_error is not None:
            held = f"N = {self.N[0]}" if self.refine == "time" else f"M = {self.M[0]}"
            ending = "." if brief else "; 'total' is the maximum error with it."
            yield f"The error of the fixed {held}, {self.held_error:.1e} at T, is removed{ending}"
        if brief:
            largest = max(errors.max(initial=0) for errors in self.reference_error.values())
            yield f"The estimated error of the reference is {largest:.0e}."


def check_study_target(path: PathLike, inputs: Iterable[PathLike]) -> str:
    """Return the extension of `path`, if a study can be saved there."""
    target = check_target(path, inputs=inputs)
    return one_of(f"the extension of {target}", target.suffix.lower(), FORMATS)
