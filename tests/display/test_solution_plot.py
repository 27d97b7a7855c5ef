"""The picture of u, against solutions in closed form."""

import numpy as np
import pytest

import spectral
from spectral import InputError, Problem


def heat(**keywords):
    return spectral.solve(Problem(alpha=1, mu=0, T=0.1, **keywords), rtol=1e-7)


@pytest.mark.parametrize(("keywords", "rate"), [({}, 0), ({"nonlinear": "u"}, 1)])
def test_an_interval_has_curves_and_their_error(keywords, rate):
    values, errors = heat(initial="sin(pi*x)", origin=1, **keywords).plot().axes
    x, estimate = errors.lines[0].get_data()
    assert (x[0], x[-1], errors.get_yscale()) == (1, 2, "log")
    for line, t in zip(values.lines, np.linspace(0, 0.1, 5), strict=True):
        assert line.get_label() == f"$t$ = {t:.6g}"
        exact = np.exp((rate - np.pi**2) * t) * np.sin(np.pi * x)
        assert np.all(np.abs(line.get_ydata() - exact) <= estimate + 1e-15)
    assert 0 < estimate.max() < 1e-7


def test_a_point_is_followed_in_time():
    [line] = heat(initial="sin(pi*x)").plot(x=0.5).axes[0].lines
    t, u = line.get_data()
    assert t[-1] == 0.1
    assert u == pytest.approx(np.exp(-(np.pi**2) * t), abs=1e-7)


@pytest.mark.parametrize("box", [{}, {"height": 1}])
def test_maps_share_a_scale(box):
    initial = "sin(pi*x)*sin(pi*y/2)" + "*sin(pi*z)" * len(box)
    figure = heat(initial=initial, width=2, **box).plot(y=np.linspace(2, 0, 9), t=[0, 0.1])
    first, last = (panel.collections[0] for panel in figure.axes[:2])
    shape = np.outer(np.sin(np.linspace(0, np.pi, 9)), np.sin(np.linspace(0, np.pi, 41)))
    decay = np.exp(-(1.25 + len(box)) * np.pi**2 / 10)
    assert last.get_array().data == pytest.approx(decay * shape, abs=1e-7)
    assert first.get_clim() == last.get_clim() == pytest.approx((0, 1))
    assert figure.axes[-1].get_ylabel() == "error estimate"


def test_values_that_miss_the_tolerance_are_drawn_with_a_warning():
    u = spectral.solve(Problem(alpha=0.5, mu=1, initial="sin(pi*x)"), rtol=1e-17)
    assert "above rtol" in u.plot(t=1).get_suptitle()


@pytest.mark.parametrize(
    ("grid", "message"),
    [({"t": 2}, "t must lie in"), ({"y": 0.5}, "y does not apply"), ({"x": []}, "one or more")],
)
def test_a_wrong_grid_is_refused(grid, message):
    with pytest.raises(InputError, match=message):
        heat().plot(**grid)
