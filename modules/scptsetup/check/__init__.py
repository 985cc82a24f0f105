"""What `scpt check` looks at."""

from typing import Literal, NamedTuple


class Finding(NamedTuple):
    """An error stops a command or leaves something unwatched; a warning costs results."""

    level: Literal["error", "warning"]
    text: str
