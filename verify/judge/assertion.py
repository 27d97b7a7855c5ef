"""A convergence study as an assertion, for test suites."""

from concurrent.futures import Executor
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from spectral import InputError, Problem
from spectral.arguments import real_number
from verify.judge.cross import Cross
from verify.judge.evidence import averaged_order, is_leading_order
from verify.judge.levels import make_plan
from verify.judge.nodal import ALL_TIMES
from verify.judge.record import Convergence
from verify.judge.runs import Scheme
from verify.judge.study import open_judge

#: The most that scatter on rough data may add to the tolerance.
_WIDEST_SCATTER = 0.15
#: An order is refuted if it is further off than this many times the last change of order.
_DRIFTS = 20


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
        How far an observed order may be from the expected one. Where a jump or kink between
        nodes makes the errors scatter, twice the fit's standard error is added, up to 0.15.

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
    orders = found.pairwise[np.isfinite(found.pairwise)]
    stays_near = len(orders) > 2 and np.abs(orders[-3:] - order).max() <= tolerance
    if stays_near or (study.verdict == "converging" and miss <= 0):
        return _Ruling()
    if study.norm in ("max", "L2"):
        if not found.at_floor.any() and is_leading_order(order, cross, study.refine):
            return _Ruling()
        if _is_rough(study, cross) and (averaged := averaged_order(cross, study.refine)):
            return _rule_on_average(order, tolerance, wanted, *averaged)
    if study.verdict != "converging" or len(orders) < 2 or _DRIFTS * np.ptp(orders[-2:]) > miss:
        return _Ruling(f"{undecided} {study.reason} {advice}", final=False)
    if study.order > order and study.refine == "time" and _is_stiff(study):
        cause = "The observed order is higher, but μ is too small for its term's error to show."
        return _Ruling(f"{undecided} {cause} {advice}", final=False)
    return _Ruling(f"expected {wanted}, but the observed order is {study.order:.2f}.")


def _rule_on_average(
    order: float, tolerance: float, wanted: str, observed: float, scatter: float
) -> _Ruling:
    miss = abs(observed - order)
    if miss <= tolerance + min(2 * scatter, _WIDEST_SCATTER):
        return _Ruling()
    found = f"{observed:.2f} ± {scatter:.2f}, averaged over many levels"
    rough = "The problem's data are rough, which can change the order of a correct scheme too."
    if miss <= tolerance + 4 * scatter:
        return _Ruling(f"undecided: expected {wanted}, and found {found}. {rough}", final=False)
    return _Ruling(f"expected {wanted}, but the observed order is {found}. {rough}", final=False)


def _is_rough(study: Convergence, cross: Cross) -> bool:
    """Whether jumps or kinks in the data can account for a visible part of the error."""
    now, finer = (cross.unresolved(study.refine, finer=k, start=False) for k in (1, 4))
    # Four times finer, what is missed of a jump falls by 4, of a kink by 16, of smooth data by 256.
    return now > study.errors["max"][-2:].min() / 1000 and finer > now / 64


def _is_stiff(study: Convergence) -> bool:
    """Whether even the finest step is longer than the time scale μ of the term μ u_xxt."""
    return 0 < study.problem.mu_min < 10 * study.steps[-1] and not study.norm.endswith(ALL_TIMES)
