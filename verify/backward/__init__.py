"""Reports and plots of a reconstructed initial state."""

from verify.backward.report import describe_reconstruction, plot_reconstruction

__all__ = ["describe_reconstruction", "plot_reconstruction"]
