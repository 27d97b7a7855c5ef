"""The figure of a check: A_k(t) against its bounds, and the convergence of the scheme."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from spectral.errors import best_effort
from spectral.figures import new_figure, series_style
from verify.claims.evidence import Evidence
from verify.claims.refinement import ORDERS, ErrorSeries
from verify.claims.verdict import mode_number

#: An A that falls below this would merge with its bounds on a linear axis.
_LEAST_ON_LINEAR_AXIS = 0.02
_MOST_TICKS = 7
_DIRECTIONS = {
    "M": ("Convergence in time", "time steps $M$"),
    "N": ("Convergence in space", "intervals $N$"),
}


def draw_report(evidence: Evidence, series: Sequence[ErrorSeries]) -> Figure:
    """Return a figure with the bounds in its first row and the series, if any, in a second."""
    figure, axes = new_figure(2 if series else 1, 2, squeeze=False)
    _draw_decay(axes[0, 0], evidence)
    _draw_gap(axes[0, 1], evidence)
    for panel, refined in zip(axes[1:].ravel(), _DIRECTIONS, strict=False):
        _draw_convergence(panel, refined, [one for one in series if one.refined == refined])
    return figure


def _draw_decay(panel: Any, evidence: Evidence) -> None:
    problem = evidence.problem
    t = problem.T * np.linspace(0, 1, 121) ** 2
    modes = best_effort(evidence.final.at, t)
    for index, column in enumerate((0, 1, 3)):
        label = f"$A_k$, $k = {mode_number(modes.k[column])}$"
        panel.plot(t, modes.A[:, column], label=label, **series_style(index, markers=False))
    if not problem.subdiffusion:
        panel.plot(t, modes.E, color="black", linewidth=0.8, label=r"$E = \exp(-\int 1/\mu)$")
        panel.plot(t, np.exp(-t / problem.mu_min), ":", color="0.3", label=r"$\exp(-t/\mu_0)$")
    least = modes.A[:, :4].min()
    if 0 < least < _LEAST_ON_LINEAR_AXIS:
        panel.set(yscale="log", ylim=(least / 100, 2))
    panel.set(title="$A_k(t)$ and its lower bounds", xlabel="time $t$", ylabel="$A_k(t)$")
    panel.legend(fontsize="small")


def _draw_gap(panel: Any, evidence: Evidence) -> None:
    modes = evidence.final
    panel.loglog(modes.eigenvalues, modes.gap, label="gap", **series_style(0))
    panel.loglog(modes.eigenvalues, modes.gap_error, label="its error estimate", **series_style(1))
    panel.set(title="Room above the bound", xlabel=r"eigenvalue $\lambda_k$")
    panel.set_ylabel("$A_k(T) - E(T)$")
    panel.legend(fontsize="small")


def _draw_convergence(panel: Any, refined: str, series: list[ErrorSeries]) -> None:
    (title, xlabel), order = _DIRECTIONS[refined], ORDERS[refined]
    drawn = [one for one in series if one.errors.all()]
    if not drawn:
        panel.set_visible(False)
        return
    for index, one in enumerate(drawn):
        label = one.label.replace("F_h", "eigenvalues of $F_h$").replace("g_h", "$g_h$")
        panel.loglog(one.sizes, one.errors, label=label, **series_style(index))
    lowest = min(drawn, key=lambda one: one.errors[0])
    guide = lowest.errors[0] / 3 * (lowest.sizes[0] / lowest.sizes) ** order
    panel.loglog(lowest.sizes, guide, ":", color="0.3", label=f"order {order}")
    least, most = min(one.sizes[0] for one in drawn), max(one.sizes[-1] for one in drawn)
    doublings = least * 2 ** np.arange(round(np.log2(most / least)) + 1)
    ticks = doublings[:: 1 + len(doublings) // _MOST_TICKS]
    panel.set_xticks(ticks, labels=[str(size) for size in ticks])
    panel.set_xticks([], minor=True)
    panel.set(title=title, xlabel=xlabel, ylabel="relative error at $T$")
    panel.legend(fontsize="small")
