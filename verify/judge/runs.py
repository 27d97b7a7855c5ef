"""Running a scheme once on each mesh, in serial or on an executor."""

import time
from collections.abc import Callable, Iterable
from concurrent.futures import Executor
from functools import partial
from typing import Any, NamedTuple, TypeAlias

from spectral import Problem
from verify.display.progress import Progress
from verify.judge.nodal import Nodal
from verify.judge.output import as_nodal
from verify.sweeps import run_cases

Scheme: TypeAlias = Callable[[Problem, int, int], Any]


class Level(NamedTuple):
    """N intervals a side and M steps."""

    N: int
    M: int

    def __str__(self) -> str:
        return f"N = {self.N}, M = {self.M}"


class Runs:
    """The output of a scheme at each level, its seconds, or why there is none."""

    def __init__(
        self, scheme: Scheme, problem: Problem, executor: Executor | None, progress: Progress
    ) -> None:
        self.values: dict[Level, Nodal] = {}
        self.seconds: dict[Level, float] = {}
        self.failures: dict[Level, str] = {}
        self._run = partial(_run, scheme, problem)
        self._executor, self._progress = executor, progress

    def require(self, levels: Iterable[Level]) -> dict[Level, str]:
        """Run those of `levels` that are new, and return the failures among them all."""
        wanted = sorted(set(levels))
        known = self.values.keys() | self.failures.keys()
        for outcome in run_cases(
            self._run,
            [level for level in wanted if level not in known],
            executor=self._executor,
            progress=lambda done, total: self._progress(len(known) + done, len(known) + total),
        ):
            if outcome.error is None:
                self.values[outcome.case], self.seconds[outcome.case] = outcome.value
            else:
                self.failures[outcome.case] = outcome.reason
        return {level: self.failures[level] for level in wanted if level in self.failures}


def _run(scheme: Scheme, problem: Problem, level: Level) -> tuple[Nodal, float]:
    # Wall time, because a scheme may do its work in another program.
    start = time.perf_counter()
    output = scheme(problem, *level)
    seconds = time.perf_counter() - start
    return as_nodal(output, problem, level.N), seconds
