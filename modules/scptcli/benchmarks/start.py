"""How long a user waits before any work is done."""

from collections.abc import Iterator
from pathlib import Path

from scptcli.benchmarks import Figure
from scptcli.benchmarks.costs import best_costs, cost
from scptcli.benchmarks.live_rig import MODULES
from scptcli.benchmarks.workloads import write_archive
from scptcli.main import COMMANDS


def measure(scratch: Path, quick: bool) -> Iterator[Figure]:
    commands = {f"scpt {name}": ["-m", "scptcli", name, "--help"] for name in COMMANDS}
    commands |= {name: ["-m", f"{name}.cli", "--help"] for name in MODULES}
    costs = best_costs(list(commands.values())[: 1 if quick else None], quick)
    slowest_s, name = max((cost.wall_s, name) for cost, name in zip(costs, commands, strict=False))
    yield Figure(f"the slowest --help ({name})", slowest_s, "s", at_most=0.3)

    archive = write_archive(scratch / "short", 100, 120, events=1)
    ours, theirs = best_costs([archive.scpt_run(), archive.obspy_script()], quick)
    yield Figure("a run on two minutes of data", ours.cpu_s, "s of CPU")
    yield Figure("  against the ObsPy script", ours.cpu_s / theirs.cpu_s, "times as long", at_most=1.0)
    if not quick:
        hour = write_archive(scratch / "hour", 100, 3600, events=20)
        first = cost(hour.scpt_run(), NUMBA_CACHE_DIR=str(scratch / "compiled"))
        yield Figure("the first run after installing, on an hour of data", first.wall_s, "s", at_most=15.0)
