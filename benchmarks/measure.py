"""Measurements shared by the benchmarks."""

import random
import resource
import statistics
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from typing import Any, TypeVar

Result = TypeVar("Result")

_ALPHAS = random.Random(0)


def best_time(work: Callable[[], Result], repeats: int = 3) -> tuple[float, Result]:
    """Return the least CPU time of `repeats` runs, in seconds, and the result."""
    seconds = []
    for _ in range(repeats):
        start = time.process_time()
        result = work()
        seconds.append(time.process_time() - start)
    return min(seconds), result


def side_by_side(
    ours: Callable[[float], object], peer: Callable[[float], object], repeats: int
) -> tuple[float, float]:
    """Return the median CPU times of two functions of α, called in turn with a new α near 1/2."""
    seconds = [
        [best_time(partial(work, alpha), 1)[0] for work in (ours, peer)]
        for alpha in [_ALPHAS.uniform(0.45, 0.55) for _ in range(repeats)]
    ]
    mine, theirs = map(statistics.median, zip(*seconds, strict=True))
    return mine, theirs


def peak_memory(work: Callable[..., Any], *arguments: Any) -> float:
    """Return the peak resident megabytes of a fresh interpreter that runs `work(*arguments)`."""
    # A spawned process would inherit this one's high-water mark; a fork server's child does not.
    with ProcessPoolExecutor(1, mp_context=get_context("forkserver")) as pool:
        return pool.submit(_run_and_weigh, work, arguments).result()


def _run_and_weigh(work: Callable[..., Any], arguments: tuple[Any, ...]) -> float:
    work(*arguments)
    bytes_per_unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * bytes_per_unit / 1e6
