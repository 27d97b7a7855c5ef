"""The paper's four figures. It does not say which α they show, nor which draw of the noise."""

from typing import TYPE_CHECKING, Any

import numpy as np

from fdm import Run
from spectral.arguments import Array
from spectral.figures import new_figure, series_style
from verify.published.setting import exact_data_fit, exact_solution, exact_states, noisy_data_fit

if TYPE_CHECKING:
    from matplotlib.figure import Figure

ALPHAS = (0.1, 0.5, 0.9)
LEVELS = (0.01, 0.03, 0.05)
NOISY_ALPHA, SEED = 0.5, 0


def profiles() -> "Figure":
    """Figure 1: exact and reconstructed initial and final states."""
    figure, panels = new_figure(3, 2, size=(8, 7.5))
    for alpha, (initial, final) in zip(ALPHAS, panels, strict=True):
        fit, (u0, psi) = exact_data_fit(alpha, 50), exact_states(50)
        _compare(initial, fit.x, u0, fit.u0, "$u_0$", rf"Initial state, $\alpha$ = {alpha}")
        _compare(final, fit.x, psi, fit.psi, r"$\psi$", rf"Final state, $\alpha$ = {alpha}")
    figure.suptitle("Figure 1: reconstruction from exact data, $N = M = 50$")
    return figure


def surfaces() -> "Figure":
    """Figure 2: the exact and the reconstructed u(x, t), and the error."""
    figure, panels = new_figure(3, 3, size=(11, 10), subplot_kw={"projection": "3d"})
    for alpha, (left, centre, right) in zip(ALPHAS, panels, strict=True):
        run = exact_data_fit(alpha, 200).trajectory()
        exact = exact_solution(alpha, run.x, run.t[:, None])
        _surface(left, run, exact, "$u$", rf"Exact, $\alpha$ = {alpha}")
        _surface(centre, run, run.u, "$u$", rf"Reconstructed, $\alpha$ = {alpha}")
        error = 1e3 * np.abs(run.u - exact)
        _surface(right, run, error, r"error $\times 10^3$", rf"Absolute error, $\alpha$ = {alpha}")
    figure.suptitle("Figure 2: $u(x, t)$ from exact data, $N = M = 200$")
    return figure


def noisy_profiles() -> "Figure":
    """Figure 3: initial states reconstructed from noisy data."""
    figure, panels = new_figure(3, 1, size=(6.5, 7.5), sharey=True)
    for level, axes in zip(LEVELS, panels, strict=True):
        fit = noisy_data_fit(NOISY_ALPHA, level, SEED)
        exact = exact_solution(NOISY_ALPHA, fit.x, 0)
        _compare(axes, fit.x, exact, fit.u0, "$u_0$", rf"$\delta$ = {level:.0%}")
    figure.suptitle(rf"Figure 3: $u_0$ from noisy data, $\alpha$ = {NOISY_ALPHA}, seed {SEED}")
    return figure


def noisy_surfaces() -> "Figure":
    """Figure 4: u(x, t) reconstructed from noisy data."""
    figure, panels = new_figure(1, 3, size=(11, 3.9), subplot_kw={"projection": "3d"})
    for level, axes in zip(LEVELS, panels, strict=True):
        run = noisy_data_fit(NOISY_ALPHA, level, SEED).trajectory()
        _surface(axes, run, run.u, "$u$", rf"$\delta$ = {level:.0%}")
    figure.suptitle(rf"Figure 4: $u(x, t)$ from noisy data, $\alpha$ = {NOISY_ALPHA}, seed {SEED}")
    return figure


FIGURES = (profiles, surfaces, noisy_profiles, noisy_surfaces)


def _compare(axes: Any, x: Array, exact: Array, found: Array, name: str, title: str) -> None:
    axes.plot(x, exact, label="exact", **series_style(0, markers=False))
    axes.plot(x, found, label="reconstructed", **series_style(1) | {"markersize": 2.5, "lw": 0.8})
    axes.set(xlabel="$x$", ylabel=name, title=title)
    axes.legend(loc="lower center", fontsize="small")


def _surface(axes: Any, run: Run, values: Array, name: str, title: str) -> None:
    # Every node of a noisy run is drawn: thinning would hide the noise.
    mesh = {"rcount": 25, "ccount": 101, "linewidth": 0, "antialiased": False, "rasterized": True}
    axes.plot_surface(*np.meshgrid(run.x, run.t), values, cmap="viridis", **mesh)
    axes.set(xlabel="$x$", ylabel="$t$", zlabel=name, xticks=[0, 0.5, 1], yticks=[0, 0.5, 1])
    axes.set_title(title, y=0.98)
    axes.set_box_aspect(None, zoom=0.85)
    # The layout does not see the label of a third axis, so leave room for it.
    axes.set_facecolor("none")
    axes.figure.get_layout_engine().set(rect=(0, 0, 0.97, 1))
