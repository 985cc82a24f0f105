"""Makes ids from the data alone, so that a result that is found or sent twice is stored once."""

import re
import time
import zlib
from functools import lru_cache

from scpt.model.sensors import SensorId

EXERCISE_PREFIX = "exercise."
"""Every id that a drill makes begins with this, so that the mark goes wherever a result goes."""

_UNSAFE = re.compile(r"[^A-Za-z0-9._-]")


def is_exercise(name: str) -> bool:
    return name.startswith(EXERCISE_PREFIX)


def exercise_of(name: str) -> str | None:
    """Return the part of an id that follows the prefix, or None for a real result.

    Only results for which it is the same can be of one source.
    """
    return name.split(".")[1] if is_exercise(name) else None


def id_safe(text: str) -> str:
    """Make text fit for an id in both QuakeML and SeisComP, keeping different texts different."""
    cleaned = _UNSAFE.sub("_", text)[:64]
    return text if cleaned == text else f"{cleaned}-{zlib.crc32(text.encode()):08x}"


@lru_cache(maxsize=256)  # each module names a P anew
def pick_id(sensor: SensorId, grid_time: float, phase: str = "P") -> str:
    """Name a pick by its time on the sample grid, which the clock's jitter does not move."""
    return f"scpt.{time_stamp(grid_time)}.{id_safe(str(sensor))}.{phase}"


def time_stamp(utc: float) -> str:
    seconds, milliseconds = divmod(round(utc * 1000), 1000)
    return f"{time.strftime('%Y%m%dT%H%M%S', time.gmtime(seconds))}.{milliseconds:03}"


def derived_id(p_pick_id: str, *parts: str) -> str:
    """Name something that belongs to a signal, such as `event`, `origin` or (`site`, the site's id)."""
    return p_pick_id + _suffix(parts)


@lru_cache(maxsize=4096)
def _suffix(parts: tuple[str, ...]) -> str:
    return "".join(f".{id_safe(part)}" for part in parts)
