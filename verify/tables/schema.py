"""What the writer and the reader of a table file agree on."""

from functools import cache

FORMAT = "fracverify-table"
#: Raise it whenever an older reader would misread a new file, and keep reading the old ones.
FORMAT_VERSION = 1
QUANTITIES = ("A", "B", "gap")
VALUE_COLUMNS = tuple(column for name in QUANTITIES for column in (name, f"{name}_error"))
OPTIONAL_COLUMNS = ("t", "eigenvalue")
MAX_ROWS = 1_000_000


@cache
def package_version() -> str:
    """Return the installed version of fracverify."""
    from importlib.metadata import version

    return version("fracverify")
