"""Saving a figure. `spectral.figures` makes them."""

import io
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

from spectral.arguments import one_of
from verify.files.text import PathLike
from verify.files.writing import check_target, write_atomically

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FIGURE_FORMATS = (".png", ".pdf", ".svg")


def check_figure_target(path: PathLike, *, inputs: Iterable[PathLike | None] = ()) -> Path:
    """Return `path` if a figure can be saved there; call it before long work."""
    target = check_target(path, inputs=inputs)
    one_of(f"the extension of {target}", target.suffix.lower(), FIGURE_FORMATS)
    return target


def save_figure(
    figure: "Figure", path: PathLike, *, inputs: Iterable[PathLike | None] = ()
) -> Path:
    """Write a figure as PNG, PDF or SVG, by the extension of `path`."""
    target, image = check_figure_target(path, inputs=inputs), io.BytesIO()
    figure.savefig(image, format=target.suffix.lower()[1:], dpi=150)
    return write_atomically(target, image.getvalue())
