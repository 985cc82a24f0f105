"""The sliding covariance against ObsPy's (`flinn`), on the same Stream with the same windows."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from obspy import Stream, Trace
from obspy.signal.polarization import polarization_analysis

from scpt.polarization import sliding_ellipsoid
from scptcli.benchmarks import Figure
from scptcli.benchmarks.costs import best_cpu_s

_RATE_HZ, _WINDOW_S, _STEP_S = 100.0, 1.0, 0.1


def measure(scratch: Path, quick: bool) -> Iterator[Figure]:
    rows = np.random.default_rng(0).standard_normal((3, round((20 if quick else 3600) * _RATE_HZ)))
    headers = [{"sampling_rate": _RATE_HZ, "channel": f"HH{component}"} for component in "ZNE"]
    stream = Stream([Trace(row, header) for row, header in zip(rows, headers, strict=True)])
    stats = stream[0].stats
    arguments = stream, _WINDOW_S, _STEP_S / _WINDOW_S, 1, 8, stats.starttime, stats.endtime
    ours_s, ours = best_cpu_s(lambda: sliding_ellipsoid(stream, window_s=_WINDOW_S, step_s=_STEP_S), runs=20)
    obspy_s, theirs = best_cpu_s(lambda: polarization_analysis(*arguments, method="flinn"))
    obspy_s *= len(ours.time_s) / len(theirs["timestamp"])  # ObsPy drops the last few windows
    yield Figure("sliding covariance against ObsPy", obspy_s / ours_s, "times as fast", at_least=200)
