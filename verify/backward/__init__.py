"""Reports and plots of a reconstructed initial state."""

from verify.backward.plot import plot_reconstruction
from verify.backward.report import describe_reconstruction

__all__ = ["describe_reconstruction", "plot_reconstruction"]
