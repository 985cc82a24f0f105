"""Decides which stations a process works on."""

import math
import re
import zlib
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from fnmatch import fnmatchcase
from typing import TYPE_CHECKING

from scpt.model.errors import SettingsError

if TYPE_CHECKING:
    from scpt.config.settings import Configuration
    from scpt.formats.inventory import Inventory

Station = tuple[str, str]
"""Network code and station code."""

_PATTERN = re.compile(r"[A-Za-z0-9*?-]{0,8}\.[A-Za-z0-9*?-]{1,8}")


@dataclass(frozen=True, slots=True)
class Selection:
    """The stations that the user has selected, by name or as one part of a split between processes."""

    patterns: tuple[str, ...] = ()
    """Each is NET.STA, with * and ? as wildcards. No pattern at all selects every station."""
    part: tuple[int, int] = (1, 1)
    """(k, n) is the k-th of n parts. A station's part follows from its codes alone, so all hosts agree."""

    def __post_init__(self) -> None:
        for pattern in self.patterns:
            if not _PATTERN.fullmatch(pattern):
                advice = "write NET.STA, as in UA.MALN or UA.*"
                raise SettingsError(f"{pattern[:40]!r} names no station; {advice}")

    def takes(self, network: str, station: str) -> bool:
        code = f"{network}.{station}"
        number, count = self.part
        if count > 1 and zlib.crc32(code.encode()) % count != number - 1:
            return False
        return not self.patterns or any(fnmatchcase(code, pattern) for pattern in self.patterns)

    def codes(self, configured: Iterable[Station]) -> list[Station]:
        """Return what to ask a station service for: the patterns, which it understands, else the stations."""
        patterns = (pattern.partition(".") for pattern in self.patterns)
        return [(network, station) for network, _, station in patterns] or list(configured)


@dataclass(frozen=True, slots=True)
class WantedStations:
    """The stations to ask a server or an archive for."""

    selection: Selection
    named: tuple[Station, ...]
    open_ended: bool
    """Whether the source's own list of stations is needed to complete `named`."""

    @classmethod
    def of(
        cls,
        selection: Selection,
        configuration: "Configuration",
        inventory: "Inventory",
        start: float | None = None,
    ) -> "WantedStations":
        """Take the stations selected by name, else those with a file, else the inventory's, else all."""
        since = -math.inf if start is None else start
        listed = {(epoch.network, epoch.station) for epoch in inventory.channels() if epoch.end > since}
        known = set(configuration.stations) or listed
        open_ended = not known
        if selection.patterns:
            literal = (text.partition(".") for text in selection.patterns if not set(text) & set("*?"))
            known |= listed | {(network, station) for network, _, station in literal}
            codes = [".".join(station) for station in known]
            open_ended = not all(any(fnmatchcase(c, text) for c in codes) for text in selection.patterns)
        return cls(selection, tuple(sorted(s for s in known if selection.takes(*s))), open_ended)

    def stations(self, offered: Callable[[], Iterable[Station]]) -> list[Station]:
        """Return the stations. `offered` lists those of the source, and is called only if that is needed."""
        more = offered() if self.open_ended else ()
        return sorted({*self.named, *(station for station in more if self.selection.takes(*station))})
