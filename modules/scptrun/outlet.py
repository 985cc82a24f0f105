"""Where the results of `scpt run` go: the table on standard output, and the QuakeML file."""

import io
import os
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from scpt.formats import quakeml
from scpt.model.events import Event
from scpt.system.files import replacing
from scptrun import table
from scptrun.tally import Tally

STANDARD_OUTPUT = Path("-")


class Outlet:
    def __init__(self, write: Callable[[Event], object] | None, with_table: bool, only_table: bool) -> None:
        self.tally = Tally()
        self._write = write
        self._with_table = with_table
        self._only_table = only_table
        self._heading = [table.HEADING]

    def keep(self, event: Event) -> None:
        """Take a finished event."""
        self.tally.add(event)
        if self._write:
            self._write(event)

    def show(self, lines: Iterable[str]) -> None:
        if not self._with_table or not (lines := list(lines)):
            return
        try:
            print(*self._heading, *lines, sep="\n", flush=True)
        except BrokenPipeError:  # `head` has seen enough, but the files are still wanted
            if self._only_table:
                raise
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        self._heading = []


@contextmanager
def opened(output: Path | None, has_other_outputs: bool) -> Iterator[Outlet]:
    """The file is opened at once, so that a bad path is refused before the work, and put in place last."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")
    with ExitStack() as stack:
        write = None
        if output == STANDARD_OUTPUT:
            write = stack.enter_context(quakeml.writing(sys.stdout.buffer))
        elif output:
            write = stack.enter_context(quakeml.writing(stack.enter_context(replacing(output))))
        yield Outlet(write, output != STANDARD_OUTPUT, not (output or has_other_outputs))
