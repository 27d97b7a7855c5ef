"""The paper's finite-difference scheme, and the reconstruction built on it."""

from fdm.direct import Run, solve
from fdm.forward import forced_state, forward_operator

__all__ = ["Run", "forced_state", "forward_operator", "solve"]
