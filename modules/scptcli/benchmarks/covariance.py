"""The sliding covariance beside ObsPy's, on the same Stream with the same windows."""

from collections.abc import Iterable
from pathlib import Path

from scptcli.benchmarks import Figure
from scptcli.benchmarks.covariance_timing import against_obspy


def measure(scratch: Path, quick: bool) -> Iterable[Figure]:
    speed_up = against_obspy(duration_s=20.0 if quick else 3600.0)
    yield Figure("sliding covariance against ObsPy", speed_up.ratio, "times as fast", at_least=200)
