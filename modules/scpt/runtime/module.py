"""The description of a module, from which `run_module` makes an executable."""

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
    """Makes the processor. It should import it only when called, to keep --help instant."""
    reads_records: bool = True
    receives_from: tuple[str, ...] = ()
    """The modules whose messages it receives."""
    refines_picks: bool = False
    """It analyses the picks that it receives, including other authors' and old ones."""
    asks_for_events: bool = False
    """It makes origins, and so asks scevent for events."""
