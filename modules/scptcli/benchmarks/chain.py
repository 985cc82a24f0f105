"""The whole chain with twelve sites, against an ObsPy script that only triggers."""

from collections.abc import Iterator
from pathlib import Path

from scptcli.benchmarks import Figure
from scptcli.benchmarks.costs import best_costs
from scptcli.benchmarks.workloads import DAY_S, write_archive


def measure(scratch: Path, quick: bool) -> Iterator[Figure]:
    yield from _figures(scratch, quick, "quiet", rate_hz=40, events=10, max_ratio=1.0)
    if not quick:
        yield from _figures(scratch, quick, "busy", rate_hz=100, events=200, max_ratio=1.4)


def _figures(
    scratch: Path, quick: bool, name: str, rate_hz: float, events: int, max_ratio: float
) -> Iterator[Figure]:
    seconds, copies = (600.0, 2) if quick else (DAY_S, 10)
    long = write_archive(scratch / name, rate_hz, seconds, 1 if quick else events, copies)
    short = write_archive(scratch / f"{name}-short", rate_hz, 120, events=1)
    commands = [long.scpt_run(), long.scpt_run(files=slice(1)), short.scpt_run()]
    all_days, one_day, start, script, script_start = best_costs(
        [*commands, long.obspy_script(), short.obspy_script()], quick
    )
    ours_s, theirs_s = all_days.cpu_s - start.cpu_s, script.cpu_s - script_start.cpu_s
    label = f"{name} station-day, {rate_hz:g} Hz, {events} events"
    yield Figure(f"{label}: all told", one_day.cpu_s, "s of CPU", at_most=10)
    yield Figure("  each further day", ours_s * DAY_S / (seconds * copies), "s of CPU")
    yield Figure("  against the ObsPy script", ours_s / theirs_s, "times as long", at_most=max_ratio)
    yield Figure("  peak memory for ten days", all_days.peak_mb, "MB", at_most=220)
    yield Figure("  against one day", all_days.peak_mb / one_day.peak_mb, "times as much", at_most=1.1)
    yield Figure("  peak memory of the ObsPy script", script.peak_mb, "MB")
