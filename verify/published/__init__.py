"""The experiments of A. Altybay, arXiv:2603.14223, repeated beside the published numbers."""

from verify.published.reproduction import reproduce_paper

__all__ = ["reproduce_paper"]
