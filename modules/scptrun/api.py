"""Runs the whole chain from Python. It is public as `scptdesk.api`; docs/reference/python.md describes it."""

import io
import tempfile
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice
from numbers import Integral
from os import PathLike, fspath
from pathlib import Path
from typing import Any

from scpt.config.calibration_basis import without
from scpt.config.definitions import attributes
from scpt.config.settings import Configuration
from scpt.config.site_lists import read_site, unique_sites
from scpt.config.stations import check_rate, read_configuration
from scpt.config.values import as_text
from scpt.formats import quakeml
from scpt.formats.inventory import Inventory, read_inventory
from scpt.formats.waveforms.streams import packets_from_stream
from scpt.model.errors import DataError, MessageError, ScptError
from scpt.model.events import Alert, Event, Origin, Pick
from scpt.model.routine import quiet_alerts
from scpt.model.run_summary import RunSummary
from scpt.model.sites import Site
from scpt.model.times import iso
from scpt.model.waveforms import Packet
from scpt.runtime.chain import Chain
from scpt.sources.files import scan
from scpt.sources.selection import Station
from scpt.system.file_kinds import Kind, kind_of, wrong_kind
from scpt.system.files import replace_file
from scpt.system.overwriting import refuse_to_overwrite
from scptrun import table
from scptrun.archive import ArchiveRun, Parallelism
from scptrun.batch_locator import BatchLocator
from scptrun.counts import ResultCounts
from scptrun.formatting import counted
from scptrun.work import find_signals, station_processors

__all__ = ["Result", "ScptError", "plot", "read", "run"]

_Path = str | PathLike[str]
_WANTED = {
    "waveforms": "an ObsPy Stream, or the path of a file or folder, or a list of paths",
    "inventory": "an ObsPy Inventory, or the path of a file or folder, or a list of paths",
    "config": "the path of a folder of station files, or of one such file",
    "path": "the path of a QuakeML file",
    "database": "the path of a desk's database",
    "sites": "a list of Site objects",
    "event": "one of a Result's events",
    "stream": "an ObsPy Stream",
}
_PRINTED_ROWS = 8


@dataclass(frozen=True, slots=True)
class Result:
    """The events of a run, or of a QuakeML file."""

    events: tuple[Event, ...]
    """The events in order of time."""
    account: tuple[str, ...] = ()
    """The run summary: what was used and skipped, and why."""

    def __repr__(self) -> str:
        """Give the counts, the span of time, and the first rows of the table."""
        alerts = sum(not alert.withdrawn for alert in self.alerts)
        alerts -= sum(len(quiet_alerts(event)) for event in self.events)
        counts = map(counted, (len(self.events), len(self.origins), alerts), ("event", "origin", "alert"))
        head = f"Result: {', '.join(counts)}"
        if not self.events:
            return head
        times = dict.fromkeys(iso(pick(event.time for event in self.events))[:19] for pick in (min, max))
        rows = list(islice((row for event in self.events for row in table.lines(event)), _PRINTED_ROWS + 1))
        rows[_PRINTED_ROWS:] = ["... table() gives the rest"] * (len(rows) > _PRINTED_ROWS)
        return "\n".join([f"{head}; {' to '.join(times).replace('T', ' ')} UTC", table.HEADING, *rows])

    @property
    def picks(self) -> list[Pick]:
        return [pick for event in self.events for pick in event.picks]

    @property
    def origins(self) -> list[Origin]:
        """The preferred origin of each event that has one."""
        return [event.origins[0] for event in self.events if event.origins]

    @property
    def alerts(self) -> list[Alert]:
        """All site alerts, including withdrawn ones."""
        return [alert for event in self.events for alert in event.alerts]

    def table(self) -> str:
        """Return the table that `scpt run` prints."""
        return "\n".join([table.HEADING, *(line for event in self.events for line in table.lines(event))])

    def write(self, path: _Path) -> None:
        """Write QuakeML. If that fails, a file that was there is left as it was."""
        refuse_to_overwrite(target := as_path(path, "path"), [])
        replace_file(target, quakeml.dumps(self.events))

    def to_obspy(self) -> Any:
        """Return the events as an ObsPy Catalog."""
        import obspy

        return obspy.read_events(io.BytesIO(quakeml.dumps(self.events)), "QUAKEML")


def run(
    waveforms: Any,
    inventory: Any = None,
    config: _Path | Configuration | None = None,
    jobs: int = 1,
    *,
    sites: Iterable[Site] = (),
) -> Result:
    """Run the whole chain, as `scpt run` does.

    `waveforms` is an ObsPy Stream, which is left as it was, or one or more files and folders. `inventory` is
    an ObsPy Inventory, or one or more paths. `config` is a folder of station files. `jobs` processes share
    the work on files. Every station watches `sites`, beside those of its file. Any fault in the input or the
    settings raises ScptError.
    """
    if not isinstance(config, Configuration):
        config = read_configuration(None if config is None else as_path(config, "config"))
    if jobs is not None and (not isinstance(jobs, Integral) or jobs < 0):
        raise ScptError(f"jobs must be a whole number from 1, not {jobs!r:.40}")
    summary, counts, watched = RunSummary(), ResultCounts(), _checked(sites)
    if hasattr(waveforms, "traces"):
        packets = list(packets_from_stream(waveforms))
        config = _watching(config, {packet.sensor_id[:2] for packet in packets}, watched)
        events = _run_packets(packets, _inventory(inventory), config, summary)
    else:
        index = scan(_paths(waveforms, "waveforms"), summary)
        config = _watching(config, index.stations, watched)
        archive = ArchiveRun(index, index.stations, _inventory(inventory), config, summary)
        events = [event for finished in archive.events(Parallelism(jobs)) for event in finished]
    for event in events:
        counts.add(event)
    return Result(tuple(events), tuple(counts.lines(summary, config)))


def read(path: _Path) -> Result:
    """Read QuakeML: all of what scpt wrote, or the picks of another program."""
    source = as_path(path, "path")
    if (kind := kind_of(source)) not in (Kind.RESULTS, Kind.EVENTS, Kind.XML, Kind.UNKNOWN):
        raise MessageError(wrong_kind(source, kind, "QuakeML"))
    return Result(tuple(quakeml.read(source)))


def plot(event: Event, stream: Any = None) -> Any:
    """Return a Matplotlib figure of an event: its picks on the traces of an ObsPy Stream, and a map."""
    from scptrun.event_plot import event_figure

    check_event(event)
    if stream is not None and not hasattr(stream, "traces"):
        raise _wrong_type(stream, "stream")
    if not event.picks:
        raise DataError(f"the event {event.id} has no pick, so there is nothing to plot")
    return event_figure(event, stream or ())


def check_event(given: Any) -> None:
    if not isinstance(given, Event):
        raise _wrong_type(given, "event")


def _checked(sites: Any) -> tuple[Site, ...]:
    """Put sites through the checks of a station file."""
    is_one = isinstance(sites, str) or not isinstance(sites, Iterable)
    entries = []
    for number, site in enumerate([sites] if is_one else sites):
        if not isinstance(site, Site):
            raise _wrong_type(site, "sites", not is_one)
        values = ((name, getattr(site, each.field)) for name, each in attributes(Site).items())
        texts = {name: as_text(value) for name, value in values if value is not None}
        entries.append(read_site(texts, partial(_item_of_sites, number)))
    return tuple(entry.site for entry in unique_sites(entries))


def _item_of_sites(number: int, setting: str) -> str:
    return f"sites[{number}]"


def _watching(config: Configuration, stations: Iterable[Station], sites: tuple[Site, ...]) -> Configuration:
    """Add sites to these stations. One with the id of a station file's site replaces that site."""
    changed, ids = dict(config.stations), {site.id for site in sites}
    for network, code in stations if sites else ():
        own = config.station(network, code)
        kept = tuple(site for site in own.sites if site.id not in ids)
        learned = {
            key: without({f"site {name}" for name in ids}, one) for key, one in own.calibrations.items()
        }
        changed[network, code] = replace(
            own, network=network, code=code, sites=kept + sites, calibrations=learned
        )
    return Configuration(changed)


def _run_packets(
    packets: list[Packet], inventory: Inventory, config: Configuration, summary: RunSummary
) -> list[Event]:
    for sensor, rate_hz in {(packet.sensor_id, packet.rate_hz) for packet in packets}:
        check_rate(config.station(sensor.network, sensor.station), sensor, rate_hz)
    signals = find_signals(packets, inventory, Chain(station_processors(only_final=True), config), summary)
    if not summary.used:
        raise DataError(summary.why_nothing())
    return BatchLocator(config).take(signals)


def _inventory(source: Any) -> Inventory:
    if isinstance(source, Inventory):
        return source
    if not hasattr(source, "networks"):
        return read_inventory([] if source is None else _paths(source, "inventory"))
    with tempfile.TemporaryDirectory() as folder:
        source.write(path := f"{folder}/inventory.xml", "STATIONXML")
        return read_inventory([path])


def _paths(given: Any, argument: str) -> list[str]:
    """Return one or more paths, or say what the argument takes."""
    # These are iterable too, but not over paths.
    is_one = isinstance(given, str | bytes | PathLike | io.IOBase) or _is_from_obspy(given)
    items = [given] if is_one or not isinstance(given, Iterable) else list(given)
    for item in items:
        if not isinstance(item, str | PathLike):
            is_collection = isinstance(given, list | tuple | set)
            raise _wrong_type(item if is_collection else given, argument, is_collection)
    return list(map(fspath, items))


def as_path(given: Any, argument: str) -> Path:
    if not isinstance(given, str | PathLike):
        raise _wrong_type(given, argument)
    return Path(given)


def _is_from_obspy(given: Any) -> bool:
    return type(given).__module__.startswith("obspy.")


def _wrong_type(given: Any, argument: str, is_item: bool = False) -> ScptError:
    kind = type(given)
    name = f"an ObsPy {kind.__name__}" if _is_from_obspy(given) else f"of type {kind.__name__}"
    advice = ""
    if argument == "waveforms" and kind.__name__ in ("Trace", "Stream"):
        advice = "; put the three components into one Stream, as in obspy.Stream([z, n, e])"
    subject = "an item" if is_item else "it"
    return ScptError(f"{argument} must be {_WANTED[argument]}, but {subject} is {name}{advice}")
