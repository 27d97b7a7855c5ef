"""The observed order of a list of errors."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from spectral.arguments import Array, real_array
from spectral.errors import InputError
from verify.display.table import Column, Table, Tabular
from verify.judge.trend import (
    LEAST_ORDER,
    Trend,
    Verdict,
    allowed_drift,
    pairwise_orders,
    read_trend,
)

#: Without a stated floor, errors below this that break the trend are taken for rounding.
_ROUNDING = 1e-12
#: So are those below this, if they are also seven decades below the largest.
_AMPLIFIED_ROUNDING = 1e-10


@dataclass(frozen=True, eq=False)
class ObservedOrder(Tabular):
    """Orders of convergence and a verdict. The arrays run from the coarsest level to the finest.

    Attributes
    ----------
    verdict, reason
        "converging", "exact", "pre-asymptotic" or "not converging", and why, in a sentence.
    order
        The least-squares order of the levels marked `fitted`; None if there are not two.
    pairwise
        The order between each level and the next; NaN where either is at the floor.
    at_floor
        Which levels sit at the rounding or reference floor, and are left out.
    fitted
        Which levels gave `order`: the steady ones if there are any, else all above the floor.
    """

    verdict: Verdict
    reason: str
    order: float | None
    steps: Array
    errors: Array
    pairwise: Array
    at_floor: Array
    fitted: Array

    def table(self) -> Table:
        """Return the steps, errors and pairwise orders, with the verdict below."""
        formats = {"step": ".4g", "error": ".3e", "order": ".2f"}
        columns = [Column(label, format=format) for label, format in formats.items()]
        rows = zip(self.steps, self.errors, order_cells(self), strict=True)
        return Table(columns, rows, notes=[f"{self.verdict}: {self.reason}"])


def order_cells(found: ObservedOrder) -> list[float | str | None]:
    """Return what a table shows beside each error: its order, "floor", or nothing."""
    orders = [None, *(None if np.isnan(order) else float(order) for order in found.pairwise)]
    return ["floor" if low else order for low, order in zip(found.at_floor, orders, strict=True)]


def observed_order(steps: Any, errors: Any, *, floor: Any = None) -> ObservedOrder:
    """Return the pairwise and fitted orders of `errors`, and whether they converge to zero.

    Parameters
    ----------
    steps
        Step sizes such as h or 1/M, in any order and with any ratios.
    errors
        The size of the error at each step.
    floor
        Errors at or below this mean nothing and are left out: one number, or one per level.
        By default the finest errors are left out if they are below 1e-12 and break the trend,
        which suits a solution of size 1.

    Examples
    --------
    >>> observed_order([0.9, 0.3, 0.2], [0.81, 0.09, 0.04]).verdict
    'converging'
    >>> observed_order([8, 4, 2, 1], [8.5, 4.5, 2.5, 1.5]).reason
    'The errors extrapolate to 5.00e-01 instead of zero, so the limit is wrong.'
    """
    steps, errors = _checked(steps, errors)
    coarse_first = np.argsort(-steps)
    steps, errors = steps[coarse_first], errors[coarse_first]
    if floor is None:
        at_floor = _at_rounding(steps, errors)
    else:
        at_floor = errors <= _floors(floor, len(steps))[coarse_first]
    trend = _judge(steps, errors, at_floor)
    fitted = np.zeros_like(at_floor)
    fitted[np.flatnonzero(~at_floor)[trend.first :]] = trend.order is not None
    pairwise = pairwise_orders(steps, np.where(at_floor, np.nan, errors))
    return ObservedOrder(
        trend.verdict, trend.reason, trend.order, steps, errors, pairwise, at_floor, fitted
    )


def _checked(given_steps: Any, given_errors: Any) -> tuple[Array, Array]:
    steps, errors = real_array("steps", given_steps), real_array("errors", given_errors)
    if steps.ndim != 1 or steps.shape != errors.shape or len(steps) < 2:
        raise InputError(
            "steps and errors must be lists of the same length, at least 2; "
            f"got the shapes {steps.shape} and {errors.shape}"
        )
    if steps.min() <= 0 or np.diff(np.log(np.sort(steps))).min() < 1e-9:
        raise InputError(f"steps must be positive and distinct; got {steps}")
    if errors.min() < 0:
        raise InputError(f"errors must be sizes, zero or more; got {errors.min():g}")
    return steps, errors


def _floors(floor: Any, count: int) -> Array:
    floors = real_array("floor", floor)
    if floors.shape not in ((), (count,)) or floors.min() < 0:
        raise InputError(f"floor must be one number or {count}, each zero or more; got {floors}")
    return np.broadcast_to(floors, count)


def _at_rounding(steps: Array, errors: Array) -> Array:
    """Mark the zeros, and the tiny errors at the fine end that no longer follow the trend."""
    # Errors that are all far below the rounding of 1 belong to a solution of another size.
    tiny = errors <= _ROUNDING * (1 if errors.max() > 1e-18 else errors.max())
    tiny |= errors <= min(_AMPLIFIED_ROUNDING, 1e-7 * errors.max())
    marked = np.logical_and.accumulate(tiny[::-1])[::-1].copy()
    orders = pairwise_orders(steps, np.where(errors > 0, errors, np.nan))
    for level in np.flatnonzero(marked) if len(orders) > 1 else ():
        before, after = orders[max(level - 2, 0) :][:2]
        if not (after > LEAST_ORDER and abs(after - before) <= allowed_drift(after) / 2):
            break
        marked[level] = False
    return marked | (errors == 0)


def _judge(steps: Array, errors: Array, at_floor: Array) -> Trend:
    usable = np.count_nonzero(~at_floor)
    if not errors.any():
        return Trend("exact", "Every error is zero, so there is no order.")
    if usable == 0:
        return Trend("exact", "Every error is at the floor, so there is no order.")
    if usable == 1 and at_floor[-2:].all():
        return Trend("exact", "The error drops to the floor at once, so there is no order.")
    if usable == 1:
        return Trend("pre-asymptotic", "Only one level is above the floor; an order needs two.")
    trend = read_trend(steps[~at_floor], errors[~at_floor])
    if not at_floor.any():
        return trend
    if at_floor[-2:].all() and trend.verdict != "converging":
        # The errors did reach the floor; only the rate on the way is in doubt.
        reason = "The error reaches the floor before its order is steady."
        falling = usable == 2 and trend.verdict == "pre-asymptotic"
        if falling:
            reason = f"The error falls at order {trend.order:.2f} and then reaches the floor."
        return Trend("converging" if falling else "pre-asymptotic", reason, trend.order)
    left_out = f"; {np.count_nonzero(at_floor)} at the floor left out."
    return trend._replace(reason=trend.reason.removesuffix(".") + left_out)
