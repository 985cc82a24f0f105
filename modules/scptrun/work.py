"""What a worker does: takes one piece from its records to its signals."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING

from scpt.conditioning.assembly import assemble
from scpt.config.settings import Configuration
from scpt.formats.inventory import Inventory
from scpt.model.collector import EventCollector
from scpt.model.events import Event
from scpt.model.run_summary import RunSummary
from scpt.model.waveforms import Packet
from scpt.runtime.chain import Chain, Processor
from scpt.sources.index import FileIndex
from scptazi.analyser import Analyser
from scptmon.monitor import Monitor
from scptpick.picker import Picker
from scptrun.pieces import Piece

if TYPE_CHECKING:
    from scptrun.waveform_cutter import Harvest


@dataclass(frozen=True, slots=True)
class Task:
    """A piece with all that it needs, and no more: it may travel to another machine."""

    piece: Piece
    index: FileIndex
    inventory: Inventory
    configuration: Configuration
    with_cuts: bool = False


@dataclass(frozen=True, slots=True)
class Outcome:
    signals: list[Event]
    """One for each P pick, with all that the modules which read records said of it."""
    summary: RunSummary
    harvest: "Harvest | None" = None


def station_processors() -> list[Processor]:
    """Return the modules that read records. What they say of one station depends on no other."""
    return [Picker(), Monitor(), Analyser()]


def work(task: Task, reached: Callable[[float], None] | None = None) -> Outcome:
    """Do a task, telling `reached` how far in data time it has come."""
    piece = task.piece
    summary = RunSummary(piece.start, piece.end)
    packets = task.index.packets(piece.station, *piece.reach, summary=summary)
    processors = station_processors()
    cutter = None
    if task.with_cuts:
        from scptrun.waveform_cutter import WaveformCutter

        processors.append(cutter := WaveformCutter())
    signals = find_signals(packets, task.inventory, Chain(processors, task.configuration), summary, reached)
    return Outcome(
        [signal for signal in signals if piece.start <= signal.time < piece.end],
        summary,
        cutter.harvest().between(piece.start, piece.end) if cutter else None,
    )


def find_signals(
    packets: Iterable[Packet],
    inventory: Inventory,
    chain: Chain,
    summary: RunSummary,
    reached: Callable[[float], None] | None = None,
) -> list[Event]:
    collector = EventCollector()
    chain.summary = summary
    for block in assemble(packets, inventory, chain.configuration, summary):
        for event in chain.feed(block):
            collector.add(event)
        if reached:
            reached(block.stop / block.sensor.rate_hz)
    for event in chain.finish():
        collector.add(event)
    return collector.events()
