"""Log-log plots of errors."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from spectral.arguments import Array
from spectral.figures import new_figure, series_style

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_TICKS = 9
#: Guides have orders in halves below this one, and whole orders above.
_HALVES_BELOW = 1.75
#: Guides keep this factor away from the errors.
_CLEARANCE = 2


class ErrorCurve(NamedTuple):
    """Errors against a size or a cost. Levels `at_floor` are hollow; `order` sets the guides."""

    label: str
    sizes: Array
    errors: Array
    at_floor: Array
    order: float | None = None


def plot_errors(panels: Mapping[str, Sequence[ErrorCurve]], size: str, title: str) -> "Figure":
    """Draw a panel for each kind of error, against N or M and with slope guides."""
    figure, axes = new_figure(1, len(panels), squeeze=False)
    for panel, (name, curves) in zip(axes[0], panels.items(), strict=True):
        _draw(panel, curves)
        _draw_guides(panel, curves)
        ticks = np.unique(np.concatenate([curve.sizes for curve in curves]))
        ticks = ticks[:: 1 + len(ticks) // _MOST_TICKS]
        panel.set(xlabel=size, ylabel=name)
        panel.set_xticks(ticks, map(str, ticks))
        panel.set_xticks([], minor=True)
    figure.suptitle(title)
    return figure


def plot_cost(curves: Sequence[ErrorCurve], cost: str, name: str) -> "Figure":
    """Draw errors against the work that they took."""
    from matplotlib.ticker import LogLocator, NullFormatter

    figure, panel = new_figure()
    _draw(panel, curves)
    panel.set(xlabel=cost, ylabel=name)
    low, high = panel.get_xlim()
    panel.xaxis.set_minor_formatter(NullFormatter())
    if high < 100 * low:
        panel.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        panel.xaxis.set_major_formatter("{x:g}")
    return figure


def _draw(panel: Any, curves: Sequence[ErrorCurve]) -> None:
    for index, curve in enumerate(curves):
        errors, style = np.where(curve.errors > 0, curve.errors, np.nan), series_style(index)
        panel.plot(curve.sizes, errors, label=curve.label, **style)
        if curve.at_floor.any():
            hollow = style | {"linestyle": "none", "markerfacecolor": "white", "markersize": 6}
            panel.plot(curve.sizes[curve.at_floor], errors[curve.at_floor], **hollow)
    if any(np.isfinite(line.get_xydata()).all(axis=1).any() for line in panel.lines):
        panel.set(xscale="log", yscale="log")
    else:
        panel.text(0.5, 0.5, "no errors to draw", ha="center", transform=panel.transAxes)
    panel.legend(fontsize="small")


def _draw_guides(panel: Any, curves: Sequence[ErrorCurve]) -> None:
    """Draw the round order of the steepest curve below all curves, and a lower one above."""
    orders = [curve.order for curve in curves if curve.order is not None and curve.order > 0]
    kept = np.concatenate([~curve.at_floor & (curve.errors > 0) for curve in curves])
    if not orders or not kept.any():
        return
    sizes = np.concatenate([curve.sizes for curve in curves])[kept]
    errors = np.concatenate([curve.errors for curve in curves])[kept]
    steep, flat = _round_order(max(orders)), _round_order(min(orders))
    if flat == steep:
        flat = steep - (0.5 if steep < _HALVES_BELOW else 1) or steep / 2
    ends = np.array([sizes.min(), sizes.max()])
    below = np.min(errors * (sizes / ends[1]) ** steep) / _CLEARANCE
    above = np.max(errors * (sizes / ends[0]) ** flat) * _CLEARANCE
    guides = [(steep, below, ends[1], -11, "right"), (flat, above, ends[0], 6, "left")]
    for slope, height, anchor, lift, side in guides:
        panel.plot(ends, height * (anchor / ends) ** slope, color="0.45", linewidth=0.8)
        where = {"xytext": (0, lift), "textcoords": "offset points", "ha": side}
        panel.annotate(f"order {slope:g}", (anchor, height), color="0.3", size="small", **where)
    panel.margins(y=0.1)


def _round_order(order: float) -> float:
    return max(round(2 * order), 1) / 2 if order < _HALVES_BELOW else float(round(order))
