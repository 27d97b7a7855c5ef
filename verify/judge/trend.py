"""What a sequence of errors says about convergence. Levels run from coarse to fine."""

from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from spectral.arguments import Array

Verdict: TypeAlias = Literal["converging", "exact", "pre-asymptotic", "not converging"]

#: An order below this is a stall.
LEAST_ORDER = 0.03
#: An offset below this share of the finest error is too faint to call a wrong limit.
_VISIBLE_OFFSET = 0.05


class Trend(NamedTuple):
    """A verdict with its reason, and the order fitted to the levels from `first` on."""

    verdict: Verdict
    reason: str
    order: float | None = None
    first: int = 0


def pairwise_orders(steps: Array, errors: Array) -> Array:
    """Return log(e_j/e_{j+1}) / log(h_j/h_{j+1}), negative where the error grows."""
    return np.diff(np.log(errors)) / np.diff(np.log(steps))


def fitted_order(steps: Array, errors: Array) -> tuple[float, float]:
    """Return the least-squares slope of log e against log h, and its standard error."""
    x, y = (np.log(values) - np.log(values).mean() for values in (steps, errors))
    slope = x @ y / (x @ x)
    variance = np.sum((y - slope * x) ** 2) / max(len(x) - 2, 1)
    return float(slope), float(np.sqrt(variance / (x @ x)))


def order_of_differences(steps: Array, coarse: float, fine: float) -> float | None:
    """Return p such that c + C·hᵖ changes by `coarse` and then `fine` over three steps."""
    if not (coarse > 0 and fine > 0):
        return None
    first, second = steps[:2] / steps[1:]
    orders = np.geomspace(LEAST_ORDER, 12, 2000)
    ratios = np.log(np.expm1(orders * np.log(first)) / -np.expm1(-orders * np.log(second)))
    wanted = np.log(coarse) - np.log(fine)
    return float(np.interp(wanted, ratios, orders)) if ratios[0] < wanted < ratios[-1] else None


def allowed_drift(order: float) -> float:
    """Return how far two pairwise orders may differ and still count as the same."""
    return min(0.1 * max(1, order / 2), 0.25 * order)


def is_erratic(orders: Array) -> bool:
    """Whether pairwise orders jump up and down, as when a jump in the data misses the mesh."""
    changes = np.diff(orders)
    signs = np.sign(changes[np.abs(changes) > 0.1])
    return bool(np.count_nonzero(np.diff(signs)) >= 2)


def read_trend(steps: Array, errors: Array) -> Trend:
    """Judge two or more positive errors."""
    orders = pairwise_orders(steps, errors)
    overall, scatter = fitted_order(steps, errors)
    last = float(orders[-1])
    if is_erratic(orders) and overall > 3 * scatter + LEAST_ORDER and not _is_steady(orders[-3:]):
        return _scattered(orders, overall, scatter)
    if last < LEAST_ORDER:
        change = "grows" if last < -LEAST_ORDER else "stalls"
        reason = (
            f"The error {change} on the finest levels, from {errors[-2]:.2e} to {errors[-1]:.2e}."
        )
        return Trend("not converging", reason, overall)
    if len(orders) == 1:
        reason = f"Two levels give order {last:.2f}; it takes a third to show that it is steady."
        return Trend("pre-asymptotic", reason, overall)
    if (offset := _offset(steps, errors, orders)) is not None:
        reason = f"The errors extrapolate to {offset:.2e} instead of zero, so the limit is wrong."
        return Trend("not converging", reason, overall)
    if not _is_steady(orders[-2:]) or _creeps(orders):
        reason = f"The order still moves, from {orders[-2]:.2f} to {last:.2f}; refine further."
        return Trend("pre-asymptotic", reason, overall)
    first = next(j for j in range(len(orders)) if _is_steady(orders[j:]))
    order = fitted_order(steps[first:], errors[first:])[0]
    reason = f"The error falls at a steady order of {order:.2f} over {len(steps) - first} levels."
    return Trend("converging", reason, order, first)


def _is_steady(orders: Array) -> bool:
    return bool(np.ptp(orders) <= allowed_drift(orders[-1]))


def _creeps(orders: Array) -> bool:
    """Whether the order changes by little, but so persistently that it has far to go."""
    changes = np.diff(orders[-4:])
    if len(changes) < 3 or not changes.all():
        return False
    ratios = changes[1:] / changes[:-1]
    ratio = min(ratios[-1], 0.85)
    smooth = np.all((ratios > 0.5) & (ratios < 1.6))
    return bool(smooth and abs(changes[-1]) * ratio > 1.5 * allowed_drift(orders[-1]) * (1 - ratio))


def _scattered(orders: Array, overall: float, scatter: float) -> Trend:
    reason = (
        f"The pairwise orders scatter between {orders.min():.2f} and {orders.max():.2f}; "
        f"all levels together give {overall:.2f} ± {scatter:.2f}."
    )
    settled = scatter <= allowed_drift(overall) and orders[-2:].mean() > overall / 2
    return Trend("converging" if settled else "pre-asymptotic", reason, overall)


def _offset(steps: Array, errors: Array, orders: Array) -> float | None:
    """Return |c| if the errors follow c + C·hᵖ with a visible c.

    Two competing powers also bend the pairwise orders, but they bend the order of the
    differences too, whereas a constant cancels from the differences.
    """
    drops = -np.diff(errors)
    power = order_of_differences(steps[-3:], *drops[-2:])
    if power is None:
        return None
    offset = errors[-1] - drops[-1] / ((steps[-2] / steps[-1]) ** power - 1)
    if len(errors) == 3:
        evident = offset > 0.6 * errors[-1] and orders[-1] < 0.6 * orders[-2]
    else:
        earlier = order_of_differences(steps[-4:-1], *drops[-3:-1])
        bend = abs(orders[-1] - orders[-2])
        # A faint offset looks much like a faint low power, so it needs the cleaner evidence.
        share = np.clip(abs(offset) / errors[-1] / 2, 0.05, 0.3)
        evident = earlier is not None and abs(power - earlier) < share * bend
        levelling = np.all(np.diff(orders[-3:]) < 0) and orders[-1] < 0.25 * orders.max()
        evident = evident or (levelling and offset > 0.8 * errors[-1])
    return float(abs(offset)) if evident and abs(offset) > _VISIBLE_OFFSET * errors[-1] else None
