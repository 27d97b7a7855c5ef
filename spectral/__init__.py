"""The continuous problem and its reference solution.

`problem` states it, with `keywords`, `formula` and `data`; `space` and `separation` expand its data
in eigenfunctions. `modes`, `projection`, `series` and `proof` hold the public solvers, which build
on `volterra`, `precise` and `coupled`. Each returns a `result` that has passed `tolerance`, and is
shown by `presentation` and `figures`. The other modules are helpers for all three packages.
"""

from typing import TYPE_CHECKING

from spectral.errors import AccuracyError, InputError
from spectral.modes import solve_modes
from spectral.problem import Problem
from spectral.projection import coefficients
from spectral.proof import Enclosure, enclose
from spectral.result import Estimate, Modes
from spectral.series import reconstruct, solve, solve_system
from spectral.version import version_getter

__all__ = [
    "AccuracyError",
    "Enclosure",
    "Estimate",
    "InputError",
    "Modes",
    "Problem",
    "coefficients",
    "enclose",
    "reconstruct",
    "solve",
    "solve_modes",
    "solve_system",
]

if TYPE_CHECKING:  # A type checker must not see __getattr__, or it would allow every name.
    __version__: str
else:
    __getattr__ = version_getter(__name__)
