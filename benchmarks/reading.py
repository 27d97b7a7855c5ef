"""Reading a million rows beside `numpy.loadtxt`, refusing too many, and loading a small file."""

import tempfile
import tracemalloc
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path

import numpy as np

import spectral
import verify
from benchmarks.measure import best_time

ROWS = 10**6


def allocated(work: Callable[[], object]) -> float:
    """Return the most megabytes that `work` holds at one time, without the interpreter's own."""
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def compare(
    path: Path, name: str, table: np.ndarray, fmt: str, delimiter: str, encoding: str = "utf-8"
) -> None:
    with path.open("w", encoding=encoding) as file:
        for part in np.array_split(table, 10 if name.startswith("#") else 1):
            np.savetxt(file, part, fmt, delimiter, header=name, comments="")
    ours = partial(verify.read_data, path)
    mark = delimiter.strip() or None
    peer = partial(np.loadtxt, path, delimiter=mark, skiprows=1, encoding=encoding)
    seconds, memory = best_time(ours)[0], allocated(ours)
    slower, larger = seconds / best_time(peer)[0], memory / allocated(peer)
    print(
        f"{name:7} {fmt:6} {encoding:6} {seconds:.2f} s, {slower:.1f}× loadtxt; "
        f"{memory:.0f} MB, {larger:.1f}×"
    )


def refuse(path: Path) -> None:
    with suppress(spectral.InputError):
        verify.read_data(path)
        raise AssertionError(f"{path} was read")


def main() -> None:
    x = np.linspace(0, 1, ROWS)
    table = np.column_stack([x, np.sin(np.pi * x)])
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "psi.txt")
        compare(path, "x psi", table, "%.18e", " ")
        compare(path, "x,psi", table, "%.8f", ",")
        compare(path, "x,psi", table, "%.7g", ",")
        compare(path, "# x,psi", table, "%.8f", ",")  # The comment stands ten times among the rows.
        compare(path, "x,psi", table, "%.8f", ",", "utf-16")
        compare(path, "psi", table[:, 1], "%.17g", " ")
        for name, text in (("rows", "0.123456789,0.5\n"), ("one row", "0.123456789 0.5 ")):
            path.write_text(text * 3 * ROWS)
            seconds = best_time(partial(refuse, path))[0]
            print(f"6,000,000 numbers in {name}: refused in {seconds:.2f} s")
        np.savetxt(path, table[:: ROWS // 111])
        print(f"112 rows: {allocated(partial(verify.read_data, path)):.1f} MB")


if __name__ == "__main__":
    main()
