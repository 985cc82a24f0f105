"""The description of a module, from which `run_module` makes an executable."""

import pkgutil
from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from scpt.config.settings import Configuration
    from scpt.runtime.chain import Archive, Processor


@dataclass(frozen=True, slots=True)
class Module:
    name: str
    summary: str
    processor: str
    """Its class, as PACKAGE.FILE:NAME. It is imported only by `build`, to keep --help instant."""
    reads_records: bool = True
    receives_from: tuple[str, ...] = ()
    """The modules whose messages it receives."""
    refines_picks: bool = False
    """It analyses the picks that it receives, including other authors' and old ones."""
    asks_for_events: bool = False
    """It makes origins, and so asks scevent for events."""
    watches_sites: bool = False
    """It raises alerts, and so reports with its health how small an event each sensor would detect."""

    def build(self, configuration: "Configuration", archive: "Archive | None") -> "Processor":
        return pkgutil.resolve_name(self.processor).for_module(configuration, archive)
