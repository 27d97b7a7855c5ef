"""One BLAS thread per case: rounding depends on their number, which differs among workers."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from importlib import import_module
from typing import Any

_LOCK = threading.Lock()
#: For each case now running, the thread counts from before the first of them began.
_SAVED: list[list[int]] = []


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Limit NumPy's and SciPy's BLAS to one thread for a while.

    The limit may hold for the whole process, so only the last thread to finish lifts it.
    """
    with _LOCK:
        libraries = _libraries()
        _SAVED.append(_SAVED[0] if _SAVED else [library.num_threads for library in libraries])
        for library in libraries:
            library.set_num_threads(1)
    try:
        yield
    finally:
        with _LOCK:
            counts = _SAVED.pop()
            if not _SAVED:
                for library, count in zip(libraries, counts, strict=True):
                    library.set_num_threads(count)


@cache
def _libraries() -> list[Any]:
    import_module("scipy.linalg")  # SciPy has a BLAS of its own, which is seen only once loaded.
    try:
        controller = import_module("threadpoolctl").ThreadpoolController()
    except ImportError:
        return []
    return controller.select(user_api="blas").lib_controllers
