"""One BLAS thread per case: rounding depends on their number, which differs among workers."""

from contextlib import AbstractContextManager
from functools import cache
from importlib import import_module
from typing import Any

from threadpoolctl import ThreadpoolController


def one_blas_thread() -> AbstractContextManager[Any]:
    """Return a context in which NumPy's and SciPy's BLAS use one thread."""
    return _controller().limit(limits=1, user_api="blas")


@cache
def _controller() -> Any:
    import_module("scipy.linalg")  # SciPy has a BLAS of its own, which is seen only once loaded.
    return ThreadpoolController()
