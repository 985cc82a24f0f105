"""Making packets, damaging them, and looking at the blocks that come of them."""

import io
from dataclasses import dataclass, replace

import numpy as np

from scpt.conditioning.assembly import Assembler
from scpt.config.settings import Configuration
from scpt.formats.inventory import ChannelEpoch, Inventory
from scpt.formats.waveforms.streams import pieces
from scpt.model.run_summary import RunSummary
from scpt.model.sensors import Coordinates, Sensor
from scpt.model.waveforms import Packet

START = 1_700_000_000.0
RATE = 100.0
FIRST = round(START * RATE)
COORDINATES = Coordinates(50.7, 29.22, 150.0)
NOMINAL = {"HHZ": (0, -90), "HHN": (0, 0), "HHE": (90, 0)}


def noise(seconds=60, rate_hz=RATE, sigma=20.0, seed=0):
    return np.random.default_rng(seed).normal(0, sigma, (3, round(seconds * rate_hz))).round()


def packets(rows, channels=("HHZ", "HHN", "HHE"), start=START, rate_hz=RATE, station="STA"):
    return [
        Packet("XX", station, "", channel, start, rate_hz, row)
        for channel, row in zip(channels, rows, strict=True)
    ]


def cut(whole, seconds):
    """Cut into packets, in the order in which a recorder would finish them."""
    return sorted(
        (piece for packet in whole for piece in pieces(packet, seconds)), key=lambda piece: piece.end
    )


def without(stream, start_s, end_s, channel=None, start=START):
    return [
        packet
        for packet in stream
        if not (start_s <= round(packet.start - start, 3) < end_s and channel in (None, packet.channel))
    ]


def moved(stream, seconds):
    return [replace(packet, start=packet.start + seconds) for packet in stream]


def epochs(angles=NOMINAL, station="STA", **more):
    return [
        ChannelEpoch(
            "XX", station, "", channel, coordinates=COORDINATES, azimuth_deg=azimuth, dip_deg=dip, **more
        )
        for channel, (azimuth, dip) in angles.items()
    ]


def as_recorded(motion, angles):
    """Return what channels with these azimuths and dips record of Z, N, E motion."""
    azimuth, dip = np.radians(np.array(list(angles.values()), float)).T
    return (
        np.column_stack([-np.sin(dip), np.cos(dip) * np.cos(azimuth), np.cos(dip) * np.sin(azimuth)]) @ motion
    )


@dataclass
class Run:
    """Blocks that continue each other."""

    sensor: Sensor
    first: int
    motion: np.ndarray
    clipped: tuple
    offsets: list

    @property
    def stop(self):
        return self.first + self.motion.shape[1]

    @property
    def seconds(self):
        return tuple(round(index / self.sensor.rate_hz - START, 2) for index in (self.first, self.stop))

    def __eq__(self, other):
        mine, theirs = ((r.sensor, r.first, r.clipped, r.offsets) for r in (self, other))
        return mine == theirs and np.array_equal(self.motion, other.motion)


def runs_of(blocks):
    groups = []
    for block in sorted(blocks, key=lambda block: block.sensor.id):
        if groups and groups[-1][-1].sensor == block.sensor and groups[-1][-1].stop == block.first:
            groups[-1].append(block)
        else:
            groups.append([block])
    return [
        Run(
            group[0].sensor,
            group[0].first,
            np.hstack([block.motion for block in group]),
            tuple(index for block in group for index in block.clipped),
            [
                (b.first, b.offset_s)
                for k, b in enumerate(group)
                if not k or b.offset_s != group[k - 1].offset_s
            ],
        )
        for group in groups
    ]


def assembled(stream, inventory=None, configuration=None, live=False):
    """Return the runs, and the run summary's remarks as one text."""
    summary = RunSummary()
    inventory = Inventory(epochs()) if inventory is None else inventory
    assembler = Assembler(inventory, configuration or Configuration(), summary, live)
    blocks = [block for packet in stream for block in assembler.push(packet)] + assembler.finish()
    assert all(np.isfinite(block.motion).all() and block.motion.dtype == np.float32 for block in blocks)
    return runs_of(blocks), "\n".join(summary.remarks())


def obspy_stream(stream):
    import obspy

    names = ("network", "station", "location", "channel")
    return obspy.Stream(
        obspy.Trace(
            packet.samples.copy(),
            {name: getattr(packet, name) for name in names}
            | {"starttime": obspy.UTCDateTime(packet.start), "sampling_rate": packet.rate_hz},
        )
        for packet in stream
    )


def mseed(stream, reclen=512):
    """Return Steim-2 records, written by ObsPy and so by another libmseed than the one that reads them."""
    file = io.BytesIO()
    counts = [replace(packet, samples=packet.samples.astype(np.int32)) for packet in stream]
    obspy_stream(counts).write(file, "MSEED", reclen=reclen, encoding="STEIM2")
    return file.getvalue()


def records(data, reclen=512):
    return [data[first : first + reclen] for first in range(0, len(data), reclen)]
