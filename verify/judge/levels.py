"""Which meshes a study runs on, and how it refines them."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from spectral import InputError, Problem
from spectral.arguments import brief, whole_number
from verify.judge.runs import Level

#: By dimension: the default N, the default M, and how often each may double.
_DEFAULTS = {
    1: ((8, 16, 32, 64), (16, 32, 64, 128, 256), 2, 2),
    2: ((4, 8, 16), (16, 32, 64, 128), 1, 2),
    3: ((2, 4, 8), (8, 16, 32, 64), 1, 1),
}
MAX_LEVELS = 30
#: The most nodes times steps of a level, as given.
MAX_UNKNOWNS = 10**8


@dataclass(frozen=True)
class Sizes:
    """The values of N or of M, rising, and how many doublings may be added."""

    values: tuple[int, ...]
    spare: int

    def doubled(self) -> "Sizes":
        """Return these sizes and one more."""
        return Sizes((*self.values, 2 * self.values[-1]), self.spare - 1)


@dataclass(frozen=True)
class Plan:
    """The sizes in space and in time. A direction that is held fixed stays at its finest."""

    space: Sizes
    time: Sizes

    @property
    def centre(self) -> Level:
        """The finest size of each direction."""
        return Level(self.space.values[-1], self.time.values[-1])

    def levels(self, refine: str) -> list[Level]:
        """Return the levels of the table, from coarse to fine."""
        Ns, Ms = self.space.values, self.time.values
        if refine == "both":
            return [Level(N, M) for N, M in zip(Ns[::-1], Ms[::-1], strict=False)][::-1]
        if refine == "time":
            return [Level(Ns[-1], M) for M in Ms]
        return [Level(N, Ms[-1]) for N in Ns]

    def refined(self, *directions: str) -> "Plan | None":
        """Return the plan with one more level in each of `directions`; None if one has no more."""
        sizes: dict[str, Sizes] = {direction: getattr(self, direction) for direction in directions}
        if not all(size.spare for size in sizes.values()):
            return None
        return replace(self, **{direction: size.doubled() for direction, size in sizes.items()})


def make_plan(problem: Problem, N: Any, M: Any, refine: tuple[str, ...]) -> Plan:
    """Return the plan for what the user gave, checked for each kind of study in `refine`."""
    Ns, Ms, spare_N, spare_M = _DEFAULTS[len(problem.sides)]
    plan = Plan(
        Sizes(Ns, spare_N) if N is None else _given("N", N),
        Sizes(Ms, spare_M) if M is None else _given("M", M),
    )
    for name, given, sizes, direction in (
        ("N", N, plan.space, "space"),
        ("M", M, plan.time, "time"),
    ):
        if {direction, "both"} & set(refine) and len(sizes.values) < 3:
            raise InputError(
                f"{name} must list three or more levels, or be one number that can be halved "
                f"twice; got {brief(given)}"
            )
    if "both" in refine and np.ndim(N) and np.ndim(M) and len(N) != len(M):
        raise InputError(f"refine='both' pairs N with M; got {len(N)} and {len(M)} levels")
    unknowns = plan.centre.N ** len(problem.sides) * plan.centre.M
    if unknowns > MAX_UNKNOWNS:
        raise InputError(f"{plan.centre} has {unknowns:.0e} unknowns; at most {MAX_UNKNOWNS:.0e}")
    return plan


def _given(name: str, given: Any) -> Sizes:
    if not isinstance(given, list | tuple | range) and not np.ndim(given):
        sizes = [whole_number(name, given, 2, 10**6)]
        while sizes[0] % 2 == 0 and sizes[0] >= 8 and len(sizes) < 5:
            sizes.insert(0, sizes[0] // 2)
        return Sizes(tuple(sizes), 0)
    if not 1 <= len(given) <= MAX_LEVELS:
        raise InputError(f"{name} must list 1 to {MAX_LEVELS} levels; got {len(given):,}")
    sizes = [whole_number(f"each {name}", size, 2, 10**6) for size in given]
    if len(set(sizes)) < len(sizes):
        raise InputError(f"the levels of {name} must differ; got {brief(given)}")
    return Sizes(tuple(sorted(sizes)), 0)
