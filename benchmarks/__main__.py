"""Run every benchmark, each in a fresh interpreter on one thread."""

import os
import subprocess
import sys
from pathlib import Path

if __name__ == "__main__":
    one_thread = os.environ | {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}
    for script in sorted(Path(__file__).parent.glob("[!_]*.py")):
        if script.stem != "measure":
            print(f"\n== {script.stem}", flush=True)
            command = [sys.executable, "-m", f"benchmarks.{script.stem}"]
            subprocess.run(command, check=True, env=one_thread)
