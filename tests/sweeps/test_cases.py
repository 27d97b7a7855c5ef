import math
import multiprocessing
import os
import sys
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import nullcontext
from operator import call, itemgetter

import pytest
import threadpoolctl

from spectral import AccuracyError, InputError
from tests.support.workers import raise_awkwardly, raise_with_closure
from verify.sweeps import run_cases
from verify.sweeps.executors import dask_cluster, local_processes

SPAWN = multiprocessing.get_context("spawn")


@pytest.mark.parametrize(
    "executor", [nullcontext, lambda: ThreadPoolExecutor(3), lambda: local_processes(2)]
)
def test_outcomes_keep_their_order_and_a_failure_loses_no_other(executor):
    reports = []
    with executor() as pool:
        outcomes = run_cases(
            math.sqrt, iter([9, -1, 4]), executor=pool, progress=lambda *r: reports.append(r)
        )
    assert [(outcome.case, outcome.value) for outcome in outcomes] == [(9, 3), (-1, None), (4, 2)]
    assert [outcome.reason[:10] for outcome in outcomes] == ["", "ValueError", ""]
    assert reports == [(1, 3), (2, 3), (3, 3)]


def test_what_cannot_be_pickled_fails_alone():
    with ProcessPoolExecutor(1, SPAWN) as pool:
        cases = [raise_awkwardly, raise_with_closure, lambda: 1, int]
        awkward, closure, unnamed, fine = run_cases(call, cases, executor=pool)
    assert "AwkwardError: 1 and 2" in awkward.reason
    assert (type(closure.error), closure.reason) == (AccuracyError, "missed")
    assert "module-level functions" in unnamed.reason
    assert (fine.value, fine.error) == (0, None)


def test_a_process_that_dies_fails_only_its_own_case():
    with local_processes(1) as pool:
        died = pool.submit(os._exit, 1)
        [after] = run_cases(itemgetter(0), ["ab"], executor=pool)
    assert "its process died" in str(died.exception())
    assert after.value == "a"


def test_an_interruption_cancels_the_cases_that_wait():
    started = []

    def interrupt(done, total):
        raise KeyboardInterrupt

    def work(case):
        started.append(case)
        time.sleep(0.01)

    with ThreadPoolExecutor(1) as pool, pytest.raises(KeyboardInterrupt):
        run_cases(work, range(1000), executor=pool, progress=interrupt)
    assert len(started) < 1000


@pytest.mark.parametrize("executor", [nullcontext, lambda: ThreadPoolExecutor(3)])
def test_cases_get_one_blas_thread_and_the_caller_keeps_its_own(executor):

    def threads(_=None):
        libraries = threadpoolctl.threadpool_info()
        return {library["num_threads"] for library in libraries if library["user_api"] == "blas"}

    run_cases(abs, [0])
    with threadpoolctl.threadpool_limits(2), executor() as pool:
        before = threads()
        assert all(case.value <= {1} for case in run_cases(threads, range(9), executor=pool))
        assert threads() == before


def test_a_number_is_not_an_executor():
    with pytest.raises(InputError, match=r"concurrent\.futures\.Executor; got 4"):
        run_cases(abs, [1], executor=4)


def test_without_dask_the_message_says_how_to_get_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match="needs Dask: pip install"), dask_cluster("unused"):
        pass
