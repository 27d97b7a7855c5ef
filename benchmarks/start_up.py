"""`fracverify check` from a cold interpreter, beside the import of NumPy and SciPy alone."""

import subprocess
import sys
import time


def wall_time(*arguments: str) -> float:
    seconds = []
    for _ in range(3):
        start = time.perf_counter()
        subprocess.run([sys.executable, *arguments], check=True, stdout=subprocess.DEVNULL)
        seconds.append(time.perf_counter() - start)
    return min(seconds)


def main() -> None:
    imports = wall_time("-c", "import scipy.special, scipy.sparse.linalg")
    for options in ([], ["--all"]):
        seconds = wall_time("-m", "verify", "check", *options)
        command = " ".join(["fracverify check", *options])
        print(f"{command}: {seconds:.2f} s, {seconds / imports:.1f}× the import of SciPy")


if __name__ == "__main__":
    main()
