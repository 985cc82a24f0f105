"""What a second process gains, by the wall clock and with the start included."""

from collections.abc import Iterator
from pathlib import Path

from scptcli.benchmarks import Figure
from scptcli.benchmarks.costs import best_costs
from scptcli.benchmarks.workloads import DAY_S, write_archive


def measure(scratch: Path, quick: bool) -> Iterator[Figure]:
    seconds, events, stations = (300.0, 1, 2) if quick else (DAY_S, 50, 40)
    archive = write_archive(scratch / "archive", 100, seconds, events, stations=stations)
    one, two = best_costs([archive.scpt_run(jobs=1), archive.scpt_run(jobs=2)], quick)
    yield Figure(f"a day of {stations} stations at 100 Hz with --jobs 2", two.wall_s, "s")
    yield Figure("  against --jobs 1", one.wall_s / two.wall_s, "times as fast", at_least=1.75)
