"""Functions that a worker process can import."""

from spectral import AccuracyError


class AwkwardError(Exception):
    """Pickles, but cannot be unpickled."""

    def __init__(self, first, second):
        super().__init__(f"{first} and {second}")


def raise_awkwardly():
    raise AwkwardError(1, 2)


def raise_with_closure():
    raise AccuracyError("missed", best=lambda: None)
