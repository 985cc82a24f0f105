"""Slows guessing: after some failures the next try must wait. It is refused meanwhile, so nothing sleeps."""

import threading
import time
from collections import OrderedDict
from collections.abc import Hashable

MAX_COUNTS = 10_000
"""Past it, the count whose last failure is the oldest is forgotten."""
FORGET_AFTER_S = 900.0


class Throttle:
    """Counts failures by key. After the free ones, the wait doubles from 1 s up to the longest."""

    def __init__(self, free_failures: int, longest_wait_s: float) -> None:
        self._free_failures, self._longest_wait_s = free_failures, longest_wait_s
        self._counts: OrderedDict[Hashable, tuple[int, float]] = OrderedDict()
        self._lock = threading.Lock()

    def wait_s(self, key: Hashable) -> float:
        with self._lock:
            failures, since_s = self._count(key)
        if failures <= self._free_failures:
            return 0.0
        doublings = min(failures - self._free_failures - 1, 30)
        return max(0.0, min(2.0**doublings, self._longest_wait_s) - since_s)

    def fail(self, key: Hashable) -> None:
        with self._lock:
            self._counts[key] = self._count(key)[0] + 1, time.monotonic()
            self._counts.move_to_end(key)
            if len(self._counts) > MAX_COUNTS:
                self._counts.popitem(last=False)

    def forget(self, key: Hashable) -> None:
        with self._lock:
            self._counts.pop(key, None)

    def _count(self, key: Hashable) -> tuple[int, float]:
        """Return the number of failures, and the seconds since the last."""
        failures, last = self._counts.get(key, (0, 0.0))
        since_s = time.monotonic() - last
        return failures if since_s < FORGET_AFTER_S else 0, since_s
