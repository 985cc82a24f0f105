"""What a command costs in time and memory, taken from outside."""

import os
import subprocess
import sys
from collections.abc import Sequence
from typing import NamedTuple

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


def least_costs(commands: Sequence[Sequence[object]], quick: bool) -> list[Cost]:
    """Run Python with each list of arguments. They take turns, and the least of three rounds counts."""
    rounds = [[_cost(command) for command in commands] for _ in range(1 if quick else 3)]
    return [Cost(*map(min, zip(*tries, strict=True))) for tries in zip(*rounds, strict=True)]


def _cost(arguments: Sequence[object]) -> Cost:
    command = [sys.executable, "-S", "-c", _METER, sys.executable, *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, env=os.environ | {"OMP_NUM_THREADS": "1"})
    if done.returncode:
        raise ScptError(f"a measured command failed: {done.stderr.strip().rpartition(chr(10))[2]}")
    return Cost(*map(float, done.stdout.split()))
