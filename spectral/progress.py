"""Tells whoever is watching how far a long computation has come. Nothing here prints."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeAlias

Watcher: TypeAlias = Callable[[str, float], None]

_WATCHER: ContextVar[Watcher | None] = ContextVar("watcher", default=None)


def report(stage: str, fraction: float) -> None:
    """Say that a `fraction` of a stage is done. An adaptive solver may begin a stage again."""
    if (watcher := _WATCHER.get()) is not None:
        watcher(stage, fraction)


@contextmanager
def watching(watcher: Watcher) -> Iterator[None]:
    """Pass the reports of this thread to `watcher`."""
    token = _WATCHER.set(watcher)
    try:
        yield
    finally:
        _WATCHER.reset(token)
