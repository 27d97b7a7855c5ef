"""A progress bar for long runs on a terminal."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import TypeAlias

from verify.display.characters import fit_encoding, printable

Progress: TypeAlias = Callable[[int, int], None]
QUIET_SECONDS = 0.5


@contextmanager
def progress(description: str) -> Iterator[Progress]:
    """Yield a `(done, total)` callback that draws a bar on stderr, and erase the bar after.

    Nothing is drawn off a terminal, or for work that is over within half a second.
    """
    on_terminal = sys.stderr is not None and sys.stderr.isatty()
    start = time.monotonic()
    draw: Progress | None = None

    with ExitStack() as cleanup:

        def report(done: int, total: int) -> None:
            nonlocal draw
            if on_terminal and time.monotonic() - start >= QUIET_SECONDS:
                draw = draw or cleanup.enter_context(_bar(description))
                draw(done, total)

        yield report


@contextmanager
def _bar(description: str) -> Iterator[Progress]:
    from rich import progress as parts
    from rich.console import Console

    with parts.Progress(
        parts.TextColumn("{task.description}", markup=False),
        parts.BarColumn(),
        parts.MofNCompleteColumn(),
        parts.TimeElapsedColumn(),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
        redirect_stderr=False,
    ) as bar:
        task = bar.add_task(fit_encoding(printable(description), sys.stderr.encoding), total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)
