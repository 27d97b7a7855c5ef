"""The picture of a reconstruction: data and fit, residual, u₀, and the choice of λ."""

from typing import TYPE_CHECKING, Any

import numpy as np

from fdm import Reconstruction
from spectral.data.function import Function
from spectral.figures import COLORS, new_figure, series_style
from spectral.formula import parse
from verify.backward.trust import require_fit
from verify.files.data import Profile

if TYPE_CHECKING:
    from matplotlib.figure import Figure

#: More points than this are drawn as pixels, which keeps a PDF or SVG file small.
_MAX_VECTOR_POINTS = 3000


def plot_reconstruction(
    fit: Reconstruction, *, data: Profile | None = None, exact: Any = None
) -> "Figure":
    """Draw the data with their fit, u₀ with its noise band, the residual and the choice of λ.

    Parameters
    ----------
    fit
        The result of `fdm.reconstruct`.
    data
        The result of `read_data` that `fit` was made from, to draw the file's own points.
    exact
        The true initial state, as a formula in x or a callable, to draw beside u₀.
    """
    require_fit(fit, data)
    figure, ((final, initial), (residual, choice)) = new_figure(2, 2)
    x, measured = (data.measured_x, data.measured) if data else (fit.x, fit.data)
    dots = {"color": "0.35", "markersize": 3, "rasterized": len(x) > _MAX_VECTOR_POINTS}
    final.plot(x, measured, ".", label="data", **dots)
    final.plot(fit.x, fit.psi, label="fit", **series_style(0, markers=False))
    final.set(title="Final state", xlabel="$x$", ylabel=r"$\psi$")
    residual.plot(fit.x[1:-1], (fit.data - fit.psi)[1:-1], ".", label="data − fit", **dots)
    twice = 2 * fit.noise
    residual.hlines([-twice, twice], 0, fit.x[-1], COLORS[1], "--", label="± 2 × noise")
    residual.set(title="Residual", xlabel="$x$", ylabel=r"$\psi$ − fit")
    residual.margins(y=0.25)
    _draw_initial(initial, fit, exact)
    _draw_choice(choice, fit)
    residual.legend(loc="upper center", ncols=2, fontsize="small")
    for axes in (final, initial):
        axes.legend(loc="best" if len(x) <= _MAX_VECTOR_POINTS else "upper right", fontsize="small")
    return figure


def _draw_initial(axes: Any, fit: Reconstruction, exact: Any) -> None:
    low, high, many = fit.u0 - fit.band, fit.u0 + fit.band, len(fit.x) > _MAX_VECTOR_POINTS
    axes.plot(fit.x, fit.u0, label="reconstruction", **series_style(0, markers=False))
    axes.fill_between(fit.x, low, high, alpha=0.25, lw=0, label="95% noise band", rasterized=many)
    if exact is not None:
        true = Function("exact", exact, ("x",), {"l": parse("l", repr(float(fit.x[-1])), ())})(
            fit.x
        )
        axes.plot(fit.x, true, label="exact", **series_style(1, markers=False))
    axes.set(title="Initial state", xlabel="$x$", ylabel="$u_0$")


def _draw_choice(axes: Any, fit: Reconstruction) -> None:
    curve = fit.curve
    if curve is None:
        axes.set_axis_off()
        axes.text(0.5, 0.5, r"$u_0 = 0$: there is no $\lambda$ to choose", ha="center")
        return
    if curve.rule in ("given", "lcurve"):
        across, up = curve.residual, curve.norm
        penalised = f"derivative {curve.penalty} of $u_0$" if curve.penalty else "$u_0$"
        axes.set(xlabel="norm of the residual", ylabel=f"norm of {penalised}")
    else:
        across, up = curve.regularization, curve.score
        axes.set(xlabel=r"$\lambda$", ylabel=curve.label)
    shown = (across > 0) & (up > 0) & np.isfinite(across * up)
    name = "L-curve" if curve.rule in ("given", "lcurve") else f"rule “{curve.rule}”"
    axes.loglog(across[shown], up[shown], label=name, **series_style(0, markers=False))
    axes.locator_params(axis="x", numticks=6)
    if curve.target:
        axes.axhline(curve.target, color="0.35", linestyle=":", label="noise")
    if curve.chosen is not None:
        axes.plot(across[curve.chosen], up[curve.chosen], "o", color=COLORS[1], label="in use")
    outcome = rf"$\lambda$ = {fit.regularization:.3g}"
    axes.set_title(
        f"Parameter: {outcome}" if curve.rule == fit.rule else f"No answer; “auto”: {outcome}"
    )
    axes.legend(fontsize="small")
