"""What a worker does: takes one piece from its records to its signals."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING

from scpt.chain import Chain, Processor
from scpt.messaging.ledger import Ledger
from scpt.messaging.objects import Event
from scpt.settings.inventory import Inventory
from scpt.settings.model import Configuration
from scpt.waveforms.account import Account
from scpt.waveforms.assembly import assemble
from scpt.waveforms.blocks import Packet
from scpt.waveforms.files import Index
from scptazi.analyser import Analyser
from scptdesk.batch.pieces import Piece
from scptmon.monitor import Monitor
from scptpick.picker import Picker

if TYPE_CHECKING:
    from scptdesk.store.cuts import Harvest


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
        from scptdesk.store.cuts import Cutter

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
