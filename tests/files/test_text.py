import pytest

from spectral import InputError
from verify.files.text import read_text

TEXT = "# µ für x²\nalpha = 0.5\n"


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize(
    "encoding",
    ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-32-be", "cp1252"],
)
def test_every_encoding_and_newline_gives_the_same_text(tmp_path, encoding, newline):
    file = tmp_path / "saved.txt"
    file.write_bytes(TEXT.replace("\n", newline).encode(encoding))
    assert read_text(file, limit=1000) == TEXT


def test_a_foreign_code_page_leaves_the_ascii_intact(tmp_path):
    file = tmp_path / "saved.txt"
    file.write_bytes("# Задача Ђ ђ\nT = 2\n\x1a".encode("cp1251"))
    assert read_text(file, limit=1000).endswith("\nT = 2\n")


def test_a_stray_byte_does_not_spoil_utf8(tmp_path):
    (file := tmp_path / "saved.txt").write_bytes("π # caf".encode() + b"\xe9")
    assert read_text(file, limit=100) == "π # café"


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"x" * 101, "too large; the limit is 100 bytes"),
        (b"PK\x03\x04rest", "zip archive"),
        (b"{\\rtf1 alpha", "rich-text"),
        (b"a = 1\nb = 2\x00\x01 and more", "not a text file: line 2"),
        (TEXT.encode("utf-16")[:-1], "not UTF-16"),
    ],
)
def test_what_is_not_text_is_named(tmp_path, content, cause):
    file = tmp_path / "saved.txt"
    file.write_bytes(content)
    with pytest.raises(InputError, match=rf"saved\.txt.*{cause}"):
        read_text(file, limit=100)


def test_a_missing_file_suggests_its_neighbour(tmp_path):
    (tmp_path / "problem.toml.txt").touch()
    with pytest.raises(InputError, match=r"no such file \(did you mean 'problem.toml.txt'"):
        read_text(tmp_path / "problem.toml", limit=100)


def test_a_folder_is_refused(tmp_path):
    with pytest.raises(InputError, match="is a folder"):
        read_text(tmp_path, limit=100)


@pytest.mark.parametrize("path", [None, 0, "", "a\0b"])
def test_a_path_must_be_a_name(path):
    with pytest.raises(InputError, match="path must be the name of a file"):
        read_text(path, limit=100)
