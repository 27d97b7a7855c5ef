"""A convergence study as an assertion, for test suites."""

from concurrent.futures import Executor
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from spectral import InputError, Problem
from spectral.arguments import real_number
from verify.judge.cross import Cross
from verify.judge.extrapolation import extrapolate
from verify.judge.levels import make_plan
from verify.judge.nodal import ALL_TIMES
from verify.judge.record import Convergence
from verify.judge.runs import Scheme
from verify.judge.study import open_judge
from verify.judge.trend import fitted_order


class _Ruling(NamedTuple):
    """What is wrong, if anything, and whether finer levels could change that."""

    complaint: str = ""
    final: bool = True


def assert_order(
    scheme: Scheme,
    problem: Problem,
    *,
    time: float | None = 1,
    space: float | None = 2,
    tolerance: float = 0.1,
    N: Any = None,
    M: Any = None,
    norm: str = "max",
    executor: Executor | None = None,
) -> None:
    """Assert that a scheme converges to the reference at the given orders, no lower or higher.

    Parameters
    ----------
    scheme, problem, N, M, norm, executor
        As for `convergence`.
    time, space
        The expected orders. None skips that order; the limit is checked in any case.
    tolerance
        How far an observed order may be from the expected one.

    Raises
    ------
    AssertionError
        With the reason and the table. It starts with "undecided" if the levels were too coarse
        to tell, which is no evidence against the scheme.

    Examples
    --------
    >>> import fdm, verify
    >>> verify.assert_order(fdm.solve, verify.example("paper"), time=1, space=2)
    """
    __tracebackhide__ = True
    given = {"time": time, "space": space}
    orders = {
        name: real_number(name, order, 0, 20, strict=True)
        for name, order in given.items()
        if order is not None
    }
    if not orders:
        raise InputError("time and space are both None; give at least one order")
    tolerance = real_number("tolerance", tolerance, 0, 1, strict=True)
    with open_judge(scheme, problem, norm, executor) as judge:
        plan = make_plan(problem, N, M, tuple(orders))
        for direction, order in orders.items():
            rule = partial(_rule, order, tolerance)
            study, cross = judge.study(plan, direction, lambda *found, r=rule: r(*found).final)
            if complaint := rule(study, cross).complaint:
                raise AssertionError(f"{complaint}\n\n{study}")


def _rule(order: float, tolerance: float, study: Convergence, cross: Cross) -> _Ruling:
    wanted = f"order {order:g} ± {tolerance:g} in {study.refine}"
    if study.verdict == "not converging":
        return _Ruling(f"not converging: {study.reason}")
    if study.verdict == "exact":
        return _Ruling(
            f"undecided: the scheme is exact in {study.refine} on this problem, so {wanted} "
            f"cannot be seen. Take another problem, or pass {study.refine}=None."
        )
    undecided = f"undecided: {wanted} is neither confirmed nor refuted."
    advice = "Pass finer levels as N= and M=, or take a milder problem."
    if study.limit.status != "agrees" or study.order is None:
        return _Ruling(f"{undecided} {study.reason} {advice}", final=False)
    found, miss = study.orders[study.norm], abs(study.order - order) - tolerance
    if (study.verdict == "converging" and miss <= 0) or _leads(order, study, cross):
        return _Ruling()
    if _within_scatter(order, tolerance, study, cross):
        return _Ruling(final=False)
    drift = np.ptp(found.pairwise[np.isfinite(found.pairwise)][-2:])
    if study.verdict != "converging" or 20 * drift > miss:
        return _Ruling(f"{undecided} {study.reason} {advice}", final=False)
    if study.order > order and study.refine == "time" and _is_stiff(study):
        cause = "The observed order is higher, but μ is too small for its term's error to show."
        return _Ruling(f"{undecided} {cause} {advice}", final=False)
    return _Ruling(f"expected {wanted}, but the observed order is {study.order:.2f}.")


def _leads(order: float, study: Convergence, cross: Cross) -> bool:
    """Whether the error over stepᵒʳᵈᵉʳ tends to a limit other than zero.

    That shows the order on stiff problems, long before the pairwise orders come near it.
    """
    if study.norm not in ("max", "L2") or study.orders[study.norm].at_floor.any():
        return False
    values, steps = cross.values(study.refine), cross.steps(study.refine)[:-1]
    scaled = [(a - b) * h**-order for (a, b), h in zip(pairwise(values), steps, strict=True)]
    higher = [
        [p - order for p in powers if p > order + 0.05] for powers in cross.powers(study.refine)
    ]
    limit = extrapolate(steps, scaled, higher)
    return limit.values.size > max(4 * limit.uncertainty, 0.1 * scaled[-1].size)


def _within_scatter(order: float, tolerance: float, study: Convergence, cross: Cross) -> bool:
    """Whether `order` fits errors that scatter because a jump or kink falls between nodes."""
    found = study.orders[study.norm]
    steps, errors = found.steps[~found.at_floor], found.errors[~found.at_floor]
    if len(steps) < 5 or cross.unresolved(study.refine) < errors[-2:].min() / 100:
        return False
    overall, scatter = fitted_order(steps, errors)
    return abs(overall - order) <= min(tolerance + 2 * scatter, 0.45)


def _is_stiff(study: Convergence) -> bool:
    """Whether even the finest step is longer than the time scale μ of the term μ u_xxt."""
    return 0 < study.problem.mu_min < 10 * study.steps[-1] and not study.norm.endswith(ALL_TIMES)
