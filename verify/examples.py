"""A small catalogue of named problems, each hard for a scheme in its own way."""

from collections.abc import Mapping
from types import MappingProxyType
from typing import Any

from spectral import Problem
from spectral.arguments import one_of

_SINE = "sin(pi*x/l)"
_PAPER_SOURCE = (
    "(gamma(alpha + 2)*t + (pi/l)^2*(1 + t^(alpha + 1) + (1 + t)*(alpha + 1)*t^alpha))*" + _SINE
)

#: What each example changes in α = 0.5, μ = 1 + t, u(x, 0) = sin(πx/l), f = 0.
EXAMPLES: Mapping[str, Mapping[str, str]] = MappingProxyType(
    {
        "paper": {"source": _PAPER_SOURCE},
        "singular-start": {"source": "t^(-1/4)*" + _SINE},
        "rough-initial": {"initial": "1 - abs(2*x/l - 1)"},
        "stiff-mu": {"mu": "0.01*(1 + t)"},
        "oscillating-mu": {"mu": "1 + 0.8*sin(20*t)"},
        "switched-source": {"source": "8*(t <= T/4)*" + _SINE},
        "subdiffusion": {"mu": "0"},
    }
)


def example(name: str = "paper", **changes: Any) -> Problem:
    """Return a problem of the catalogue, with any keyword of `Problem` changed.

    Parameters
    ----------
    name
        "paper" has the solution (1 + t^(1+α)) sin(πx/l) for any α, T and l, as long as
        μ = 1 + t. The others are "singular-start" (u_t is unbounded at t = 0), "rough-initial"
        (a hat), "stiff-mu", "oscillating-mu", "switched-source" and "subdiffusion" (μ ≡ 0).

    Examples
    --------
    >>> example("paper", alpha=0.3).alpha
    0.3
    """
    common = {"alpha": "0.5", "mu": "1 + t", "initial": _SINE}
    return Problem(**{**common, **EXAMPLES[one_of("name", name, EXAMPLES)], **changes})
