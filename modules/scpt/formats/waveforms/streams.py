"""Converts ObsPy traces to packets, and cuts packets into pieces."""

import heapq
import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from scpt.formats.inventory.epochs import ChannelEpoch, coordinates_of
from scpt.formats.waveforms.mseed import tidy_code
from scpt.model.sample_grid import unrounded_rate
from scpt.model.waveforms import Packet

_PACKET_S = 600.0  # traces are cut to this length, so that no channel runs far ahead of another
_CODES = "network", "station", "location", "channel"
_SAC_UNITS = {6: "nm", 7: "nm/s", 8: "nm/s2", 50: "volts"}
"""The units that SAC's `idep` stands for."""
_MIN_SAC_SENSITIVITY = 1e4  # SAC's `scale` is a factor, but data centres put counts per m/s there


@dataclass(frozen=True, slots=True)
class DescribedPacket(Packet):
    """A packet with what its file's header says about the channel, in case the inventory lacks it."""

    epochs: tuple[ChannelEpoch, ...] = ()


def packets_from_stream(stream: Iterable[Any]) -> Iterator[Packet]:
    """Yield the samples of an ObsPy Stream in order of time. Masked samples are gaps."""
    traces = (pieces(packet_of_trace(trace), _PACKET_S) for trace in stream)
    return heapq.merge(*traces, key=lambda packet: packet.start)


def pieces(packet: Packet, max_s: float) -> Iterator[Packet]:
    size = max(1, round(max_s * packet.rate_hz)) if 0 < packet.rate_hz < math.inf else math.inf
    if len(packet.samples) <= size:
        yield packet
    else:
        for first in range(0, len(packet.samples), int(size)):
            yield part(packet, first, first + int(size))


def part(packet: Packet, first: int, stop: int) -> Packet:
    return replace(packet, start=packet.start + first / packet.rate_hz, samples=packet.samples[first:stop])


def between(packet: Packet, start: float, end: float) -> Packet | None:
    """Return the samples from `start` until just before `end`, if there are any."""
    if packet.start >= start and packet.end <= end:
        return packet
    size = len(packet.samples)
    # A hundredth of a sample, so that rounding does not decide about a sample on the very edge.
    first, stop = (
        math.ceil(min(max((time - packet.start) * packet.rate_hz - 0.01, 0), size)) for time in (start, end)
    )
    return part(packet, first, stop) if first < stop else None


def packet_of_trace(trace: Any) -> Packet:
    stats, samples = trace.stats, trace.data
    network, station, location, channel = (tidy_code(stats[name]) for name in _CODES)
    if np.ma.isMaskedArray(samples):
        samples = np.ma.filled(samples.astype(np.float64), np.nan)
    start, rate_hz = stats.starttime.timestamp, _rate(stats)
    packet = DescribedPacket(network, station, location, channel, start, rate_hz, samples)
    return replace(packet, epochs=_header_epochs(packet, stats)) if rate_hz > 0 else packet


def _rate(stats: Any) -> float:
    """Return the rate. ObsPy rounds SAC's interval to microseconds, which at 150 Hz is 4 s a day off."""
    rate_hz, interval_s = float(stats.sampling_rate), float(stats.get("sac", {}).get("delta", 0))
    if interval_s > 0 and abs(interval_s - stats.delta) < 6e-7:
        rate_hz = 1 / interval_s
    return unrounded_rate(rate_hz) if 0 < rate_hz < math.inf else rate_hz


def _header_epochs(packet: Packet, stats: Any) -> tuple[ChannelEpoch, ...]:
    """Read the coordinates and the orientation in a SAC or GSE2 header, and the calibration factor of any."""
    sac, gse = stats.get("sac", {}), stats.get("gse2", {})
    azimuth, from_up = _header_value(sac, "cmpaz"), _header_value(sac, "cmpinc")
    where = [_header_value(sac, name) for name in ("stla", "stlo", "stel")]
    if gse:  # which writes −1 for an angle and −999 for a coordinate that it lacks
        azimuth, from_up = (_header_value(gse, name, lowest=0) for name in ("hang", "vang"))
        where = [_header_value(gse, "lat", lowest=-90), _header_value(gse, "lon", lowest=-180), None]
        where[2] = 1000 * (_header_value(gse, "elev", lowest=-0.99) or 0)
    try:
        coordinates = coordinates_of(*where)
    except ValueError:
        coordinates = None
    dip = from_up - 90 if from_up is not None and 0 <= from_up <= 180 else None
    calib, unit = _calib(stats), _SAC_UNITS.get(sac.get("idep"), "")
    if coordinates is None and dip is None and azimuth is None and calib is None and not unit:
        return ()
    codes = packet.network, packet.station, packet.location, packet.channel
    sample_s = 1 / packet.rate_hz
    span = packet.start - sample_s, packet.end + sample_s
    return (ChannelEpoch(*codes, *span, coordinates, azimuth, dip, unit=unit, calib=calib),)


def _calib(stats: Any) -> float | None:
    """Return the ground motion of one count, unless it is 1, which is also what writers put for unknown."""
    calib = float(stats.get("calib", 1.0))
    if not (calib and math.isfinite(calib)):
        return None
    if "sac" in stats and abs(calib) > _MIN_SAC_SENSITIVITY:
        calib = 1 / calib
    # GSE gives displacement at a period. Dividing by it compares velocity sensors at any period.
    calib /= _header_value(stats.get("gse2", {}), "calper", lowest=1e-3) or 1.0
    return None if calib == 1 else float(f"{calib:.6g}")


def _header_value(header: Any, name: str, lowest: float = -12_000.0) -> float | None:
    """Return a value unless it is undefined, as SAC's −12345 is. Single precision's noise is rounded off."""
    value = header.get(name)
    return round(float(value), 5) if value is not None and lowest <= value < math.inf else None
