"""Plots of convergence studies."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from spectral import InputError
from spectral.arguments import Array, brief, one_of
from verify.display.figures import new_figure, series_style
from verify.judge.nodal import ALL_TIMES
from verify.judge.record import LATEX_NORMS, Convergence

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def plot_errors(study: Convergence) -> "Figure":
    """Draw each norm against M or N, at T and over all times. Hollow markers are at the floor."""
    spans = {"": "error at T", ALL_TIMES: "largest error over all times"}
    shown = [span for span in spans if "max" + span in study.errors]
    figure, panels = new_figure(1, len(shown), squeeze=False)
    for panel, span in zip(panels[0], shown, strict=True):
        for index, (name, label) in enumerate(LATEX_NORMS.items()):
            _draw_norm(panel, study, name + span, label, series_style(index))
        _draw_guides(panel, study, span)
        size = "time steps M" if study.refine == "time" else "space intervals N"
        panel.set(xlabel=size, ylabel=spans[span])
        _finish(panel)
        ticks = _sizes(study)[:: 1 + len(study.steps) // 9]
        panel.set_xticks(ticks, map(str, ticks))
        panel.set_xticks([], minor=True)
    direction = "space and time" if study.refine == "both" else study.refine
    figure.suptitle(f"Refinement in {direction}: {study.verdict}")
    return figure


def plot_work_precision(studies: Mapping[str, Convergence], *, work: str = "seconds") -> "Figure":
    """Draw the total maximum error at T against the work, for several schemes.

    Parameters
    ----------
    studies
        Results of `convergence`, by the name for the legend; best made with refine="both".
    work
        "seconds" for the wall time of each run, or "unknowns" for its nodes times its steps.
    """
    one_of("work", work, ("seconds", "unknowns"))
    if not (
        isinstance(studies, Mapping)
        and studies
        and all(isinstance(study, Convergence) for study in studies.values())
    ):
        raise InputError(f"studies must map names to results of convergence; got {brief(studies)}")
    figure, panel = new_figure()
    for index, (name, study) in enumerate(studies.items()):
        unknowns = study.M * study.N.astype(float) ** len(study.problem.sides)
        cost = study.seconds if work == "seconds" else unknowns
        # The name is text, not mathematics; and a leading underscore would hide it.
        label = str(name).replace("$", r"\$").replace("_", "\u200b_", str(name).startswith("_"))
        panel.plot(cost, _positive(study.total["max"]), label=label, **series_style(index))
    cost_label = "wall time (s)" if work == "seconds" else "nodes × steps"
    panel.set(xlabel=cost_label, ylabel="maximum error at T")
    _finish(panel)
    return figure


def _draw_norm(panel: Any, study: Convergence, name: str, label: str, style: Any) -> None:
    errors, found = _positive(study.errors[name]), study.orders.get(name)
    if found and found.order is not None:
        label += f", order {found.order:.2f}"
    panel.plot(_sizes(study), errors, label=label, **style)
    if found and found.at_floor.any():
        hollow = style | {"linestyle": "none", "markerfacecolor": "white", "markersize": 6}
        panel.plot(_sizes(study)[found.at_floor], errors[found.at_floor], **hollow)


def _draw_guides(panel: Any, study: Convergence, span: str) -> None:
    """Draw the round order that is nearest to the observed one, and the round order below it."""
    found = study.orders.get("L2" + span)
    if found is None or found.order is None:
        return
    unit = 0.5 if found.order < 1.75 else 1.0
    nearest = max(round(found.order / unit), 1) * unit
    sizes, errors = _sizes(study)[~found.at_floor], found.errors[~found.at_floor]
    ends = sizes[[0, -1]]
    last = 0.5 * np.min(errors * (sizes / ends[1]) ** nearest)
    first = 2 * np.max(study.errors["H1" + span][~found.at_floor])
    lower = nearest - unit or nearest / 2
    guides = [(nearest, last, ends[1], -11, "right"), (lower, first, ends[0], 6, "left")]
    for slope, height, anchor, lift, side in guides:
        guide = height * (anchor / ends) ** slope
        panel.plot(ends, guide, color="0.45", linewidth=0.8)
        where = {"xytext": (0, lift), "textcoords": "offset points", "ha": side}
        panel.annotate(f"order {slope:g}", (anchor, height), color="0.3", size="small", **where)
    panel.margins(y=0.1)


def _sizes(study: Convergence) -> Array:
    return study.M if study.refine == "time" else study.N


def _positive(errors: Array) -> Array:
    return np.where(errors > 0, errors, np.nan)


def _finish(panel: Any) -> None:
    from matplotlib.ticker import LogLocator, NullFormatter

    if any(np.isfinite(line.get_xydata()).all(axis=1).any() for line in panel.lines):
        panel.set(xscale="log", yscale="log")
        low, high = panel.get_xlim()
        panel.xaxis.set_minor_formatter(NullFormatter())
        if high < 100 * low:
            panel.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
            panel.xaxis.set_major_formatter("{x:g}")
    else:
        panel.text(0.5, 0.5, "no errors to draw", ha="center", transform=panel.transAxes)
    panel.legend(fontsize="small")
