"""What makes one executable differ from another."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from scpt.config.settings import Configuration
    from scpt.runtime.chain import Archive, Processor


@dataclass(frozen=True, slots=True)
class Module:
    name: str
    summary: str
    build: Callable[["Configuration", "Archive | None"], "Processor"]
    """Imports the processor only when called, which keeps `--help` instant."""
    reads_records: bool = True
    hears: tuple[str, ...] = ()
    """The modules whose messages it is given."""
    refines_picks: bool = False
    """It speaks only of picks that it hears: other authors' too, and old ones, from the archive."""
    asks_for_events: bool = False
    """It makes origins, and so has dealings with scevent."""
