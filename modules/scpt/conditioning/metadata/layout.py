"""Works out how the channels of a sensor become Z (up), N and E, and explains why where they cannot."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from scpt.conditioning.metadata import components, contradictions
from scpt.conditioning.metadata.components import (
    HEADER,
    INVENTORY,
    STATION_FILE,
    Axis,
    Component,
    look_up_component,
)
from scpt.conditioning.metadata.contradictions import Remark
from scpt.config.calibration_basis import why_void
from scpt.config.settings import Configuration, StationSettings
from scpt.formats.inventory.epochs import ChannelEpoch, Inventory
from scpt.formats.inventory.units import ground_unit
from scpt.model.sensors import Coordinates, Sensor, SensorId, Setup, split_channel

MIN_RATE_HZ, MAX_RATE_HZ = 10.0, 2000.0
NO_DIRECTION = "picks get no direction"

_OTHER_INSTRUMENTS = {
    "M": "mass position",
    "D": "pressure",
    "K": "temperature",
    "I": "humidity",
    "W": "wind",
    "R": "rainfall",
    "O": "water current",
    "E": "electronics",
    "C": "calibration",
    "F": "magnetic field",
    "Q": "electric potential",
    "J": "rotation",
}
"""What the middle letter of a SEED channel code stands for, where that is not ground motion."""
_OTHER_UNITS = {"PA", "HPA", "MBAR", "C", "DEGC", "K", "PERCENT", "T", "NT", "RAD", "RAD/S"}
_TRIPLES = ("ZNE", "Z12", "Z23", "123", "UVW", "ABC", "012", "ZRT")
_MIN_DETERMINANT = math.sin(math.radians(20))  # channels closer than 20° would magnify their noise threefold
_MAX_CALIB_RATIO = 1e4  # beyond it, the headers do not all mean the same by calib
_MAGNITUDE_BAND_HZ = (1.0, 5.0)


@dataclass(frozen=True, slots=True)
class Layout:
    """How the channels of a sensor are combined into Z, N and E."""

    sensor: Sensor | None
    """It is None if the channels cannot be processed; the first remark then says why."""
    channels: tuple[str, ...]
    """The channels that are used, with the vertical first."""
    weights: tuple[Axis, ...]
    """For each channel, how much of it goes into Z, N and E."""
    remarks: tuple[Remark, ...]


def why_unusable(channel: str, rate_hz: float, unit: str = "") -> str | None:
    """Say why a channel is of no use. `unit` is the inventory's, which counts for more than the code."""
    if not 0 < rate_hz < math.inf:
        return "holds text or no samples"
    if rate_hz < 0.999 * MIN_RATE_HZ:
        return f"{rate_hz:g} Hz is too slow (at least {MIN_RATE_HZ:g} Hz is needed)"
    if rate_hz > MAX_RATE_HZ:
        return f"{rate_hz:g} Hz is too fast (at most {MAX_RATE_HZ:g} Hz is taken)"
    if unit.upper() in _OTHER_UNITS:
        return f"measures {unit}, not ground motion"
    band = split_channel(channel)[0]
    letter = band[1] if len(band) == 2 else ""
    other, is_gauss = _OTHER_INSTRUMENTS.get(letter), letter == "F" and unit.upper() in ("G", "MG")
    if other and (letter == "M" or is_gauss or not ground_unit(unit)):
        return f"its code stands for {other}, not ground motion"
    return None


def lay_out(
    sensor_id: SensorId,
    rate_hz: float,
    channels: Sequence[str],
    time: float,
    inventory: Inventory,
    settings: StationSettings,
    headers: Inventory | None = None,
) -> Layout:
    """Combine what the inventory, the station's settings and the files' `headers` say of some channels."""
    chosen, spare = _choose(channels)
    on_record = time, inventory, settings, headers or Inventory()
    for override in (False, True):  # the station file may correct an inventory that gives no direction
        parts = [look_up_component(sensor_id, channel, *on_record, override) for channel in chosen]
        parts.sort(key=lambda part: not part.is_vertical)
        faults = _why_unoriented(sensor_id, parts)
        if not faults or len(parts) < 3 or not settings.orientations:
            break
    if len(parts) == 1 and not parts[0].is_vertical:
        kind = "horizontal" if parts[0].axis else "channel that is not known to be vertical"
        return Layout(None, (), (), ((parts[0].code, f"a lone {kind} cannot be processed"),))
    rows = _unrotated_rows(parts) if faults else _rotation_rows(parts)
    weights = [(z * k, n * k, e * k) for (z, n, e), k in zip(rows, _scales(parts), strict=True)]
    listed, response, station = parts[0].in_inventory, parts[0].response, ".".join(sensor_id[:2])
    stated = list(_stated_coordinates(sensor_id, parts, time, inventory, settings))
    horizontals = [part.channel for part, row in zip(parts, rows, strict=True) if row[1] or row[2]]
    sensor = Sensor(
        sensor_id,
        rate_hz,
        vertical_channel=parts[0].channel,
        horizontal_channel=next((channel for channel in horizontals if channel != parts[0].channel), None),
        oriented=not faults,
        coordinates=stated[0][1] if stated else None,
        response=response and replace(response, gain=abs(response.gain)),
        setup=_setup(parts, [] if faults else weights),
    )

    remarks = [(channel_code(sensor_id, one), "a fourth component of its sensor; not used") for one in spare]
    remarks += faults or _assumptions(sensor_id, parts)
    if listed and listed.code != parts[0].code:
        cause = f"has no network code; taken for {listed.sensor_id} of the inventory"
        remarks.append((str(sensor_id), cause))
    if not (listed or response) and any(e.start <= time < e.end for e in inventory.channels(*sensor_id[:2])):
        cause = "the inventory has its station but not this channel, so it gives no magnitude"
        remarks.append((parts[0].code, cause))
    if stated:
        remarks += ((station, cause) for cause in contradictions.of_coordinates(stated))
    else:
        remarks.append((station, "no coordinates on record; results stop at direction and distance"))
    for part in parts:
        history = inventory.history(*sensor_id[:3], part.channel)
        remarks += contradictions.of_channel(part, rate_hz, [e for e in history if e.start <= time < e.end])
    causes = *contradictions.of_gains(parts), *why_void(settings, sensor)
    remarks += ((str(sensor_id), cause) for cause in causes)
    return Layout(sensor, tuple(part.channel for part in parts), tuple(weights), tuple(remarks))


class SensorMetadata:
    """The inventory and the configuration, with the headers of the waveform files of one sensor."""

    def __init__(self, sensor: SensorId, inventory: Inventory, configuration: Configuration) -> None:
        self.sensor, self.configuration = sensor, configuration
        self._inventory = inventory
        self._headers: dict[ChannelEpoch, None] = {}  # a set that keeps its order

    def add_headers(self, epochs: Iterable[ChannelEpoch]) -> None:
        self._headers |= dict.fromkeys(epochs)

    def layout(self, rate_hz: float, channels: Sequence[str], time: float) -> tuple[Layout, float]:
        """Return the layout of some channels at a time, and the time at which it may next change."""
        station = self.sensor[:2]
        self._headers = {epoch: None for epoch in self._headers if epoch.end > time}
        headers, settings = Inventory(self._headers), self.configuration.station(*station)
        layout = lay_out(self.sensor, rate_hz, channels, time, self._inventory, settings, headers)
        return layout, min(self._inventory.next_change(*station, time), headers.next_change(*station, time))


def _stated_coordinates(
    sensor_id: SensorId, parts: list[Component], time: float, inventory: Inventory, settings: StationSettings
) -> Iterator[tuple[str, Coordinates]]:
    """Yield all coordinates on record, each with its source, in order of precedence."""
    station, first = sensor_id[:2], parts[0].in_inventory
    others = ((part.channel, part.in_inventory) for part in parts[1:])
    running = (epoch for epoch in inventory.station_epochs(*station) if epoch.start <= time < epoch.end)
    stated = [
        (f"{INVENTORY}'s channel {parts[0].channel}", first.coordinates)
        if first and first.coordinates
        else (INVENTORY, inventory.coordinates(*station, time)),
        *((f"the station's epoch in {epoch.source or INVENTORY}", epoch.coordinates) for epoch in running),
        *((f"{INVENTORY}'s channel {channel}", epoch.coordinates) for channel, epoch in others if epoch),
        (STATION_FILE, settings.coordinates),
        *((HEADER, part.in_header.coordinates) for part in parts if part.in_header),
    ]
    return ((source, coordinates) for source, coordinates in stated if coordinates)


def _setup(parts: list[Component], weights: list[Axis]) -> Setup:
    """Return the orientation and gain that a calibration is compared with, rounded against noise."""
    rotation = tuple(round(weight, 4) + 0.0 for row in weights for weight in row)
    responses = [part.response for part in parts[1:] if part.response]
    if not responses or not parts[0].response:
        return Setup(rotation)
    gains = [response.velocity_sensitivity(hz) for response in responses for hz in _MAGNITUDE_BAND_HZ]
    return Setup(rotation, float(f"{math.prod(gains) ** (1 / len(gains)):.4g}"))


def channel_code(sensor_id: SensorId, channel: str) -> str:
    return ".".join((*sensor_id[:3], channel))


def _choose(channels: Sequence[str]) -> tuple[list[str], list[str]]:
    """Return up to three channels that belong together, in their usual order, and the rest."""
    letters = {channel: split_channel(channel)[1] for channel in channels}
    triple = max(_TRIPLES, key=lambda triple: len(set(letters.values()) & set(triple)))
    ranked = sorted(channels, key=lambda name: ((triple + letters[name]).index(letters[name]), name))
    return ranked[:3], ranked[3:]


def _why_unoriented(sensor_id: SensorId, parts: list[Component]) -> list[Remark]:
    """Return why the channels cannot be rotated to Z, N and E; nothing if they can."""
    if len(parts) < 3:
        names = " and ".join(part.channel for part in parts)
        cause = "a vertical alone" if len(parts) == 1 else f"only {names} of three components"
        return [(parts[0].code if len(parts) == 1 else str(sensor_id), f"{cause}; {NO_DIRECTION}")]
    if unlisted := [part for part in parts if part.outside_epochs]:
        cause = f"the inventory has no epoch for the time of the data; {NO_DIRECTION}"
        return [(part.code, cause) for part in unlisted]
    # Where one horizontal is known to belie its name, the name of the other is not to be trusted either.
    is_rotated = any(not p.guessed and not p.is_vertical and not _is_as_named(p) for p in parts)
    if unknown := [p for p in parts if p.axis is None or (is_rotated and p.guessed and not p.is_vertical)]:
        return [(part.code, f"no orientation on record; {NO_DIRECTION}") for part in unknown]
    axes = np.array([part.axis for part in parts])
    if abs(np.linalg.det(axes)) < _MIN_DETERMINANT:
        pair = max(((0, 1), (0, 2), (1, 2)), key=lambda pair: abs(axes[pair[0]] @ axes[pair[1]]))
        return [(parts[k].code, f"on record as parallel, or nearly; {NO_DIRECTION}") for k in pair]
    if len({part.response.unit for part in parts if part.response}) > 1:
        return [(str(sensor_id), f"its components are on record with different units; {NO_DIRECTION}")]
    return []


def _is_as_named(part: Component) -> bool:
    named = components.named_axis(part.channel)
    return bool(named and part.axis and components.is_same_axis(named, part.axis))


def _assumptions(sensor_id: SensorId, parts: list[Component]) -> list[Remark]:
    """Return what had to be assumed in order to rotate the channels."""
    causes = []
    if any(part.guessed for part in parts):
        causes.append("no orientation on record; Z, N and E are taken as up, north and east")
    if abs(np.linalg.det(np.array([part.axis for part in parts]))) < components.SAME_AXIS_COSINE:
        causes.append("its components are not at right angles on record; they are used as given")
    lacking = sum(part.response is None for part in parts)
    calibs = ", ".join(f"{part.channel} {part.calib:.4g}" for part in parts)
    if lacking and _has_usable_calibs(parts):
        causes.append(f"its components are scaled by calib in the files' headers ({calibs})")
    elif lacking and len({abs(part.calib) for part in parts}) > 1:
        causes.append(f"calib in the files' headers is too unequal to be true ({calibs}); it is not used")
    elif 0 < lacking < 3:
        causes.append("only some components have a gain on record; all are taken as equal")
    return [(str(sensor_id), cause) for cause in causes]


def _rotation_rows(parts: list[Component]) -> list[Axis]:
    """Invert the matrix of the channels' axes, which need not be at right angles."""
    inverse = np.linalg.inv(np.array([part.axis for part in parts])).round(12)
    return [(z, n, e) for z, n, e in inverse.T.tolist()]


def _unrotated_rows(parts: list[Component]) -> list[Axis]:
    """Give each channel a row of its own. With no vertical among two, the first row stays empty."""
    first = parts[0]
    up = -1.0 if first.axis and first.axis[0] < -components.VERTICAL_COSINE else 1.0
    rows = [(up, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0)]
    return rows[1:] if len(parts) == 2 and not first.is_vertical else rows[: len(parts)]


def _scales(parts: list[Component]) -> list[float]:
    """Return the factors that give each channel the gain of the first, and the right polarity."""
    responses = [part.response for part in parts if part.response]
    signs = [math.copysign(1.0, part.response.gain if part.response else part.calib) for part in parts]
    if len(responses) == len(parts) and len({response.unit for response in responses}) == 1:
        gains = [response.sensitivity(components.GAIN_HZ) for response in responses]
    elif _has_usable_calibs(parts):
        gains = [1 / abs(part.calib) for part in parts]
    else:
        return signs
    if not all(0 < gain < math.inf for gain in gains):
        return signs
    return [sign * gains[0] / gain for sign, gain in zip(signs, gains, strict=True)]


def _has_usable_calibs(parts: list[Component]) -> bool:
    """Tell whether the files' headers give the components different gains, in ratios that can be true."""
    calibs = [abs(part.calib) for part in parts]
    return min(calibs) < max(calibs) <= _MAX_CALIB_RATIO * min(calibs)
