import json
import socket

import pytest

from spectral import Problem
from verify import sweep
from verify.cli.main import main
from verify.sweeps import run_cases

distributed = pytest.importorskip("distributed")


@pytest.fixture(scope="module")
def cluster():
    with distributed.LocalCluster(
        n_workers=1,
        threads_per_worker=2,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    ) as cluster:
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


def test_a_scheduler_that_does_not_answer_is_bad_input(capsys, monkeypatch):
    monkeypatch.setattr("verify.sweeps.executors.CONNECT_SECONDS", 0.2)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        assert main(["modes", "--scheduler", f"tcp://127.0.0.1:{silent.getsockname()[1]}"]) == 2
    assert "no Dask scheduler answers" in capsys.readouterr().err
