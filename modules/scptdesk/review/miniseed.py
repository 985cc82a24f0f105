"""Writes waveforms as miniSEED."""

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
    for letter, start, samples in waveform.recorded():
        source, start_ns = nslc2sourceid(*sensor[:3], sensor.band + letter), 1000 * round(1e6 * start)
        traces.add_data(source, samples, "f", waveform.rate_hz, starttime=start_ns)
    fits = len(sensor.band) == 2 and all(len(c) <= n for c, n in zip(sensor, _CODE_LENGTHS, strict=True))
    return b"".join(traces.generate(encoding=DataEncoding.FLOAT32, format_version=2 if fits else 3))
