"""What a live run and an offline run have in common: the data to process, and who stores the results."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

from scpt.config.settings import Configuration
from scpt.model.events import Event
from scpt.model.health import Health
from scpt.sources.selection import Selection
from scptrun.waveform_cutter import WaveformBatch


class Job(NamedTuple):
    """The data to process. Only signals whose P time lies from `start` to before `end` are reported."""

    inputs: Sequence[str]
    inventories: Sequence[str]
    configuration: Configuration
    selection: Selection
    start: float | None
    end: float | None


class ResultSink(Protocol):
    """Stores a run's results. `scptdesk.recorder.Recorder` is one, but this package may not import it."""

    def add(self, events: Sequence[Event], batch: WaveformBatch) -> None: ...

    def add_health(self, health: Health) -> None: ...

    def reconfigure(self, configuration: Configuration) -> None: ...

    def is_stored(self) -> bool:
        """Tell whether all that was added would outlast a kill. On a full disk it would not."""
