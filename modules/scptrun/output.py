"""Where the results of `scpt run` go: the table on standard output, and the QuakeML file."""

import io
import os
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from typing import BinaryIO, NamedTuple, cast

from scpt.formats import quakeml
from scpt.model.events import Event
from scpt.system.files import PatientFile, replacing
from scpt.system.full_disk import is_no_room
from scptrun import table
from scptrun.counts import ResultCounts

STANDARD_OUTPUT = Path("-")


class Rendered(NamedTuple):
    """Final events as text, which a worker can hand over much more quickly than the events themselves."""

    lines: list[str]
    elements: list[bytes]
    counts: ResultCounts
    events: list[Event]
    """It is empty unless they were asked for."""


def _render(with_table: bool, with_quakeml: bool, with_events: bool, events: list[Event]) -> Rendered:
    counts = ResultCounts()
    for event in events:
        counts.add(event)
    lines = [line for event in events for line in table.lines(event)] if with_table else []
    elements = list(map(quakeml.element, events)) if with_quakeml else []
    return Rendered(lines, elements, counts, events if with_events else [])


class RunOutput:
    """Prints table lines as they come, and counts and writes each event once it is final."""

    def __init__(
        self, file: BinaryIO | None, with_table: bool, only_table: bool, is_live: bool = False
    ) -> None:
        """The QuakeML document is open in `file`."""
        self.counts = ResultCounts()
        self._file = file
        self._with_table = with_table
        self._only_table = only_table
        self._is_live = is_live
        self._heading = [table.HEADING]

    def add_final(self, event: Event) -> None:
        self.counts.add(event)
        if self._file:
            self._file.write(quakeml.element(event))

    def renderer(self, with_events: bool) -> Callable[[list[Event]], Rendered]:
        """Return a function that prepares events for `add_rendered`, in any process."""
        return partial(_render, self._with_table, self._file is not None, with_events)

    def add_rendered(self, rendered: Rendered) -> None:
        self.show(rendered.lines)
        self.counts.merge(rendered.counts)
        if self._file:
            self._file.writelines(rendered.elements)

    def show(self, lines: Iterable[str]) -> None:
        if not self._with_table or not (lines := list(lines)):
            return
        try:
            print("\n".join(self._heading + lines), flush=True)
        except BrokenPipeError:  # `head` has seen enough, but the files are still wanted
            if self._only_table:
                raise
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        except OSError as error:
            if not (self._is_live and is_no_room(error)):
                raise
        self._heading = []


@contextmanager
def open_output(output: Path | None, has_other_outputs: bool, is_live: bool = False) -> Iterator[RunOutput]:
    """Open the file now, so that a bad path is refused before the work, and put it in place last."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")
    with ExitStack() as stack:
        file = None
        if output:
            file = sys.stdout.buffer if output == STANDARD_OUTPUT else stack.enter_context(replacing(output))
            if is_live:
                file = cast(BinaryIO, stack.enter_context(PatientFile(file, output)))
            stack.enter_context(quakeml.writing(file))
        yield RunOutput(file, output != STANDARD_OUTPUT, not (output or has_other_outputs), is_live)
