"""Times the sliding covariance beside ObsPy's, for `scpt benchmark`."""

import time
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from scpt.polarization.covariance import sliding_ellipsoid


class SpeedUp(NamedTuple):
    windows: int
    ours_s: float
    obspy_s: float
    """CPU time for that many windows."""

    @property
    def ratio(self) -> float:
        return self.obspy_s / self.ours_s


def against_obspy(
    duration_s: float = 600.0, rate_hz: float = 100.0, window_s: float = 1.0, step_s: float = 0.1
) -> SpeedUp:
    """Give both the same Stream and windows; `flinn` is ObsPy's covariance method. Each has its best run."""
    from obspy import Stream, Trace
    from obspy.signal.polarization import polarization_analysis

    rows = np.random.default_rng(0).standard_normal((3, round(duration_s * rate_hz)))
    headers = [{"sampling_rate": rate_hz, "channel": f"HH{component}"} for component in "ZNE"]
    stream = Stream([Trace(row, header) for row, header in zip(rows, headers, strict=True)])
    span = stream[0].stats.starttime, stream[0].stats.endtime
    ours_s, ours = _best_of(20, lambda: sliding_ellipsoid(stream, window_s=window_s, step_s=step_s))
    obspy_s, theirs = _best_of(
        3, lambda: polarization_analysis(stream, window_s, step_s / window_s, 1, 8, *span, method="flinn")
    )
    windows = len(ours.time_s)
    return SpeedUp(windows, ours_s, obspy_s * windows / len(theirs["timestamp"]))  # it drops the last few


def _best_of(runs: int, job: Callable[[], Any]) -> tuple[float, Any]:
    times = []
    for _ in range(runs):
        began = time.process_time()
        result = job()
        times.append(time.process_time() - began)
    return min(times), result
