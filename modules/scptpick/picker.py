"""Sends a preliminary pick, with first angles, as soon as a P wave passes the threshold."""

from dataclasses import replace

from scpt.analysis.direction import backazimuth
from scpt.analysis.direction.corrections import bearing_of
from scpt.analysis.direction.windows import QUICK_WINDOW_S, onset_windows
from scpt.analysis.papers.direction import paper_bearing
from scpt.analysis.ring_buffer import RingBuffer
from scpt.analysis.signal import signal_at
from scpt.analysis.tracker import Onset, Tracker
from scpt.model.events import Bearing, Event, Stage
from scpt.model.ids import derived_id
from scpt.runtime.chain import Processor

AUTHOR = "scptpick"


class Picker(Processor):
    def on_data(self, buffer: RingBuffer) -> list[Event]:
        return [self._event(buffer, onset) for onset in buffer.shared(Tracker).advance().picked]

    def _event(self, buffer: RingBuffer, onset: Onset) -> Event:
        pick = replace(
            signal_at(buffer, onset.sample).pick(AUTHOR, Stage.PRELIMINARY),
            bearing=onset.update.bearing if onset.update else _first_bearing(buffer, onset.sample),
            confidence=onset.confidence,
            estimator=buffer.settings.azi.estimator,
        )
        return Event(derived_id(pick.id, "event"), AUTHOR, (pick,))


def _first_bearing(buffer: RingBuffer, index: int) -> Bearing | None:
    """Return the first angles. A pick does not wait for an estimator with a longer window."""
    settings = buffer.settings.azi
    if settings.estimator != "vote":
        last = index + round(QUICK_WINDOW_S * buffer.rate_hz)
        return paper_bearing(buffer, index, last, settings)
    if not buffer.sensor.oriented:
        return None
    windows = onset_windows(buffer, index, QUICK_WINDOW_S)
    return bearing_of(backazimuth.combine(windows, buffer.settings.trained), buffer)
