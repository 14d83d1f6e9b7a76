"""Timing a call or a process, and printing a table."""

import compileall
import os
import subprocess
import sys
import tempfile
import time
from functools import cache
from pathlib import Path
from typing import NamedTuple

import pandas as pd

CHECKOUT = Path(__file__).resolve().parents[1]
ONE_CORE = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
# A child's peak memory starts at its parent's size, so the parent must be a small one.
LAUNCHER = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True)
used = resource.getrusage(resource.RUSAGE_CHILDREN)
print(used.ru_utime + used.ru_stime, used.ru_maxrss / 2 ** (20 if sys.platform == "darwin" else 10))
"""


class Cost(NamedTuple):
    seconds: float  # of CPU time
    megabytes: float  # at the peak


def timed(function, *arguments, **options):
    """What the call returns, and its CPU seconds."""
    started = time.process_time()
    return function(*arguments, **options), time.process_time() - started


@cache
def _compile(code):
    """As installing does, so that no timed process compiles the source."""
    compileall.compile_dir(Path(code, "priorcast"), quiet=1)


def run_python(*words, code=CHECKOUT):
    """What a fresh Python prints, and its cost. It imports priorcast from the folder `code`."""
    _compile(code)
    command = [sys.executable, "-S", "-c", LAUNCHER, sys.executable, *map(str, words)]
    settings = os.environ | ONE_CORE | {"PYTHONPATH": f"{code}{os.pathsep}{CHECKOUT}"}
    with tempfile.TemporaryDirectory() as folder:
        done = subprocess.run(command, capture_output=True, text=True, env=settings, cwd=folder)
    if done.returncode:
        raise SystemExit(done.stderr)
    printed, _, cost = done.stdout.rstrip().rpartition("\n")
    return printed, Cost(*map(float, cost.split()))


def run_command(*words, code=CHECKOUT):
    """The cost of a whole priorcast command on one core."""
    return run_python("-m", "priorcast", *words, "--jobs", 1, code=code)[1]


def run_function(function, *arguments, code=CHECKOUT):
    """The numbers that a function of strings returns in a fresh Python, and that process's cost."""
    program = (
        f"import sys; from {function.__module__} import {function.__name__} as function; "
        "print(*function(*sys.argv[1:]))"
    )
    printed, cost = run_python("-W", "ignore", "-c", program, *arguments, code=code)
    return [float(word) for word in printed.splitlines()[-1].split()], cost


def least_of(*runs, times=3):
    """Each one's least cost. They take turns, so that a slow spell hits all alike."""
    rounds = [[run() for run in runs] for _ in range(times)]
    return [min(costs) for costs in zip(*rounds, strict=True)]


def print_table(rows, numbers=".3f"):
    table = pd.DataFrame(rows)
    print(
        table.to_string(index=False, na_rep="", float_format=f"{{:{numbers}}}".format), flush=True
    )
