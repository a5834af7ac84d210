"""Runs every benchmark, or those named: python -m benchmarks [NAME ...]."""

import importlib
import platform
import subprocess
import sys

from solvers.core.context import usable_cores

NAMES = [
    "peers",
    "latency",
    "slowest",
    "http",
    "dynamics",
    "cycles",
    "proof",
    "harvest",
    "thresholds",
    "assessment",
    "calibration",
    "sampler",
    "ensemble",
    "reading",
    "load",
]


def main():
    names = sys.argv[1:] or NAMES
    if unknown := set(names) - set(NAMES):
        sys.exit(f"No such benchmark: {', '.join(unknown)}. Choose from: {', '.join(NAMES)}.")
    if len(names) > 1:
        print(f"Python {platform.python_version()}, {platform.machine()}, {usable_cores()} cores")
        # A process each, so that one's threads and memory do not weigh on the next.
        codes = [subprocess.call([sys.executable, "-m", "benchmarks", name]) for name in names]
        sys.exit(any(codes))
    module = importlib.import_module(f"benchmarks.{names[0]}")
    print(f"\n{names[0]}: {module.__doc__.splitlines()[0]}", flush=True)
    del sys.argv[1:]
    module.main()


if __name__ == "__main__":
    main()
