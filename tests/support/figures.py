"""Checks that hold for every figure."""

from itertools import combinations


def assert_legends_are_clear(figure):
    """Every labelled curve has a legend, inside the figure and off all panels and their labels."""
    figure.draw_without_rendering()
    panels = [
        axes for outer in figure.axes if outer.get_visible() for axes in (outer, *outer.child_axes)
    ]
    legends = [panel.get_legend().get_window_extent() for panel in panels if panel.get_legend()]
    assert all(p.get_legend() for p in figure.axes if p.get_legend_handles_labels()[0])
    labels = [
        text for panel in panels for text in (panel.title, panel.xaxis.label) if text.get_text()
    ]
    taken = [part.get_window_extent() for part in (*panels, *labels)]
    for legend in legends:
        assert all(figure.bbox.padded(1).contains(*corner) for corner in legend.corners())
        assert not any(legend.overlaps(box) for box in taken)
    assert not any(first.overlaps(second) for first, second in combinations(legends, 2))
