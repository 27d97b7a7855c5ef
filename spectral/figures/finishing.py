"""The last step of every plot: curves that coincide become differences, and legends go below.

Both lie under their panel and the figure grows to hold them, so neither can cover a curve.
"""

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from spectral.arguments import Array
from spectral.figures.style import GUIDE, add_grid

if TYPE_CHECKING:
    from matplotlib.figure import Figure

#: Curves coincide if they are nowhere further apart than this fraction of the panel's height,
#: which is about the width of two lines.
COINCIDING = 0.015
#: In inches: the strip of differences, the space above it, and the ticks and label of an x axis.
_STRIP, _ABOVE_STRIP, _X_AXIS = 0.95, 0.12, 0.5
_LEGEND: dict[str, Any] = {
    "loc": "upper center",
    "fontsize": "small",
    "frameon": False,
    "borderaxespad": 0,
    "columnspacing": 1.2,
}
_MOST_COLUMNS = 4
#: In inches: what the ticks and label of a y axis take from the width of a panel.
_Y_AXIS = 0.8


def finish(figure: "Figure") -> "Figure":
    """Return `figure` with the differences and the legend of each panel beneath that panel."""
    below: dict[int, float] = {}
    widths = [0.0]
    for panel in figure.axes:
        if (place := panel.get_subplotspec()) is None or not panel.get_legend_handles_labels()[0]:
            continue
        columns = place.get_gridspec().ncols
        strip = _draw_differences(panel)
        depth = 0.0 if strip is None else _STRIP + _ABOVE_STRIP
        room = figure.get_figwidth() / columns - _Y_AXIS
        width, height = _add_legend(panel, strip, depth + _X_AXIS, room)
        row = place.rowspan.start
        below[row] = max(below.get(row, 0), depth + height)
        widths.append((width + _Y_AXIS) * columns)
    figure.set_size_inches(
        max(figure.get_figwidth(), *widths), figure.get_figheight() + sum(below.values())
    )
    return figure


def curves_of(panel: Any) -> list[Any]:
    """Return the labelled lines of a panel, without guides and without mere points."""
    return [
        line
        for line in panel.lines
        if not line.get_label().startswith("_")
        and line.get_linestyle() != "None"
        and line.get_zorder() > GUIDE["zorder"]
    ]


def _heights_at(line: Any, x: Array) -> Array | None:
    """Return the values of a line at `x`, or None unless it has a point at each."""
    known = dict(line.get_xydata().tolist())
    return np.array([known[point] for point in x]) if known.keys() >= set(x) else None


def _coincides(panel: Any, line: Any, other: Any) -> bool:
    x, y = line.get_xydata().T
    base = _heights_at(other, x)
    if base is None or (np.isnan(base) != np.isnan(y)).any() or np.isnan(y).all():
        return False
    scaled = panel.yaxis.get_transform().transform
    height = np.ptp(scaled(np.array(panel.get_ylim())))
    return bool(np.nanmax(np.abs(scaled(y) - scaled(base))) <= COINCIDING * height)


def _draw_differences(panel: Any) -> Any:
    """Move each curve that an earlier one would hide to a strip; return the strip, if any."""
    kept: list[Any] = []
    strip, is_log = None, panel.get_yscale() == "log"
    names = {line: line.get_label() for line in curves_of(panel)}
    for line, name in names.items():
        other = next((other for other in kept if _coincides(panel, line, other)), None)
        if other is None:
            kept.append(line)
            continue
        line.remove()
        x, y = line.get_xydata().T
        base = _heights_at(other, x)
        difference = y / base - 1 if is_log else y - base
        if not np.nan_to_num(difference).any():
            other.set_label(f"{other.get_label()}\n{name} (equal)")
            continue
        strip = strip or _new_strip(panel, "ratio − 1" if is_log else "difference")
        first, second = (f"({n})" if " " in n else n for n in (name, names[other]))
        style = ("color", "linestyle", "marker", "markersize")
        strip.plot(
            x,
            difference,
            label=f"{first} / {second} − 1" if is_log else f"{first} − {second}",
            **{key: getattr(line, f"get_{key}")() for key in style},
        )
    return strip


def _inches_below(panel: Any) -> Any:
    """Return the transform that takes x across the panel, and y in inches from its lower edge."""
    from matplotlib.transforms import ScaledTranslation, blended_transform_factory

    inches = panel.figure.dpi_scale_trans + ScaledTranslation(0, 0, panel.transAxes)
    return blended_transform_factory(panel.transAxes, inches)


def _new_strip(panel: Any, name: str) -> Any:
    bounds = (0, -_STRIP - _ABOVE_STRIP, 1, _STRIP)
    strip = panel.inset_axes(bounds, transform=_inches_below(panel), sharex=panel)
    add_grid(strip)
    strip.set(xlabel=panel.get_xlabel(), ylabel=name)
    strip.yaxis.set_major_formatter("{x:.3g}")
    strip.axhline(0, **GUIDE)
    panel.set_xlabel("")
    panel.tick_params(which="both", labelbottom=False)
    return strip


def _add_legend(panel: Any, strip: Any, depth: float, room: float) -> tuple[float, float]:
    """Add a legend in as many columns as fit into `room`; return its size. All are in inches."""
    handles = [h for axes in (panel, strip) if axes for h in axes.get_legend_handles_labels()[0]]
    place = {"bbox_to_anchor": (0.5, -depth), "bbox_transform": _inches_below(panel)}
    for columns in range(min(len(handles), _MOST_COLUMNS), 0, -1):
        rows = math.ceil(len(handles) / columns)
        legend = panel.legend(
            handles=handles, ncols=math.ceil(len(handles) / rows), **place, **_LEGEND
        )
        width, height = legend.get_window_extent().size / panel.figure.dpi
        if width <= room:
            break
    return width, height
