import copyreg
import json
import socket
import subprocess
import sys
import time

import mpmath
import pytest

from spectral import Problem
from tests.support.workers import echo_with_rounding_pickles, rounding_pickles
from verify import sweep
from verify.cli.main import main
from verify.sweeps import run_cases
from verify.sweeps.executors import dask_cluster

dask = pytest.importorskip("dask")
distributed = pytest.importorskip("distributed")


def local_cluster(**options):
    return distributed.LocalCluster(
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        **{"n_workers": 1} | options,
    )


@pytest.fixture(scope="module")
def cluster():
    with local_cluster(threads_per_worker=2) as cluster:
        yield cluster


def test_the_command_gives_the_serial_result_and_reports_a_failure(cluster, capsys):
    command = ["modes", "--modes", "2", "--vary", "alpha=0.3,0.7", "--vary", "T=1,0.1", "--json"]
    command += ["--times", "0.5"]
    status, serial = main(command), json.loads(capsys.readouterr().out)
    assert main([*command, "--scheduler", cluster.scheduler_address]) == status == 2
    assert json.loads(capsys.readouterr().out) == serial
    assert [case["status"] for case in serial["cases"]] == ["computed", "failed"] * 2


def test_a_client_serves_as_an_executor_and_takes_lambdas(cluster):
    problem = Problem(alpha=0.5, mu=lambda t: 1 + t)
    with distributed.Client(cluster, set_as_default=False) as client:
        remote = sweep(problem, 2, executor=client).tables["problem"]
        [outcome] = run_cases(len, [(abs, -1)], executor=client)
    assert list(remote["A"]) == list(sweep(problem, 2).tables["problem"]["A"])
    assert outcome.value == 2


def test_numbers_of_mpmath_keep_their_digits_in_a_closure_and_a_result(cluster, monkeypatch):
    for kind, reducer in rounding_pickles().items():
        monkeypatch.setitem(copyreg.dispatch_table, kind, reducer)
    third = mpmath.fdiv(1, 3, dps=40)
    with distributed.Client(cluster, set_as_default=False) as client:
        [outcome] = run_cases(
            lambda case: echo_with_rounding_pickles([case, third]), [third], executor=client
        )
    assert outcome.value == [third, third]


def test_a_cluster_that_goes_away_is_one_line_and_the_sweep_resumes(tmp_path):
    command = [sys.executable, "-m", "verify", "modes", "--modes", "1", "--folder", tmp_path]
    command += ["--vary", "alpha=0.03:0.03:0.9"]
    with local_cluster(threads_per_worker=1, processes=False, protocol="tcp") as cluster:
        process = subprocess.Popen(
            [*command, "--scheduler", cluster.scheduler_address],
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
        )
        while process.poll() is None and not list(tmp_path.glob("*.json")):
            time.sleep(0.002)
        cluster.sync(cluster.scheduler.close)
        # The cluster would call on its closed scheduler for 30 s.
        with dask.config.set({"distributed.comm.timeouts.connect": "0.1s"}):
            cluster.close()
    printed = process.communicate(timeout=60)[0]
    kept = len(list(tmp_path.glob("*.json")))
    assert process.returncode == 1
    assert printed.count("went away") == 1
    assert f"went away with {30 - kept} of the cases to do" in printed
    assert "Error" not in printed
    again = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    assert 0 < again.count("reused") == kept


def test_a_client_that_has_lost_its_cluster_fails_the_cases_and_does_not_raise(cluster):
    with distributed.Client(cluster, set_as_default=False) as client:
        executor = client.get_executor()
    outcomes = run_cases(abs, [1, 2], executor=executor)
    assert [outcome.reason for outcome in outcomes] == ["the Dask cluster went away"] * 2


def test_a_cluster_without_workers_is_reported(capsys):
    with local_cluster(n_workers=0) as idle, dask_cluster(idle.scheduler_address):
        deadline = time.monotonic() + 30
        while not (printed := capsys.readouterr().err) and time.monotonic() < deadline:
            time.sleep(0.01)
    assert "has no worker; waiting" in printed


def test_a_scheduler_that_does_not_answer_is_bad_input(capsys, monkeypatch):
    monkeypatch.setattr("verify.sweeps.executors.CONNECT_SECONDS", 0.2)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        assert main(["modes", "--scheduler", f"tcp://127.0.0.1:{silent.getsockname()[1]}"]) == 2
    assert "no Dask scheduler answers" in capsys.readouterr().err
