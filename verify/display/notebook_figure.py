"""Kept apart from `figures`, so that matplotlib loads only when something is drawn."""

import io

from matplotlib.figure import Figure
from PIL import Image


class NotebookFigure(Figure):
    """A figure that Jupyter shows even if pyplot was never imported."""

    def _repr_png_(self) -> bytes:
        drawn, stored = io.BytesIO(), io.BytesIO()
        self.savefig(drawn, format="png", dpi=90)
        # A palette makes the stored notebook a third of the size.
        Image.open(drawn).convert("RGB").quantize(method=Image.Quantize.FASTOCTREE).save(
            stored, "png"
        )
        return stored.getvalue()
