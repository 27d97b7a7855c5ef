"""Writing a study, or several side by side, in the format that a file name asks for."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from spectral.arguments import one_of
from verify.display.figures import FIGURE_FORMATS, save_figure
from verify.display.json_text import to_json
from verify.display.table import Column, Table, Tabular
from verify.files.text import PathLike
from verify.files.writing import check_target, write_atomically

if TYPE_CHECKING:
    from matplotlib.figure import Figure

#: The method of a table that writes each format.
_TEXT_FORMATS = {".txt": "text", ".md": "markdown", ".csv": "csv", ".tex": "latex"}
_FORMATS = (*_TEXT_FORMATS, ".json", *FIGURE_FORMATS)


class ErrorTable(Table):
    """A table with `verdicts` above its notes, except in LaTeX, which goes into an article."""

    def __init__(
        self,
        columns: Mapping[Column, Sequence[Any]],
        title: str,
        verdicts: list[str],
        notes: list[str],
    ) -> None:
        rows = zip(*columns.values(), strict=True)
        super().__init__(columns, rows, title=title, notes=[*verdicts, *notes])
        self._for_article = Table(self.columns, self.rows, title=title, notes=notes)

    def latex(self) -> str:
        """Return a `table` environment that needs only the booktabs package."""
        return self._for_article.latex()


class ErrorRecord(Tabular):
    """Mixin: a record with `table(brief=)` and `plot()` can be saved."""

    def table(self, *, brief: bool = False) -> Table:
        """Return the errors and orders."""
        raise NotImplementedError

    def plot(self) -> "Figure":
        """Return a log-log plot of the errors."""
        raise NotImplementedError

    def save(self, path: PathLike, *, inputs: Iterable[PathLike] = ()) -> Path:
        """Write the table (.txt, .md, .csv, or brief as .tex), the record (.json) or the plot.

        The file is never one of `inputs`.
        """
        suffix = check_study_target(path, inputs)
        if suffix in _TEXT_FORMATS:
            table = self.table(brief=suffix == ".tex")
            return write_atomically(path, getattr(table, _TEXT_FORMATS[suffix])().rstrip() + "\n")
        if suffix == ".json":
            return write_atomically(path, to_json(self) + "\n")
        return save_figure(self.plot(), path)


def check_study_target(path: PathLike, inputs: Iterable[PathLike]) -> str:
    """Return the extension of `path`, if a study can be saved there."""
    target = check_target(path, inputs=inputs)
    return one_of(f"the extension of {target}", target.suffix.lower(), _FORMATS)
