"""`scpt check`: `report` goes through the stations, and asks `sensors`, `sites` and `templates` for findings.

`thresholds` adds how small an event at each site would be detected in the noise of the data.
"""

from typing import Literal, NamedTuple


class Finding(NamedTuple):
    """An error stops a command or leaves a site unwatched; a warning means that results will be lost."""

    level: Literal["error", "warning"]
    text: str
