"""Announces each P wave as soon as it is sure of it."""

from dataclasses import replace

from scpt.analysis.direction import backazimuth
from scpt.analysis.papers.direction import measure
from scpt.analysis.ring_buffer import Tape
from scpt.analysis.signal import bearing_of, signal_at
from scpt.analysis.tracker import Onset, Tracker
from scpt.model.events import Bearing, Event, Stage
from scpt.model.ids import derived_id
from scpt.runtime.chain import Processor


class Picker(Processor):
    name = "scptpick"

    def on_data(self, tape: Tape) -> list[Event]:
        return [self._announce(tape, onset) for onset in tape.companion(Tracker).advance().picked]

    def _announce(self, tape: Tape, onset: Onset) -> Event:
        pick = replace(
            signal_at(tape, onset.sample).pick(self.name, Stage.PRELIMINARY),
            bearing=onset.look.bearing if onset.look else _first_bearing(tape, onset.sample),
            confidence=onset.confidence,
            estimator=tape.settings.azi.estimator,
        )
        return Event(derived_id(pick.id, "event"), self.name, (pick,))


def _first_bearing(tape: Tape, index: int) -> Bearing | None:
    """A pick does not wait for an estimator whose window is longer than the quick look."""
    settings = tape.settings.azi
    if settings.estimator != "vote":
        return measure(tape, index, index + round(backazimuth.QUICK_LOOK_S * tape.rate_hz), settings)
    if not tape.sensor.oriented:
        return None
    return bearing_of(
        backazimuth.vote(backazimuth.onset_windows(tape, index, backazimuth.QUICK_LOOK_S)), tape
    )
