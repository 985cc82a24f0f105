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
from scptrun.counts import ResultCounts

STANDARD_OUTPUT = Path("-")


class RunOutput:
    """Prints table lines as they come, and counts and writes each event once it is final."""

    def __init__(self, write: Callable[[Event], object] | None, with_table: bool, only_table: bool) -> None:
        self.counts = ResultCounts()
        self._write = write
        self._with_table = with_table
        self._only_table = only_table
        self._heading = [table.HEADING]

    def add_final(self, event: Event) -> None:
        self.counts.add(event)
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
def open_output(output: Path | None, has_other_outputs: bool) -> Iterator[RunOutput]:
    """Open the file now, so that a bad path is refused before the work, and put it in place last."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")
    with ExitStack() as stack:
        write = None
        if output == STANDARD_OUTPUT:
            write = stack.enter_context(quakeml.writing(sys.stdout.buffer))
        elif output:
            write = stack.enter_context(quakeml.writing(stack.enter_context(replacing(output))))
        yield RunOutput(write, output != STANDARD_OUTPUT, not (output or has_other_outputs))
