"""The two ways in which fracverify refuses."""

from typing import Any


class InputError(ValueError):
    """An argument, formula or file is not allowed; the message says which and why."""


class AccuracyError(ArithmeticError):
    """The requested accuracy was not reached.

    Attributes
    ----------
    best
        The best result found, with its own error estimates, or None if there is none.
    """

    def __init__(self, message: str, best: Any = None) -> None:
        super().__init__(message)
        self.best = best
