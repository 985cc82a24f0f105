"""SIGTERM and SIGINT ask a loop to stop, and SIGHUP to read its station files again."""

import logging
import os
import signal
import threading
from types import FrameType
from typing import Any, Self

_log = logging.getLogger(__name__)


class OsSignals:
    """The handlers only set flags, so a loop ends between two steps. A second request to stop interrupts it.

    With `grace_s`, a process that is still busy so long after the first, say with a server that does not
    answer, is ended on the spot. That suits one whose state on disk is whole at every moment.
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
                    self._before[number] = signal.signal(
                        number, self._hang_up if name == "SIGHUP" else self._stop
                    )
        if self._grace_s is not None:
            threading.Thread(target=self._enforce, args=(self._grace_s,), name="stop", daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        for number, handler in self._before.items():
            signal.signal(number, handler)

    def ask_to_reload(self) -> None:
        self._reload = True

    def reload_asked(self) -> bool:
        """True once for each SIGHUP."""
        if asked := self._reload:
            self._reload = False
        return asked

    def _hang_up(self, number: int, frame: FrameType | None) -> None:
        self.ask_to_reload()

    def _stop(self, number: int, frame: FrameType | None) -> None:
        if self.stopping.is_set() and number == signal.SIGINT:
            raise KeyboardInterrupt
        # Setting it here could wait for ever on a lock that the interrupted code holds.
        threading.Thread(target=self.stopping.set).start()

    def _enforce(self, grace_s: float) -> None:
        self.stopping.wait()
        threading.Event().wait(grace_s)
        _log.warning("stopped in the middle of its work, which the next start takes up again")
        os._exit(0)
