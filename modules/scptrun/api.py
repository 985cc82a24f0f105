"""Runs the whole chain from Python. It is public as `scptdesk.api`; docs/reference/python.md describes it."""

import io
import tempfile
from collections.abc import Iterable
from dataclasses import dataclass
from numbers import Integral
from os import PathLike, fspath
from pathlib import Path
from typing import Any

from scpt.config.settings import Configuration
from scpt.config.stations import check_rate, read_configuration
from scpt.formats import quakeml
from scpt.formats.inventory import Inventory, read_inventory
from scpt.formats.waveforms.streams import packets_from_stream
from scpt.model.errors import DataError, MessageError, ScptError
from scpt.model.events import Alert, Event, Origin, Pick
from scpt.model.run_summary import RunSummary
from scpt.runtime.chain import Chain
from scpt.sources.files import scan
from scpt.system.file_kinds import Kind, kind_of, wrong_kind
from scpt.system.files import replace_file
from scpt.system.overwriting import refuse_to_overwrite
from scptrun import table
from scptrun.archive import ArchiveRun, Parallelism
from scptrun.batch_locator import BatchLocator
from scptrun.counts import ResultCounts
from scptrun.work import find_signals, station_processors

__all__ = ["Result", "ScptError", "read", "run"]

_Path = str | PathLike[str]
_WANTED = {
    "waveforms": "an ObsPy Stream, or the path of a file or folder, or a list of paths",
    "inventory": "an ObsPy Inventory, or the path of a file or folder, or a list of paths",
    "config": "the path of a folder of station files, or of one such file",
    "path": "the path of a QuakeML file",
}


@dataclass(frozen=True, slots=True)
class Result:
    """The events of a run, or of a QuakeML file."""

    events: tuple[Event, ...]
    """The events in order of time."""
    account: tuple[str, ...] = ()
    """The run summary: what was used and skipped, and why."""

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
        refuse_to_overwrite(target := _path(path, "path"), [])
        replace_file(target, quakeml.dumps(self.events))

    def to_obspy(self) -> Any:
        """Return the events as an ObsPy Catalog."""
        import obspy

        return obspy.read_events(io.BytesIO(quakeml.dumps(self.events)), "QUAKEML")


def run(
    waveforms: Any, inventory: Any = None, config: _Path | Configuration | None = None, jobs: int = 1
) -> Result:
    """Run the whole chain, as `scpt run` does.

    `waveforms` is an ObsPy Stream, which is left as it was, or one or more files and folders. `inventory` is
    an ObsPy Inventory, or one or more paths. `config` is a folder of station files. `jobs` processes share
    the work on files. Any fault in the input or the settings raises ScptError.
    """
    if not isinstance(config, Configuration):
        config = read_configuration(None if config is None else _path(config, "config"))
    if jobs is not None and (not isinstance(jobs, Integral) or jobs < 0):
        raise ScptError(f"jobs must be a whole number from 1, not {jobs!r:.40}")
    summary, counts = RunSummary(), ResultCounts()
    if hasattr(waveforms, "traces"):
        events = _run_stream(waveforms, _inventory(inventory), config, summary)
    else:
        index = scan(_paths(waveforms, "waveforms"), summary)
        archive = ArchiveRun(index, index.stations, _inventory(inventory), config, summary)
        events = [event for finished in archive.events(Parallelism(jobs)) for event in finished]
    for event in events:
        counts.add(event)
    return Result(tuple(events), tuple(counts.lines(summary, config)))


def read(path: _Path) -> Result:
    """Read QuakeML: all of what scpt wrote, or the picks of another program."""
    source = _path(path, "path")
    if (kind := kind_of(source)) not in (Kind.RESULTS, Kind.EVENTS, Kind.XML, Kind.UNKNOWN):
        raise MessageError(wrong_kind(source, kind, "QuakeML"))
    return Result(tuple(quakeml.read(source)))


def _run_stream(stream: Any, inventory: Inventory, config: Configuration, summary: RunSummary) -> list[Event]:
    packets = list(packets_from_stream(stream))
    for sensor, rate_hz in {(packet.sensor_id, packet.rate_hz) for packet in packets}:
        check_rate(config.station(sensor.network, sensor.station), sensor, rate_hz)
    signals = find_signals(packets, inventory, Chain(station_processors(), config), summary)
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


def _path(given: Any, argument: str) -> Path:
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
