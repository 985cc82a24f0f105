"""What a run needs of whoever keeps its results. The desk's `Recorder` provides it."""

from collections.abc import Iterable
from typing import Protocol

from scpt.config.settings import Configuration
from scpt.model.events import Event
from scpt.model.health import Health
from scptrun.waveform_cutter import Harvest, WaveformCutter


class Recording(Protocol):
    cutter: WaveformCutter

    def take(self, events: Iterable[Event]) -> None: ...

    def add(self, harvest: Harvest) -> None: ...

    def health(self, health: Health) -> None: ...

    def reconfigure(self, configuration: Configuration) -> None: ...
