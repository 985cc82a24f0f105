"""What a worker does: takes one piece from its records to its signals."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING

from scpt.conditioning.assembly import assemble
from scpt.config.settings import Configuration
from scpt.formats.inventory import Inventory
from scpt.model.collector import Ledger
from scpt.model.events import Event
from scpt.model.run_summary import Account
from scpt.model.waveforms import Packet
from scpt.runtime.chain import Chain, Processor
from scpt.sources.files import Index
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
    index: Index
    inventory: Inventory
    configuration: Configuration
    with_cuts: bool = False


@dataclass(frozen=True, slots=True)
class Outcome:
    signals: list[Event]
    """One for each P pick, with all that the modules which read records said of it."""
    account: Account
    harvest: "Harvest | None" = None


def station_processors() -> list[Processor]:
    """Return the modules that read records. What they say of one station depends on no other."""
    return [Picker(), Monitor(), Analyser()]


def work(task: Task, reached: Callable[[float], None] | None = None) -> Outcome:
    """Do a task, telling `reached` how far in data time it has come."""
    piece = task.piece
    account = Account(piece.start, piece.end)
    packets = task.index.packets(piece.station, *piece.reach, account=account)
    processors = station_processors()
    cutter = None
    if task.with_cuts:
        from scptrun.waveform_cutter import Cutter

        processors.append(cutter := Cutter())
    signals = find_signals(packets, task.inventory, Chain(processors, task.configuration), account, reached)
    return Outcome(
        [signal for signal in signals if piece.start <= signal.time < piece.end],
        account,
        cutter.harvest().between(piece.start, piece.end) if cutter else None,
    )


def find_signals(
    packets: Iterable[Packet],
    inventory: Inventory,
    chain: Chain,
    account: Account,
    reached: Callable[[float], None] | None = None,
) -> list[Event]:
    ledger = Ledger()
    chain.account = account
    for block in assemble(packets, inventory, chain.configuration, account):
        for event in chain.feed(block):
            ledger.add(event)
        if reached:
            reached(block.stop / block.sensor.rate_hz)
    for event in chain.finish():
        ledger.add(event)
    return ledger.events()
