"""The paper's finite-difference scheme, and the reconstruction built on it."""

from fdm.backward.inversion import reconstruct
from fdm.backward.noise import add_noise, noise_deviation
from fdm.backward.result import Reconstruction
from fdm.direct import Run, solve
from fdm.forward import forced_state, forward_operator

__all__ = [
    "Reconstruction",
    "Run",
    "add_noise",
    "forced_state",
    "forward_operator",
    "noise_deviation",
    "reconstruct",
    "solve",
]
