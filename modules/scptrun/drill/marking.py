"""Turns results into those of an exercise: every id gets its mark, and every time is moved."""

from collections.abc import Iterator
from dataclasses import fields, is_dataclass, replace
from typing import Any, NamedTuple

from scpt.model.events import Event
from scpt.model.ids import EXERCISE_PREFIX
from scptrun.drill.records import Step
from scptrun.event_waveform import EventWaveform

_ID_FIELDS = {"id", "pick_id", "parent_id", "source_id", "amplitude_ids", "absorbed"}
"""A site's id is not among them, as a drill does not make it."""


class Marking(NamedTuple):
    name: str
    """It follows the prefix in each id, and holds no dot. Results of different names are never joined."""
    shift_s: float

    def event(self, event: Event) -> Event:
        return self._marked("", event)

    def waveform(self, waveform: EventWaveform) -> EventWaveform:
        filled = tuple((first + self.shift_s, last + self.shift_s) for first, last in waveform.filled)
        return replace(self._marked("", waveform), start=waveform.start + self.shift_s, filled=filled)

    def _marked(self, name: str, value: Any) -> Any:
        if is_dataclass(value) and not isinstance(value, type):
            parts = {each.name: self._marked(each.name, getattr(value, each.name)) for each in fields(value)}
            return replace(value, **parts)
        if type(value) is tuple:
            return tuple(self._marked(name, each) for each in value)
        if name in _ID_FIELDS and value is not None:
            return f"{EXERCISE_PREFIX}{self.name}.{value}"
        return value + self.shift_s if name == "time" else value


def times_in(step: Step) -> Iterator[float]:
    """Yield the times that a step shows. Origins are left out, as they precede their picks."""
    for event in step.events:
        yield from (pick.time for pick in event.picks)
        yield from (amplitude.time for amplitude in event.amplitudes)
    yield from (waveform.end for waveform in step.waveforms)
