import os
import stat
import subprocess
import sys

import pytest

from spectral import InputError
from verify.files.writing import write_atomically

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs links and pipes")


@pytest.mark.parametrize("content", ["α\n", "α\n".encode(), ["α", "\n"]])
def test_text_bytes_and_pieces_are_written_as_utf8(tmp_path, content):
    assert write_atomically(tmp_path / "out", content).read_bytes() == "α\n".encode()


def test_an_interruption_leaves_the_old_file_and_no_other(tmp_path):
    def pieces():
        yield "new"
        raise KeyboardInterrupt

    file = write_atomically(tmp_path / "out", "old")
    with pytest.raises(KeyboardInterrupt):
        write_atomically(file, pieces())
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


@posix_only
@pytest.mark.parametrize("link", [os.symlink, os.link])
def test_an_input_is_not_overwritten_under_another_name(tmp_path, link):
    source = write_atomically(tmp_path / "data.csv", "measured")
    link(source, tmp_path / "alias.csv")
    with pytest.raises(InputError, match="also an input"):
        write_atomically(tmp_path / "alias.csv", "result", inputs=[None, source])
    assert source.read_text() == "measured"


@posix_only
def test_links_and_permissions_survive(tmp_path):
    file = write_atomically(tmp_path / "out", "old")
    file.chmod(0o640)
    (link := tmp_path / "link").symlink_to(file)
    write_atomically(link, "new")
    assert (link.is_symlink(), file.read_text()) == (True, "new")
    assert stat.S_IMODE(file.stat().st_mode) == 0o640


@posix_only
def test_a_pipe_is_written_to_and_not_replaced(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    with open(os.open(pipe, os.O_RDONLY | os.O_NONBLOCK)) as reader:
        write_atomically(pipe, "through")
        assert (reader.read(), pipe.is_fifo()) == ("through", True)


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("", "is a folder"),
        ("new/", "is a folder"),
        ("no/out", "no folder"),
        ("n" * 300, "too long"),
    ],
)
def test_an_impossible_target_is_explained(tmp_path, name, cause):
    with pytest.raises(InputError, match=cause):
        write_atomically(f"{tmp_path}/{name}", "text")


@posix_only
@pytest.mark.parametrize(
    ("name", "mode", "kept"),
    [("/dev/stdout", "a", "earlier\n"), ("/dev/fd/1", "w", ""), ("log", "a", "earlier\n")],
)
def test_a_log_behind_standard_output_is_continued(tmp_path, name, mode, kept):
    (log := tmp_path / "log").write_text("earlier\n")
    script = (
        "import sys; from verify.files.writing import write_atomically; "
        "print('before'); write_atomically(sys.argv[1], 'table,'); print('after')"
    )
    with log.open(mode) as stream:
        subprocess.run([sys.executable, "-c", script, tmp_path / name], stdout=stream, check=True)
    assert log.read_text() == kept + "before\ntable,after\n"
