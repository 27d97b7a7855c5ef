"""Many independent cases, in serial or on any `concurrent.futures.Executor`."""

from verify.sweeps.cases import Outcome, run_cases
from verify.sweeps.report import Sweep
from verify.sweeps.tables import sweep

__all__ = ["Outcome", "Sweep", "run_cases", "sweep"]
