"""Judging a scheme against the reference: orders, a verdict and its reason."""

from verify.judge.orders import ObservedOrder, observed_order

__all__ = ["ObservedOrder", "observed_order"]
