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
    """Draw each norm against the step, at T and over all times. Hollow markers are at the floor."""
    spans = {"": "error at T", ALL_TIMES: "largest error over all times"}
    shown = [span for span in spans if "max" + span in study.errors]
    figure, panels = new_figure(1, len(shown), squeeze=False)
    for panel, span in zip(panels[0], shown, strict=True):
        for index, (name, label) in enumerate(LATEX_NORMS.items()):
            _draw_norm(panel, study, name + span, label, series_style(index))
        _draw_guides(panel, study, span)
        step = "mean time step T/M" if study.refine == "time" else "space step l/N"
        panel.set(xlabel=step, ylabel=spans[span])
        _finish(panel)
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
    panel.plot(study.steps, errors, label=label, **style)
    if found and found.at_floor.any():
        hollow = style | {"linestyle": "none", "markerfacecolor": "white", "markersize": 6}
        panel.plot(study.steps[found.at_floor], errors[found.at_floor], **hollow)


def _draw_guides(panel: Any, study: Convergence, span: str) -> None:
    """Draw the two slopes of a multiple of 1/2, or of 1 from 2 on, around the observed order."""
    found = study.orders.get("L2" + span)
    if found is None or found.order is None:
        return
    unit = 0.5 if found.order < 1.75 else 1.0
    nearest = max(round(found.order / unit), 1) * unit
    steps, errors = study.steps[~found.at_floor], found.errors[~found.at_floor]
    ends = steps[[0, -1]]
    for slope in (nearest, nearest + unit):
        guide = 0.4 * np.min(errors / (steps / ends[0]) ** nearest) * (ends / ends[0]) ** slope
        panel.plot(ends, guide, color="0.45", linewidth=0.8)
        where = {"xytext": (5, -6), "textcoords": "offset points"}
        panel.annotate(f"slope {slope:g}", (ends[1], guide[1]), color="0.3", size="small", **where)


def _positive(errors: Array) -> Array:
    return np.where(errors > 0, errors, np.nan)


def _finish(panel: Any) -> None:
    from matplotlib.ticker import NullFormatter

    if any(np.isfinite(line.get_xydata()).all(axis=1).any() for line in panel.lines):
        panel.set(xscale="log", yscale="log")
        low, high = panel.get_xlim()
        if np.floor(np.log10(high)) > np.ceil(np.log10(low)):
            panel.xaxis.set_minor_formatter(NullFormatter())
    else:
        panel.text(0.5, 0.5, "no errors to draw", ha="center", transform=panel.transAxes)
    panel.legend(fontsize="small")
