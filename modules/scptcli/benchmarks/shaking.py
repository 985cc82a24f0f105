"""The network of `live` at its busiest: within half a minute, a P wave reaches every station."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from scptcli.benchmarks import Figure, live


def measure(scratch: Path, quick: bool) -> Iterator[Figure]:
    size = live.QUICK if quick else replace(live.FULL, live_s=100.0)  # until most signals have ended
    return live.measure_at(replace(size, one_in=1), scratch)
