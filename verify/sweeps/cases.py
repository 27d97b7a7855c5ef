"""Running one function on many cases, so that a failure loses only its own case."""

import pickle
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, CancelledError, Executor, Future, as_completed
from contextlib import closing
from dataclasses import dataclass
from typing import Any

from spectral.arguments import brief
from spectral.errors import AccuracyError, InputError
from verify.display.progress import Progress
from verify.sweeps.blas import one_blas_thread


@dataclass(frozen=True)
class Outcome:
    """What became of one case: its `value`, or else the exception in `error`."""

    case: Any
    value: Any = None
    error: BaseException | None = None

    @property
    def reason(self) -> str:
        """The error in words; empty if there was none."""
        return "" if self.error is None else _in_words(self.error)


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
    with closing(finished_cases(function, listed, executor)) as finished:
        for index, outcome in finished:
            outcomes[index] = outcome
            if progress:
                progress(len(outcomes), len(listed))
    return [outcomes[index] for index in range(len(listed))]


def finished_cases(
    function: Callable[[Any], Any], cases: Sequence[Any], executor: Executor | None
) -> Generator[tuple[int, Outcome], None, None]:
    """Yield the index and the outcome of each case as soon as it is known."""
    if executor is None:
        for index, case in enumerate(cases):
            try:
                with one_blas_thread():
                    outcome = Outcome(case, function(case))
            except Exception as error:
                outcome = Outcome(case, error=error)
            yield index, outcome
    elif hasattr(executor, "submit") and not isinstance(executor, type):
        # Threads share one limit, so none of them may lift it while another still works.
        with one_blas_thread():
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
                result = future.result()
            except (Exception, CancelledError) as error:
                result = _Raised(error)
            if isinstance(result, _Raised):
                yield index, Outcome(cases[index], error=result.error)
            else:
                yield index, Outcome(cases[index], result)
    finally:
        for future in pending:
            future.cancel()


@dataclass(eq=False)
class _Sealed:
    """Hides a case from Dask, which would run a tuple that starts with a callable as a task."""

    case: Any


@dataclass(eq=False)
class _Raised:
    """An exception on its way back. One that cannot be unpickled would break a whole pool."""

    error: BaseException

    def __reduce__(self) -> tuple[Any, ...]:
        error = self.error
        try:
            pickle.loads(pickle.dumps(error))
        except Exception:
            ours = type(error) in (InputError, AccuracyError)
            error = type(error)(str(error)) if ours else RuntimeError(_in_words(error))
        return _Raised, (error,)


def _call(function: Callable[[Any], Any], sealed: _Sealed) -> Any:
    try:
        with one_blas_thread():
            return function(sealed.case)
    except Exception as error:
        return _Raised(error)


def _in_words(error: BaseException) -> str:
    if isinstance(error, InputError | AccuracyError):
        return str(error)
    if isinstance(error, pickle.PicklingError) or "Can't pickle" in str(error):
        return f"{error}; other processes need formulas or module-level functions, not lambdas"
    return f"{type(error).__name__}: {error}".removesuffix(": ")
