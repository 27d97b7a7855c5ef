"""`fracverify paper`, as a user runs it."""

import json

from verify.cli.main import main
from verify.published import exact_data


def test_it_writes_both_tables_and_four_figures(tmp_path, capsys):
    folder = tmp_path / "new" / "paper"
    assert main(["paper", "--out", str(folder), "--seeds", "40", "--json"]) == 0
    report = json.loads(capsys.readouterr().out)
    assert report["ok"]
    assert (len(report["table1"]), len(report["table2"])) == (20, 15)
    assert sorted(report["files"]) == sorted(map(str, folder.iterdir()))
    assert [path.read_bytes()[1:4] for path in folder.glob("figure*")] == [b"PNG"] * 4
    assert "0.005477" in (folder / "table1.csv").read_text(encoding="utf-8")
    assert "0.01828" in (folder / "table2.csv").read_text(encoding="utf-8")
    assert "40 of 40" in (folder / "report.md").read_text(encoding="utf-8")


def test_it_fails_if_table_1_is_not_reproduced(monkeypatch, capsys):
    monkeypatch.setattr(exact_data, "GRADING", 2.1)
    assert main(["paper", "--seeds", "40"]) == 1
    assert "The errors in u₀ differ at α = 0.1, N = 50" in capsys.readouterr().out


def test_a_file_is_not_a_folder(tmp_path, capsys):
    (tmp_path / "taken").touch()
    assert main(["paper", "--out", str(tmp_path / "taken")]) == 2
    assert "cannot be made a folder" in capsys.readouterr().err
