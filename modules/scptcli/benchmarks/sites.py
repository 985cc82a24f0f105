"""What it costs to watch many sites."""

from collections.abc import Iterator
from pathlib import Path

from scptcli.benchmarks import Figure
from scptcli.benchmarks.costs import best_costs
from scptcli.benchmarks.workloads import DAY_S, write_archive

_MANY = 1000


def measure(scratch: Path, quick: bool) -> Iterator[Figure]:
    seconds, events, copies = (300.0, 1, 1) if quick else (DAY_S, 50, 5)
    archive = write_archive(scratch / "archive", 100, seconds, events, copies)
    few, many = best_costs([archive.scpt_run(), archive.scpt_run(sites=_MANY)], quick)
    yield Figure(f"five days, 100 Hz, {events} events a day, {_MANY:,} sites", many.cpu_s, "s of CPU")
    yield Figure("  against 12 sites", many.cpu_s / few.cpu_s, "times as long", at_most=1.2)
