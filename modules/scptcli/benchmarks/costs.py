"""Measures the time and memory of a command from outside, or the CPU time of a function."""

import os
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from scpt.model.errors import ScptError

# Linux starts a child's peak memory at its parent's size, so a nearly empty process starts the command.
_METER = """
import os, sys, time
began = time.perf_counter()
silence = [(os.POSIX_SPAWN_OPEN, 1, os.devnull, os.O_WRONLY, 0)]
_, status, usage = os.wait4(os.posix_spawn(sys.argv[1], sys.argv[1:], os.environ, file_actions=silence), 0)
megabytes = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
print(usage.ru_utime + usage.ru_stime, time.perf_counter() - began, megabytes)
sys.exit(status != 0)
"""


class Cost(NamedTuple):
    cpu_s: float
    wall_s: float
    peak_mb: float


def best_costs(commands: Sequence[Sequence[object]], quick: bool) -> list[Cost]:
    """Run Python with each list of arguments in turn, and return the best of three rounds."""
    rounds = [[cost(command) for command in commands] for _ in range(1 if quick else 3)]
    return [Cost(*map(min, zip(*tries, strict=True))) for tries in zip(*rounds, strict=True)]


def best_cpu_s(job: Callable[[], Any], runs: int = 3) -> tuple[float, Any]:
    """Return the CPU time of the fastest run, and the job's result."""
    times = []
    for _ in range(runs):
        began = time.process_time()
        result = job()
        times.append(time.process_time() - began)
    return min(times), result


def cost(arguments: Sequence[object], **variables: str) -> Cost:
    """Run Python once, with some more environment variables."""
    command = [sys.executable, "-S", "-c", _METER, sys.executable, *map(str, arguments)]
    environment = os.environ | {"OMP_NUM_THREADS": "1"} | variables
    done = subprocess.run(command, capture_output=True, text=True, env=environment)
    if done.returncode:
        raise ScptError(f"a measured command failed: {done.stderr.strip().rpartition(chr(10))[2]}")
    return Cost(*map(float, done.stdout.split()))
