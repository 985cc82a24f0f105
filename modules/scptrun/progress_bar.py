"""A progress bar on the terminal, and a notice while Numba compiles."""

import os
import time
from typing import Any, TextIO

from numba.core import event

from scpt.model.times import duration

_QUIET_S = 1.0  # a run that ends sooner shows nothing
_REDRAW_S = 0.2
_WIDTH = 24


class ProgressBar:
    """Draws nothing unless the stream is a terminal."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream if stream.isatty() else None
        self._began = time.monotonic()
        self._due = self._began + _QUIET_S
        self._drawn = 0

    def show(self, share: float) -> None:
        now = time.monotonic()
        if self._stream is None or now < self._due:
            return
        self._due = now + _REDRAW_S
        share = min(max(share, 0.0), 1.0)
        line = f"[{'#' * round(share * _WIDTH):.<{_WIDTH}}] {share:4.0%}"
        if share >= 0.01:
            line += f"  about {duration((now - self._began) * (1 - share) / share)} left"
        self._draw(line)

    def clear(self) -> None:
        """Make room for other output."""
        if self._drawn:
            self._draw("")

    def _draw(self, line: str) -> None:
        covering, self._drawn = f"{line:{self._drawn}}\r", len(line)
        print(covering, end="", file=self._stream, flush=True)


class CompilingNotice(event.Listener):
    """Explains the wait of the first run after an installation. Register it for `numba:compile`."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream
        self._process = os.getpid() if stream.isatty() else None  # forked workers keep quiet

    def on_start(self, _: Any) -> None:
        if self._process == os.getpid():
            self._process = None
            print("scpt: compiling for this machine; only the first run has this wait", file=self._stream)

    def on_end(self, _: Any) -> None:
        pass
