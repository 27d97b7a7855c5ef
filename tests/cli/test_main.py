import json
import os
import re
import shlex
import subprocess
import sys
from importlib import import_module
from importlib.metadata import version

import pytest

from tests.support.manual import ROOT, read
from verify import load_problem
from verify.cli.main import COMMANDS, main

COMMAND = [sys.executable, "-m", "verify"]


def test_version(capsys):
    assert main(["--version"]) == 0
    assert capsys.readouterr().out == f"fracverify {version('fracverify')}\n"


@pytest.mark.parametrize("command", COMMANDS)
def test_every_command_is_listed_and_takes_json(capsys, command):
    assert main(["--help"]) == 0
    assert command in capsys.readouterr().out
    assert main([command, "--help"]) == 0
    assert "--json" in capsys.readouterr().out


@pytest.mark.parametrize("command", COMMANDS)
def test_the_examples_in_the_help_are_understood(command, monkeypatch):
    module = import_module(f"verify.cli.{command}")
    monkeypatch.setattr(module, "run", lambda arguments: 0)
    lines = module.EXAMPLES.splitlines()
    assert [main(shlex.split(line)[1:]) for line in lines] == [0] * max(len(lines), 1)


def test_the_help_and_the_readme_show_a_problem_file(capsys, tmp_path):
    assert main(["--help"]) == 0
    problems = []
    for text in (capsys.readouterr().out, read(ROOT / "README.md")):
        (tmp_path / "p.toml").write_text(re.search(r"(?s)# problem.toml\n.*?u\(x, 0\)", text)[0])
        problems.append(load_problem(tmp_path / "p.toml"))
    assert problems[0] == problems[1]


@pytest.mark.parametrize(
    ("words", "status", "message"),
    [
        ([], 2, "name a command"),
        (["mods"], 2, "did you mean 'modes'"),
        (["modes", "--digts", "3"], 2, "did you mean '--digits'"),
        (["modes", "--digits", "many"], 2, "invalid int value: 'many'"),
        (["modes", "absent.toml"], 2, "absent.toml: no such file"),
        (["modes", "--rtol", "1e-18"], 3, "above rtol"),
    ],
)
def test_an_error_goes_to_stderr_and_with_json_to_stdout_too(capsys, words, status, message):
    assert main(words) == status
    plain = capsys.readouterr()
    assert (plain.out, message in plain.err) == ("", True)
    assert main([*words, "--json"]) == status
    report = json.loads(capsys.readouterr().out)
    assert (report["ok"], report["exit_status"], message in report["error"]) == (
        False,
        status,
        True,
    )


def test_json_may_come_before_the_command(capsys):
    assert main(["--json", "modes", "--modes", "1"]) == 0
    assert json.loads(capsys.readouterr().out)["modes"][0]["k"] == 1


def test_ctrl_c_ends_without_a_traceback(capsys, monkeypatch):
    def interrupt(*given, **options):
        raise KeyboardInterrupt

    monkeypatch.setattr("spectral.solve_modes", interrupt)
    assert main(["modes"]) == 130
    assert capsys.readouterr().err == "fracverify: interrupted\n"


def test_a_fault_of_ours_is_not_mistaken_for_a_failed_check(capsys, monkeypatch):
    monkeypatch.setattr("spectral.solve_modes", lambda *given, **options: 1 / 0)
    assert main(["modes"]) == 70
    assert "internal error" in capsys.readouterr().err


def test_an_ascii_pipe_gets_spelled_out_text():
    environment = os.environ | {"PYTHONIOENCODING": "ascii"}
    result = subprocess.run([*COMMAND, "modes"], env=environment, capture_output=True, check=True)
    assert b"gap = A - exp(-int 1/mu)" in result.stdout


def test_a_closed_pipe_ends_quietly():
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([*COMMAND, "modes", "--modes", "1"], **pipes) as process:
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 141)


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a full device")
@pytest.mark.parametrize("unbuffered", ["", "1"])
@pytest.mark.parametrize("words", [["--help"], ["modes", "--modes", "1", "--json"]])
def test_a_full_disk_gives_one_line(words, unbuffered):
    environment = os.environ | {"PYTHONUNBUFFERED": unbuffered}
    with open("/dev/full", "w") as full:
        result = subprocess.run(
            [*COMMAND, *words], env=environment, stdout=full, stderr=subprocess.PIPE, text=True
        )
    assert result.returncode == 2
    assert result.stderr == "fracverify: the output cannot be written: No space left on device\n"
