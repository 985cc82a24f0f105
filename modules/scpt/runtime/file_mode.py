"""The option --ep: runs one module from files to a file, without a bus."""

import argparse
import logging
import math
import sys
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from scpt.conditioning.assembly import assemble
from scpt.config.settings import Configuration
from scpt.config.station_file import named_files
from scpt.formats import quakeml
from scpt.formats.seiscomp import documents
from scpt.model.collector import EventCollector
from scpt.model.errors import DataError, MessageError
from scpt.model.events import Event
from scpt.model.limits import MAX_XML_BYTES, size_in_words
from scpt.model.run_summary import RunSummary
from scpt.parsing.text import read_bytes
from scpt.runtime.chain import Chain
from scpt.runtime.inputs import ArchiveReader, indexed_records, read_metadata, read_stations, reading_span
from scpt.runtime.live.restart import onsets_of
from scpt.runtime.module import Module
from scpt.runtime.settings import ModuleSettings
from scpt.sources.selection import Selection
from scpt.sources.urls import is_live
from scpt.system.file_kinds import Kind, kind_of, kind_of_data, wrong_kind
from scpt.system.files import replace_file
from scpt.system.overwriting import refuse_to_overwrite

_log = logging.getLogger(__name__)


def run_on_files(module: Module, options: argparse.Namespace, settings: ModuleSettings) -> None:
    """Write the earlier modules' results together with this one's, so that the last file holds all."""
    if options.output and not options.output.parent.is_dir():
        raise DataError(f"{options.output}: there is no such folder")
    configuration, selection = read_stations(module, settings)
    inputs = [options.config_file, settings.station_folder, settings.records, settings.archive]
    inputs += (*settings.inventory, *named_files(configuration))
    # Our own results pass through whole, but another program's file would lose all except its picks.
    before = options.ep if options.ep and kind_of(Path(options.ep)) is not Kind.RESULTS else None
    refuse_to_overwrite(options.output, [before, *inputs], _output_kind(options))
    earlier = _read_events(options.ep) if options.ep else []
    collector = EventCollector()
    for event in earlier:
        collector.add(event)
    received = [
        e for e in earlier if module.receives_from and any(selection.takes(*p.sensor[:2]) for p in e.picks)
    ]
    if module.reads_records:
        results = _on_records(module, options, settings, configuration, selection, received)
    else:
        results = _on_messages(module, configuration, received)
    for event in results:
        collector.add(event)
    events = collector.events()
    text = documents.dumps(events, settings.agency) if options.format == "scml" else quakeml.dumps(events)
    if options.output:
        replace_file(options.output, text)
    else:
        sys.stdout.buffer.write(text)
        sys.stdout.buffer.flush()


def _output_kind(options: argparse.Namespace) -> Kind:
    return Kind.EVENTS if options.format == "scml" else Kind.RESULTS


def _read_events(name: str) -> list[Event]:
    if name == "-":
        name, data = "standard input", sys.stdin.buffer.read(MAX_XML_BYTES + 1)
        if len(data) > MAX_XML_BYTES:
            raise MessageError(f"{name}: larger than the limit of {size_in_words(MAX_XML_BYTES)}")
    else:
        data = read_bytes(Path(name), MAX_XML_BYTES, MessageError)
    try:
        events = documents.loads(data) if documents.is_seiscomp(data) else quakeml.loads(data)
    except MessageError as error:
        if (kind := kind_of_data(data)) not in (Kind.RESULTS, Kind.EVENTS, Kind.XML, Kind.EMPTY):
            raise MessageError(wrong_kind(name, kind, "QuakeML or SeisComP XML with picks")) from None
        raise MessageError(f"{name}: {error}") from None
    if not events:
        _log.warning("%s holds no picks", name)
    return sorted(events, key=lambda event: min((pick.time for pick in event.picks), default=math.inf))


def _on_messages(module: Module, configuration: Configuration, received: list[Event]) -> Iterator[Event]:
    chain = Chain([module.build(configuration, None)], configuration)
    for event in received:
        yield from chain.receive(event)
    yield from chain.finish()


def _on_records(
    module: Module,
    options: argparse.Namespace,
    settings: ModuleSettings,
    configuration: Configuration,
    selection: Selection,
    received: list[Event],
) -> Iterator[Event]:
    """Run the module on each station's records in turn, after giving it that station's picks."""
    if is_live(settings.records) and options.end_time is None:
        raise DataError("--ep needs records that end: give a file with -I, or --start-time and --end-time")
    start = -math.inf if options.start_time is None else options.start_time
    end = math.inf if options.end_time is None else options.end_time
    inventory = read_metadata(settings, configuration)
    summary = RunSummary()
    with indexed_records(settings, options, configuration, selection, inventory, summary) as index:
        refuse_to_overwrite(options.output, index.paths, _output_kind(options))
        archive = ArchiveReader.of(settings, index, inventory, configuration) if settings.archive else None
        named = {pick.sensor[:2] for event in received for pick in event.picks}
        for station in sorted(named.union(index.stations)):
            if not selection.takes(*station):
                continue
            chain = Chain([module.build(configuration, archive)], configuration)
            own = [event for event in received if any(pick.sensor[:2] == station for pick in event.picks)]
            packets = index.packets(station, *reading_span(options))
            results = [answer for event in own for answer in chain.receive(_only_station(event, station))]
            for block in assemble(packets, inventory, configuration, summary):
                results += chain.feed(block)
            results += chain.finish()
            yield from (event for event in results if all(start <= at < end for _, at in onsets_of(event)))
    if not summary.used:
        raise DataError(summary.why_nothing())
    for line in summary.remarks():
        _log.warning("%s", line)


def _only_station(event: Event, station: tuple[str, str]) -> Event:
    """Keep one station's picks, as another author's event may hold those of many."""
    return replace(event, picks=tuple(pick for pick in event.picks if pick.sensor[:2] == station))
