"""Local worker processes, of which one may die without harm to the others."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, Future, ProcessPoolExecutor, ThreadPoolExecutor
from typing import Any


class SeparateProcesses(ThreadPoolExecutor):
    """An executor in which each of `jobs` threads drives a process of its own.

    In one `ProcessPoolExecutor`, a worker that is killed for its memory fails every waiting
    case. Here it fails the case that it was running, and is replaced.
    """

    def __init__(self, jobs: int) -> None:
        super().__init__(jobs)
        self._pools: dict[int, ProcessPoolExecutor] = {}
        self._others = set(multiprocessing.active_children())
        self._starting = threading.Lock()
        self._stopped = False

    def submit(self, function: Callable[..., Any], /, *given: Any, **options: Any) -> Future[Any]:
        return super().submit(self._run, function, *given, **options)

    def __exit__(self, kind: Any, *details: Any) -> None:
        if kind is not None:
            with self._starting:
                self._stopped = True
            for worker in set(multiprocessing.active_children()) - self._others:
                worker.kill()
        self.shutdown(cancel_futures=kind is not None)
        for pool in self._pools.values():
            pool.shutdown()

    def _run(self, function: Callable[..., Any], /, *given: Any, **options: Any) -> Any:
        thread = threading.get_ident()
        try:
            with self._starting:
                if self._stopped:
                    return None
                if thread not in self._pools:
                    # Forking a process that has threads can deadlock.
                    spawn = multiprocessing.get_context("spawn")
                    self._pools[thread] = ProcessPoolExecutor(1, spawn, _follow_parent)
                if hasattr(signal, "pthread_sigmask"):
                    # Inherited, this shields a new process from Ctrl-C while it starts.
                    signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
                future = self._pools[thread].submit(function, *given, **options)
            return future.result()
        except BrokenExecutor:
            self._pools.pop(thread).shutdown()
            raise ChildProcessError("its process died, perhaps for lack of memory") from None


def _follow_parent() -> None:
    """Leave Ctrl-C to the parent, and do not outlive it if it is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def exit_with_parent() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=exit_with_parent, daemon=True).start()
