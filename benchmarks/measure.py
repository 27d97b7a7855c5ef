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
    ours: Callable[[float], object], peer: Callable[[float], object], rounds: int, calls: int = 1
) -> tuple[float, float]:
    """Return the mean CPU times of two functions of α, each call with a new α near 1/2.

    The two take turns, so that both meet the same state of the machine. A turn has several `calls`,
    as a sweep has.
    """
    seconds: tuple[list[float], list[float]] = ([], [])
    ours(0.4), peer(0.4)  # The first call imports and sets up.
    for _ in range(rounds):
        alphas = [_ALPHAS.uniform(0.45, 0.55) for _ in range(calls)]
        for work, own in zip((ours, peer), seconds, strict=True):
            own += [best_time(partial(work, alpha), 1)[0] for alpha in alphas]
    return statistics.mean(seconds[0]), statistics.mean(seconds[1])


def peak_memory(work: Callable[..., Any], *arguments: Any) -> float:
    """Return the peak resident megabytes of a fresh interpreter that runs `work(*arguments)`."""
    # A spawned process would inherit this one's high-water mark; a fork server's child does not.
    with ProcessPoolExecutor(1, mp_context=get_context("forkserver")) as pool:
        return pool.submit(_run_and_weigh, work, arguments).result()


def _run_and_weigh(work: Callable[..., Any], arguments: tuple[Any, ...]) -> float:
    work(*arguments)
    bytes_per_unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * bytes_per_unit / 1e6
