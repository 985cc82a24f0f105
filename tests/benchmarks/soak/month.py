"""One station's record, laid end to end, with sites to watch, and a SeedLink server that holds all of it."""

import math
from bisect import bisect_left
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from scpt.config.settings import StationSettings
from scpt.config.station_file import station_file_name
from scpt.config.station_writer import station_xml
from scpt.earth.geodesy import destination
from scpt.formats.inventory import read_inventory
from scpt.model.run_summary import RunSummary
from scpt.model.sites import Site
from scpt.sources.files import scan
from scptcli.benchmarks.seedlink_server import Record, SeedLinkServer, records_of

DAY_S = 86_400.0
SITES = 12
_FRAMES_AT_ONCE = 200


@dataclass(frozen=True, slots=True)
class Month:
    station: str
    start: float
    records: list[Record]
    """In the order in which each is complete."""
    waveforms: Path
    inventory: Path
    config: Path


def lay_end_to_end(files, inventory, seconds, record_bytes, folder):
    """Repeat the time that all channels of the first sensor share, and write that into `folder` too."""
    packets = list(scan(files, RunSummary()).packets())
    sensor, rate_hz = packets[0].sensor_id, packets[0].rate_hz
    channels = {}
    for packet in packets:
        if packet.sensor_id == sensor:
            channels.setdefault(packet.channel, []).append(packet)
    start = max(own[0].start for own in channels.values())
    count = round((min(own[-1].end for own in channels.values()) - start) * rate_hz)
    originals = [_gapless(own, start, count) for own in channels.values()]

    waveforms, records = folder / "waveforms", []
    waveforms.mkdir()
    for first in range(0, round(seconds * rate_hz), count):
        shift_s, left = first / rate_hz, round(seconds * rate_hz) - first
        copies = (
            replace(each, start=each.start + shift_s, samples=each.samples[:left]) for each in originals
        )
        packed = records_of(copies, record_bytes)
        (waveforms / f"{first:012d}.mseed").write_bytes(b"".join(record.data for record in packed))
        records += packed
    config = _watch_sites(sensor, read_inventory([inventory]).coordinates(*sensor[:2]), folder / "config")
    return Month("_".join(sensor[:2]), start, records, waveforms, inventory, config)


def _gapless(packets, start, count):
    head, samples = packets[0], np.concatenate([packet.samples for packet in packets])
    if abs(packets[-1].end - head.start - len(samples) / head.rate_hz) > 1 / head.rate_hz:
        raise SystemExit(f"{head.channel} has gaps or overlaps; give a record without")
    first = round((start - head.start) * head.rate_hz)
    samples = samples[first : first + count].astype(np.int32)
    return replace(head, start=head.start + first / head.rate_hz, samples=samples)


def _watch_sites(sensor, coordinates, config):
    """Write a station file whose sites lie on a spiral from 50 to 700 km."""
    distances_km = np.geomspace(50, 700, SITES)
    centres = (destination(coordinates, km, 137.5 * n % 360) for n, km in enumerate(distances_km))
    sites = tuple(Site(f"site{n}", "", at.latitude, at.longitude) for n, at in enumerate(centres))
    config.mkdir()
    (config / station_file_name(*sensor[:2])).write_bytes(
        station_xml(StationSettings(*sensor[:2], sites=sites))
    )
    return config


class MonthServer(SeedLinkServer):
    """Gives out the records as far as they are released, and finds a time among them by bisection."""

    def __init__(self, month):
        super().__init__([month.station])
        self._month = month
        self._longest_s = max(record.end - record.start for record in month.records)
        self.released = month.start

    def release(self, until):
        stop = bisect_left(self._month.records, until, key=lambda record: record.end)
        self.add(self._month.records[len(self.records) : stop])
        self.released = until

    def _stream(self, client, windows, fetch):
        window = windows[self._month.station]
        sent = bisect_left(self._month.records, window.start, key=lambda record: record.end)
        stop = bisect_left(self._month.records, window.end + self._longest_s, key=lambda record: record.end)
        if window.end < math.inf:  # it does not wait for what is yet to be released
            stop = min(stop, len(self.records))
        while client in self._clients and (sent < stop or window.end == math.inf):
            with self._changed:
                self._changed.wait_for(lambda sent=sent: len(self.records) > sent, 1.0)
                news = self.records[sent : min(stop, sent + _FRAMES_AT_ONCE)]
            self.send(client, [self.frame(n, r) for n, r in enumerate(news, sent) if r.start < window.end])
            sent += len(news)
        client.sendall(b"END")
