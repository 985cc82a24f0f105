"""Writes waveforms as miniSEED."""

from collections.abc import Iterator

import numpy as np
from pymseed import DataEncoding, MS3TraceList, nslc2sourceid
from pymseed.logging import ensure_thread_logging

from scpt.model.sensors import SensorId
from scptrun.event_waveform import EventWaveform

_CODE_LENGTHS = (2, 5, 2, 2)
"""Version 2 has so much room for a sensor's codes. Longer ones need version 3, which fewer programs read."""


def records_of(sensor: SensorId, waveform: EventWaveform) -> bytes:
    """Return the counts as they were conditioned, without the calibration. Filled gaps are gaps again."""
    ensure_thread_logging()
    traces = MS3TraceList()
    for letter, samples in zip("ZNE" if waveform.oriented else "Z12", waveform.motion, strict=True):
        source = nslc2sourceid(*sensor[:3], sensor.band + letter)
        for first, stop in _recorded(waveform) if samples.any() else ():
            start_ns = 1000 * round(1e6 * (waveform.start + first / waveform.rate_hz))
            part = np.ascontiguousarray(samples[first:stop], np.float32)
            traces.add_data(source, part, "f", waveform.rate_hz, starttime=start_ns)
    fits = len(sensor.band) == 2 and all(len(c) <= n for c, n in zip(sensor, _CODE_LENGTHS, strict=True))
    return b"".join(traces.generate(encoding=DataEncoding.FLOAT32, format_version=2 if fits else 3))


def _recorded(waveform: EventWaveform) -> Iterator[tuple[int, int]]:
    first, count = 0, waveform.motion.shape[1]
    for gap in (*waveform.filled, (waveform.end, waveform.end)):
        stop, after = (min(max(round((at - waveform.start) * waveform.rate_hz), 0), count) for at in gap)
        if stop > first:
            yield first, stop
        first = after
