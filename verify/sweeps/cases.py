"""Running one function on many cases, so that a failure loses only its own case."""

import pickle
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, CancelledError, Executor, Future, as_completed
from dataclasses import dataclass
from typing import Any

from spectral.arguments import brief
from spectral.errors import AccuracyError, InputError
from verify.display.progress import Progress


@dataclass(frozen=True)
class Outcome:
    """What became of one case: its `value`, or else the exception in `error`."""

    case: Any
    value: Any = None
    error: BaseException | None = None

    @property
    def reason(self) -> str:
        """The error in words; empty if there was none."""
        if self.error is None or isinstance(self.error, InputError | AccuracyError):
            return str(self.error or "")
        return f"{type(self.error).__name__}: {self.error}".removesuffix(": ")


def run_cases(
    function: Callable[[Any], Any],
    cases: Iterable[Any],
    *,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> list[Outcome]:
    """Return the outcome of `function(case)` for each case, in the order of `cases`.

    Without an executor the cases run one after another. An executor is left open.
    """
    listed = list(cases)
    outcomes: dict[int, Outcome] = {}
    for index, outcome in finished_cases(function, listed, executor):
        outcomes[index] = outcome
        if progress:
            progress(len(outcomes), len(listed))
    return [outcomes[index] for index in range(len(listed))]


def finished_cases(
    function: Callable[[Any], Any], cases: Sequence[Any], executor: Executor | None
) -> Iterator[tuple[int, Outcome]]:
    """Yield the index and the outcome of each case as soon as it is known."""
    if executor is None:
        for index, case in enumerate(cases):
            try:
                outcome = Outcome(case, function(case))
            except Exception as error:
                outcome = Outcome(case, error=error)
            yield index, outcome
    elif hasattr(executor, "submit") and not isinstance(executor, type):
        yield from _on_executor(function, cases, executor)
    else:
        raise InputError(f"executor must be a concurrent.futures.Executor; got {brief(executor)}")


def _on_executor(
    function: Callable[[Any], Any], cases: Sequence[Any], executor: Any
) -> Iterator[tuple[int, Outcome]]:
    if hasattr(executor, "get_executor"):  # A Dask client, whose own futures are of another kind.
        executor = executor.get_executor(pure=False)
    pending: dict[Future[Any], int] = {}
    try:
        for index, case in enumerate(cases):
            try:
                pending[executor.submit(_call, function, _Sealed(case))] = index
            except (BrokenExecutor, pickle.PicklingError, TypeError) as error:
                yield index, Outcome(case, error=error)
        for future in as_completed(pending):
            index = pending.pop(future)
            try:
                outcome = Outcome(cases[index], future.result())
            except (Exception, CancelledError) as error:
                outcome = Outcome(cases[index], error=error)
            yield index, outcome
    finally:
        for future in pending:
            future.cancel()


@dataclass(eq=False)
class _Sealed:
    """Hides a case from Dask, which would run a tuple that starts with a callable as a task."""

    case: Any


def _call(function: Callable[[Any], Any], sealed: _Sealed) -> Any:
    return function(sealed.case)
