"""How long live data is waited for. All waits are in data time, so the wall clock changes no result."""

import math

COMPONENT_WAIT_S = 45.0
"""A late component is waited for this long, or for twice the length of a record if that is longer."""
MAX_COMPONENT_WAIT_S = 600.0
REORDER_WAIT_S = 10.0
"""A missing record is waited for this long, and until two more have come."""
ABSENT_AFTER_S = 10.0
"""Once this much data was released without a component, it no longer delays the others."""
CLOCK_RESET_S = 3600.0
"""A clock that is set back by more than this is followed. After a smaller step, time must catch up."""

_CLOCK_RESET_PACKETS = 12  # in a row on one channel; more than the ten that a server may send again


class LiveTimeouts:
    """Follows the packet times of one sensor at one rate, to tell when waiting should end."""

    def __init__(self, rate_hz: float) -> None:
        self._rate_hz = rate_hz
        self._wait_s = COMPONENT_WAIT_S
        self._old_packets: dict[str, int] = {}

    def deadline(self, start: float, end: float, previous_end: float) -> int | None:
        """Take a packet's times, and return the grid index before which missing samples count as lost.

        It takes two packets to move time on, so that one with a corrupt date does no harm. The first packet
        therefore sets no deadline.
        """
        if 2 * (end - start) > self._wait_s:
            self._wait_s = min(2 * (end - start), MAX_COMPONENT_WAIT_S)
        now = start if start < previous_end else previous_end
        return math.floor((now - self._wait_s) * self._rate_hz) if now > -math.inf else None

    def clock_was_reset(self, channel: str, start: float, reached: int) -> bool:
        """Count a packet, and tell whether its channel keeps sending times far before the index `reached`."""
        if (start + CLOCK_RESET_S) * self._rate_hz < reached:
            self._old_packets[channel] = self._old_packets.get(channel, 0) + 1
            return self._old_packets[channel] > _CLOCK_RESET_PACKETS
        self._old_packets.pop(channel, None)
        return False
