"""Many independent cases, in serial or on any `concurrent.futures.Executor`."""

from verify.sweeps.cases import Outcome, run_cases

__all__ = ["Outcome", "run_cases"]
