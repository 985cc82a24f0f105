"""A synthetic record of one sensor, as blocks, packets, a Stream or a miniSEED file, and its StationXML."""

import math
import zlib
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from scipy import fft

from scpt.model.sensors import Coordinates, Response, Sensor, SensorId
from scpt.model.waveforms import Block, Packet
from scpt.numerics.arrays import Floats, Floats32
from scpt.system.files import replacing
from scptlearn.synthetic.noise import noise
from scptlearn.synthetic.sources import MALYN, Source, Truth, trace
from scptlearn.synthetic.waves import waves

START = 1_704_067_200.0
"""2024-01-01T00:00:00Z."""

RESPONSE = Response("m/s", 1e9, (complex(-0.037, 0.037), complex(-0.037, -0.037)), (0j, 0j))
"""A 120 s seismometer that gives one count for each nm/s."""
_AZIMUTH_AND_DIP = {"Z": (0, -90), "N": (0, 0), "E": (90, 0)}
_SENSITIVITY_HZ = 1.0


@dataclass(frozen=True, slots=True)
class Record:
    """Z, N, E `motion` in whole counts from the sample `first` on, with the truth about each source."""

    sensor: Sensor
    first: int
    motion: Floats32
    truths: tuple[Truth, ...]

    @property
    def start(self) -> float:
        return self.first / self.sensor.rate_hz

    @property
    def end(self) -> float:
        return (self.first + self.motion.shape[1]) / self.sensor.rate_hz

    def blocks(self, seconds: float | None = None) -> list[Block]:
        """Return the record whole, or cut into pieces of some length."""
        count = self.motion.shape[1]
        size = count if seconds is None else max(round(seconds * self.sensor.rate_hz), 1)
        starts = range(0, count, size)
        return [Block(self.sensor, self.first + at, self.motion[:, at : at + size]) for at in starts]

    def packets(self, seconds: float | None = None) -> list[Packet]:
        """Return the same pieces as `blocks`, a channel at a time."""
        (network, station, location, band), rate_hz = self.sensor.id, self.sensor.rate_hz
        return [
            Packet(network, station, location, band + letter, block.first / rate_hz, rate_hz, row)
            for block in self.blocks(seconds)
            for letter, row in zip("ZNE", block.motion.astype(np.int32), strict=True)
        ]

    def stream(self) -> Any:
        """Return an ObsPy Stream."""
        from obspy import Stream, Trace, UTCDateTime

        stream = Stream()
        for packet in self.packets():
            header = {code: getattr(packet, code) for code in ("network", "station", "location", "channel")}
            header |= {"starttime": UTCDateTime(packet.start), "sampling_rate": packet.rate_hz}
            stream += Trace(packet.samples, header)
        return stream

    def write_mseed(self, path: Path | str) -> None:
        with replacing(Path(path)) as file:
            self.stream().write(file, format="MSEED", encoding="STEIM2", reclen=512)


def synthesize(
    sources: Iterable[Source] = (),
    *,
    start: float = START,
    duration_s: float = 600.0,
    rate_hz: float = 40.0,
    coordinates: Coordinates = MALYN,
    network: str = "XX",
    station: str = "MALN",
    seed: int = 0,
) -> Record:
    """Return noise with the waves of some sources. One more source at the end changes nothing else."""
    band = "HH" if rate_hz >= 80 else "BH"
    sensor_id = SensorId(network, station, "", band)
    sensor = Sensor(sensor_id, rate_hz, f"{band}Z", f"{band}N", True, coordinates, RESPONSE)
    first, count = round(start * rate_hz), math.ceil(duration_s * rate_hz)
    seeds = [seed, zlib.crc32(station.encode())]
    motion = noise(count, rate_hz, np.random.default_rng([*seeds, 0]))
    truths = tuple(trace(source, coordinates) for source in sources)
    for number, truth in enumerate(truths, 1):
        counts = _recorded(waves(truth, rate_hz, np.random.default_rng([*seeds, number])), rate_hz)
        onset = round(truth.p_time * rate_hz) - first
        seen = counts[:, max(-onset, 0) : max(count - onset, 0)]
        motion[:, max(onset, 0) :][:, : seen.shape[1]] += seen
    return Record(sensor, first, np.rint(motion, out=motion), truths)


def _recorded(velocity: Floats, rate_hz: float) -> Floats:
    s = 2j * np.pi * fft.rfftfreq(velocity.shape[1], 1 / rate_hz)[:, None]
    response = np.prod(s - RESPONSE.zeros, axis=1) / np.prod(s - RESPONSE.poles, axis=1)
    return fft.irfft(fft.rfft(velocity) * response, velocity.shape[1]) * RESPONSE.gain * 1e-9


def write_inventory(path: Path | str, records: Iterable[Record]) -> None:
    """Write each record's station, with its coordinates, orientations and response."""
    from obspy import UTCDateTime
    from obspy.core.inventory import Inventory, Network

    stations: dict[str, dict[str, Any]] = {}
    for record in records:
        network, code = record.sensor.id[:2]
        stations.setdefault(network, {})[code] = _station(record)
    networks = [Network(network, list(members.values())) for network, members in stations.items()]
    with replacing(Path(path)) as file:
        Inventory(networks, source="scpt, synthetic", created=UTCDateTime(0)).write(file, format="STATIONXML")


def _station(record: Record) -> Any:
    from obspy import UTCDateTime
    from obspy.core.inventory import Channel, Site, Station

    sensor, coordinates, since = record.sensor, record.sensor.coordinates or MALYN, UTCDateTime(0)
    _, code, location, band = sensor.id
    common = {"depth": 0, "sample_rate": sensor.rate_hz, "start_date": since}
    channels = [
        Channel(
            band + letter, location, *coordinates, azimuth=azimuth, dip=dip, response=_response(), **common
        )
        for letter, (azimuth, dip) in _AZIMUTH_AND_DIP.items()
    ]
    return Station(code, *coordinates, channels=channels, site=Site("Synthetic"), start_date=since)


def _response() -> Any:
    from obspy.core.inventory import InstrumentSensitivity, PolesZerosResponseStage, Response

    s = 2j * math.pi * _SENSITIVITY_HZ
    roots = zeros, poles = list(RESPONSE.zeros), list(RESPONSE.poles)
    shape = abs(math.prod(s - zero for zero in zeros) / math.prod(s - pole for pole in poles))
    gain = RESPONSE.gain * shape, _SENSITIVITY_HZ, "M/S", "COUNTS"
    stage = PolesZerosResponseStage(
        1, *gain, "LAPLACE (RADIANS/SECOND)", _SENSITIVITY_HZ, *roots, normalization_factor=1 / shape
    )
    return Response(instrument_sensitivity=InstrumentSensitivity(*gain), response_stages=[stage])
