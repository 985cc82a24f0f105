"""Processes one chunk, from its records to its signals. This is what a worker runs."""

import gc
from collections.abc import Callable, Iterable
from dataclasses import dataclass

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
from scptrun.chunks import Chunk
from scptrun.waveform_cutter import WaveformBatch, WaveformCutter


@dataclass(frozen=True, slots=True)
class ChunkTask:
    """A chunk with everything that it needs and no more, as it may be sent to another machine."""

    chunk: Chunk
    index: FileIndex
    inventory: Inventory
    configuration: Configuration
    with_waveforms: bool = False


@dataclass(frozen=True, slots=True)
class ChunkResult:
    signals: list[Event]
    """One event for each P pick, with all results of the modules that read records."""
    summary: RunSummary
    batch: WaveformBatch | None = None


def station_processors(only_final: bool = False) -> list[Processor]:
    """Return the modules that read records. Their results for a station depend on no other station."""
    if only_final:  # the monitor comes last, so as not to measure again what the analyser has
        return [Picker(only_final), Analyser(only_final=only_final), Monitor(only_final)]
    return [Picker(), Monitor(), Analyser()]


def process_chunk(task: ChunkTask, reached: Callable[[float], None] | None = None) -> ChunkResult:
    """Process a chunk, and call `reached` with the data time as it advances."""
    chunk = task.chunk
    summary = RunSummary(chunk.start, chunk.end)
    packets = task.index.packets(chunk.station, *chunk.data_span, summary=summary)
    cutter = WaveformCutter() if task.with_waveforms else None
    # Every version of an alert counts for the length of an event's waveform.
    processors = [*station_processors(), cutter] if cutter else station_processors(only_final=True)
    signals = find_signals(packets, task.inventory, Chain(processors, task.configuration), summary, reached)
    batch = cutter.take_batch().between(chunk.start, chunk.end) if cutter else None
    del processors
    gc.collect(1)  # the last signals refer to themselves, and their arrays would break up the freed memory
    return ChunkResult([each for each in signals if chunk.start <= each.time < chunk.end], summary, batch)


def find_signals(
    packets: Iterable[Packet],
    inventory: Inventory,
    chain: Chain,
    summary: RunSummary,
    reached: Callable[[float], None] | None = None,
) -> list[Event]:
    """Condition the packets, run them through the chain, and return the final version of each signal."""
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
