"""SIGTERM and SIGINT ask a loop to stop, and SIGHUP asks it to reload the station files."""

import logging
import os
import signal
import threading
from typing import Any, Self

_log = logging.getLogger(__name__)


class OsSignals:
    """Handlers that only set flags, so that a loop ends between two steps. A second SIGINT interrupts.

    With `grace_s`, a process that is still busy that long after the request, say with a server that does not
    answer, exits at once. Use it only if the state on disk is consistent at every moment.
    """

    def __init__(self, grace_s: float | None = None) -> None:
        self.stopping = threading.Event()
        self._grace_s = grace_s
        self._reload = False
        self._before: dict[signal.Signals, Any] = {}

    def __enter__(self) -> Self:
        if threading.current_thread() is threading.main_thread():
            for name in ("SIGTERM", "SIGINT", "SIGHUP"):
                if number := getattr(signal, name, None):
                    handler: Any = self.ask_to_reload if name == "SIGHUP" else self._stop
                    self._before[number] = signal.signal(number, handler)
        if self._grace_s is not None:
            threading.Thread(target=self._enforce, args=(self._grace_s,), name="stop", daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        for number, handler in self._before.items():
            signal.signal(number, handler)

    def ask_to_reload(self, *_: object) -> None:
        self._reload = True

    def reload_asked(self) -> bool:
        """Return True once for each SIGHUP."""
        if asked := self._reload:
            self._reload = False
        return asked

    def _stop(self, number: int, _: object) -> None:
        if self.stopping.is_set() and number == signal.SIGINT:
            raise KeyboardInterrupt
        # Setting it here could wait for ever on a lock that the interrupted code holds.
        threading.Thread(target=self.stopping.set).start()

    def _enforce(self, grace_s: float) -> None:
        self.stopping.wait()
        threading.Event().wait(grace_s)
        _log.warning("stopped in the middle of its work, which the next start takes up again")
        os._exit(0)
