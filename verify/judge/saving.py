"""Writing a study, or several side by side, in the format that a file name asks for."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from spectral.problem import Problem
from verify.display.figures import FIGURE_FORMATS, save_figure
from verify.display.json_text import to_json
from verify.display.latex import Typeset, check_captioned
from verify.display.table import Column, Table, Tabular
from verify.files.text import PathLike
from verify.files.writing import check_format, write_atomically

if TYPE_CHECKING:
    from matplotlib.figure import Figure

#: The method of a table that writes each format.
_TEXT_FORMATS = {".txt": "text", ".md": "markdown", ".csv": "csv"}
STUDY_FORMATS = (*_TEXT_FORMATS, ".tex", ".json", *FIGURE_FORMATS)


def error_table(
    columns: Mapping[Column, Sequence[Any]],
    problems: list[Problem],
    title: str,
    verdicts: list[str],
    notes: list[str],
) -> Table:
    """Return a table of sizes, and then of errors with their orders.

    The `verdicts` stand above the notes, except in LaTeX, which goes into an article.
    """
    return Table(
        columns,
        zip(*columns.values(), strict=True),
        title=title,
        notes=[*map(Typeset, verdicts), *notes],
        problems=problems,
        has_symbols=True,
        keys=sum(not column.format for column in columns),
        together=2,
    )


class ErrorRecord(Tabular):
    """Mixin: a record with `table(brief=)` and `plot()` can be saved."""

    def table(self, *, brief: bool = False) -> Table:
        """Return the errors and orders."""
        raise NotImplementedError

    def plot(self) -> "Figure":
        """Return a log-log plot of the errors."""
        raise NotImplementedError

    def save(
        self,
        path: PathLike,
        *,
        caption: str | None = None,
        label: str | None = None,
        inputs: Iterable[PathLike] = (),
    ) -> Path:
        """Write the table (.txt, .md, .csv, or brief as .tex), the record (.json) or the plot.

        A .tex file takes a `caption` and a `label`. The file is never one of `inputs`.
        """
        suffix = check_format(path, STUDY_FORMATS, inputs)
        check_captioned(path, caption, label)
        if suffix == ".tex":
            return write_atomically(
                path, self.table(brief=True).latex(caption=caption, label=label)
            )
        if suffix in _TEXT_FORMATS:
            text = getattr(self.table(), _TEXT_FORMATS[suffix])()
            return write_atomically(path, text.rstrip() + "\n")
        if suffix == ".json":
            return write_atomically(path, to_json(self) + "\n")
        return save_figure(self.plot(), path)
