"""The executors behind --jobs and --scheduler."""

import sys
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager

from spectral.errors import InputError
from verify.sweeps.processes import SeparateProcesses

CONNECT_SECONDS = 10


def local_processes(jobs: int) -> Executor:
    """Return an executor with `jobs` processes, for use in a `with` statement."""
    return SeparateProcesses(jobs)


@contextmanager
def dask_cluster(address: str) -> Iterator[Executor]:
    """Yield an executor on the workers of the Dask scheduler at `address`."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            '--scheduler needs Dask: pip install "dask[distributed]", or use --jobs'
        ) from None
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(f"no Dask scheduler answers at {address!r}: {error}") from None
    with client:
        if not client.nthreads():
            print(f"fracverify: waiting for the first worker of {address}", file=sys.stderr)
        yield client.get_executor(pure=False)
