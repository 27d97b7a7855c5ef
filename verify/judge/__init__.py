"""Judging a scheme against the reference: orders, a verdict and its reason."""
