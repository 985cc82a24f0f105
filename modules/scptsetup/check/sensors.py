"""Checks a station's sensors, as the inventory and the data describe them."""

import time
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

from scpt.conditioning.metadata import contradictions
from scpt.conditioning.metadata.components import HEADER, INVENTORY, STATION_FILE
from scpt.conditioning.metadata.layout import lay_out, why_unusable
from scpt.config.settings import StationSettings
from scpt.config.stations import check_rate, is_chosen
from scpt.formats.inventory import Inventory
from scpt.formats.inventory.responses import NO_RESPONSE
from scpt.model.errors import SettingsError
from scpt.model.run_summary import RunSummary
from scpt.model.sensors import SensorId
from scpt.sources.index import FileIndex
from scptsetup.check import Finding


@dataclass(frozen=True, slots=True)
class Channels:
    """The usable channels of one sensor, and a time at which they were running."""

    sensor: SensorId
    rate_hz: float
    codes: tuple[str, ...]
    time: float

    @property
    def key(self) -> str:
        """The sensor as a station file names it: LOCATION.BAND."""
        return f"{self.sensor.location}.{self.sensor.band}"


def is_closed(inventory: Inventory, network: str, code: str) -> bool:
    ends = [epoch.end for epoch in inventory.channels(network, code)]
    return bool(ends) and max(ends) < time.time()


def sensors_in_inventory(inventory: Inventory, network: str, code: str) -> list[Channels]:
    """Return the sensors that run now or, at a closed station, that ran last."""
    epochs = inventory.channels(network, code)
    moment = min(time.time(), max((epoch.end for epoch in epochs), default=0) - 1)
    return _grouped(
        Channels(epoch.sensor_id, epoch.rate_hz, (epoch.channel,), moment)
        for epoch in epochs
        if epoch.start <= moment < epoch.end
        and epoch.rate_hz
        and not why_unusable(epoch.channel, epoch.rate_hz, epoch.unit)
    )


def sensors_in_data(index: FileIndex, network: str, code: str) -> list[Channels]:
    return _grouped(
        Channels(SensorId.of(*one[:4]), one.rate_hz, (one.channel,), one.start)
        for one in index.channels((network, code))
        if not why_unusable(one.channel, one.rate_hz)
    )


def check_coordinates(
    settings: StationSettings, inventory: Inventory, headers: Inventory, has_sensors: bool
) -> Iterator[Finding]:
    """Check that the station has coordinates. Where it has sensors, `check_sensors` compares them."""
    codes = settings.network, settings.code
    if inventory and not (inventory.channels(*codes) or inventory.station_epochs(*codes)):
        yield Finding("warning", "the inventory does not have this station")
    stated = (
        (INVENTORY, inventory.coordinates(*codes)),
        (STATION_FILE, settings.coordinates),
        (HEADER, headers.coordinates(*codes)),
    )
    given = [(source, coordinates) for source, coordinates in stated if coordinates]
    if not given:
        yield Finding("warning", "the station has no coordinates, so only direction and distance are given")
    elif not has_sensors:
        yield from (Finding("warning", cause) for cause in contradictions.of_coordinates(given))


def check_earlier_epochs(
    settings: StationSettings, inventory: Inventory, reported: list[Finding]
) -> Iterator[Finding]:
    """Name what is wrong at other times than the present, which matters when an archive is processed."""
    summary, now = RunSummary(), {finding.text for finding in reported}
    epochs = inventory.channels(settings.network, settings.code)
    for epoch in epochs:
        unusable = why_unusable(epoch.channel, epoch.rate_hz or 0, epoch.unit)
        if unusable or not is_chosen(settings, epoch.sensor_id):
            continue
        used = inventory.epoch(epoch.network, epoch.station, epoch.location, epoch.channel, epoch.start)
        same_channel = (other for other in epochs if other.code == epoch.code and other is not epoch)
        others = (other for other in same_channel if other.start <= epoch.start < other.end)
        overlaps = (contradictions.overlap(epoch, other) for other in others if used is epoch)
        for cause in filter(None, (*epoch.caveats, *overlaps)):
            if cause != NO_RESPONSE and not any(cause in text for text in now):
                summary.note(epoch.code, f"in an epoch that does not hold now, {cause}")
    return (Finding("warning", remark) for remark in summary.remarks())


def check_sensors(
    settings: StationSettings,
    sensors: list[Channels],
    inventory: Inventory,
    headers: Inventory,
    reported: RunSummary,
) -> Iterator[Finding]:
    """Check the chosen sensors as a run would, without repeating the remarks in `reported`."""
    chosen = [one for one in sensors if is_chosen(settings, one.sensor)]
    if sensors and not chosen:
        names = ", ".join(one.key.lstrip(".") for one in sensors)
        where = settings.sources.get("station")
        yield Finding("error", f"{where}: there is no usable sensor {settings.sensor}; use one of {names}")
    known = {name for s in sensors for code in s.codes for name in (code, f"{s.sensor.location}.{code}")}
    for orientation in settings.orientations if sensors else ():
        if orientation.channel not in known:
            yield Finding("warning", f"<orientation> names {orientation.channel}, which the station lacks")
    remarks = RunSummary()
    for one in chosen:
        try:
            check_rate(settings, one.sensor, one.rate_hz)
        except SettingsError as error:
            yield Finding("error", str(error))
        layout = lay_out(one.sensor, one.rate_hz, one.codes, one.time, inventory, settings, headers)
        for remark in layout.remarks:
            if remark not in reported.notes:
                remarks.note(*remark)
        explained = any(cause.endswith("no magnitude") for _, cause in layout.remarks)
        if layout.sensor and layout.sensor.response is None and not explained:
            remarks.note(str(one.sensor), NO_RESPONSE)
    yield from (Finding("warning", remark) for remark in remarks.remarks())


def _grouped(channels: Iterator[Channels]) -> list[Channels]:
    groups = defaultdict(list)
    for one in channels:
        groups[one.sensor, one.rate_hz].append(one)
    return [
        Channels(*key, tuple(sorted({one.codes[0] for one in group})), max(one.time for one in group))
        for key, group in sorted(groups.items())
    ]
