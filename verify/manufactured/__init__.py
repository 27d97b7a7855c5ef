"""Manufactured solutions: from a chosen u to the problem that it solves."""

from verify.manufactured.solution import Manufactured, manufacture

__all__ = ["Manufactured", "manufacture"]
