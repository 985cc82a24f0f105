"""Sends a preliminary pick, with first angles, as soon as a P wave passes the threshold."""

from scpt.analysis.direction import backazimuth
from scpt.analysis.direction.corrections import bearing_of
from scpt.analysis.direction.windows import QUICK_WINDOW_S, onset_windows
from scpt.analysis.papers.direction import paper_bearing
from scpt.analysis.ring_buffer import RingBuffer
from scpt.analysis.signal import signal_at
from scpt.analysis.tracker import Onset, Tracker
from scpt.model.copying import replace
from scpt.model.events import Bearing, Event, Stage
from scpt.model.ids import derived_id
from scpt.runtime.chain import Processor

AUTHOR = "scptpick"


class Picker(Processor):
    def __init__(self, only_final: bool = False) -> None:
        """With `only_final` a pick gets none of the first estimates that scptazi is sure to replace."""
        self._only_final = only_final

    def on_data(self, buffer: RingBuffer) -> list[Event]:
        return [self._event(buffer, onset) for onset in buffer.shared(Tracker).advance().picked]

    def _event(self, buffer: RingBuffer, onset: Onset) -> Event:
        pick = signal_at(buffer, onset.sample).pick(AUTHOR, Stage.PRELIMINARY)
        # A papers' detector may pick so near an end of the data that scptazi measures nothing.
        if not (self._only_final and pick.method == "energy"):
            bearing = onset.update.bearing if onset.update else _first_bearing(buffer, onset.sample)
            estimator = buffer.settings.azi.estimator
            pick = replace(pick, bearing=bearing, confidence=onset.confidence, estimator=estimator)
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
