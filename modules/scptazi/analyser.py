"""Finds the samples for each P pick, whoever made it and whenever it comes, and has it studied."""

import bisect
import logging
import math
from collections import defaultdict

from scpt.analysis.features.envelopes import LEAD_S
from scpt.analysis.ring_buffer import Tape
from scpt.analysis.tracker import Tracker
from scpt.config.settings import Configuration, StationSettings
from scpt.model.events import Event, Pick, Stage
from scpt.model.run_summary import Account
from scpt.model.sensors import SensorId
from scpt.model.times import iso
from scpt.model.timing import LOOK_AHEAD_S
from scpt.runtime.chain import Archive, Processor
from scptazi.study import AUTHOR, Study

MOST_WAITING = 100_000
"""Picks of one sensor that may wait for their data; past that the oldest are given up."""

_ARCHIVE_LEAD_S = 240.0  # before a pick: for the signals whose later phase it may be, and their past
_LEAST_S = 0.5  # on either side of a pick, without which nothing can be measured
_log = logging.getLogger(__name__)


class Analyser(Processor):
    name = AUTHOR

    def __init__(self, archive: Archive | None = None, configuration: Configuration | None = None) -> None:
        """`archive` serves the picks that no tape holds, and `configuration` the sensors with no tape."""
        self.archive = archive
        self.configuration = configuration or Configuration()
        self._tapes: dict[SensorId, Tape] = {}
        self._waiting: dict[SensorId, list[Pick]] = defaultdict(list)
        self._studies: dict[SensorId, list[Study]] = defaultdict(list)
        self._warned: set[SensorId] = set()
        self._account = Account(echo=True)
        self._next_round = -math.inf

    def on_message(self, event: Event) -> list[Event]:
        said = []
        for pick in filter(_is_new_p, event.picks):
            waiting = self._waiting[pick.sensor]
            place = bisect.bisect_left(waiting, (pick.time, pick.id), key=lambda each: (each.time, each.id))
            known = [*waiting[place : place + 1], *(study.source for study in self._studies[pick.sensor])]
            if all(each.id != pick.id for each in known):
                waiting.insert(place, pick)
            if len(waiting) > MOST_WAITING:
                self._give_up(waiting.pop(0))
            if tape := self._tapes.get(pick.sensor):
                said += self._work(tape)
            else:
                said += self._try_archive(pick)
        return said

    def on_data(self, tape: Tape) -> list[Event]:
        sensor = tape.sensor.id
        self._tapes[sensor] = tape
        tape.companion(Tracker).advance()  # a pick may be a later phase of a signal before it
        said = self._work(tape) if self._waiting.get(sensor) or self._studies.get(sensor) else []
        now = tape.stop / tape.rate_hz
        if now > self._next_round:
            self._next_round = now + LEAD_S
            said += self._serve_strangers(now)
        return said

    def finish(self) -> list[Event]:
        picks = [pick for waiting in self._waiting.values() for pick in waiting]
        self._waiting.clear()
        return [event for pick in picks for event in self._study_past(pick)]

    def _work(self, tape: Tape) -> list[Event]:
        said = []
        waiting, studies = self._waiting[tape.sensor.id], self._studies[tape.sensor.id]
        end = tape.time(tape.stop) - _LEAST_S
        # A tape that has dropped nothing holds all there is before the pick.
        earliest = tape.time(tape.first) + (_LEAST_S if tape.first == tape.began else LEAD_S)
        count = bisect.bisect_left(waiting, end, key=lambda pick: pick.time)
        for pick in waiting[:count]:
            if pick.time >= earliest:
                studies.append(Study(tape, pick))
            else:
                said += self._study_past(pick)
        del waiting[:count]
        said += [event for study in studies for event in study.advance()]
        studies[:] = [study for study in studies if not study.done]
        return said

    def _serve_strangers(self, now: float) -> list[Event]:
        """Deal with the picks of sensors that send nothing, once other data shows that their time is past."""
        said = []
        for sensor, waiting in self._waiting.items():
            while sensor not in self._tapes and waiting and waiting[0].time + LOOK_AHEAD_S < now:
                if self.archive is None:  # its data may yet come, as from files of one station after another
                    self._warn(sensor, f"{sensor} has picks but no data so far; they wait for it")
                    break
                said += self._study_past(waiting.pop(0))
        return said

    def _try_archive(self, pick: Pick) -> list[Event]:
        """Answer at once if the archive already holds all that the pick needs."""
        tape = self._read_back(pick)
        if tape is None:
            return []
        study = Study(tape, pick)
        said = study.advance()
        if not study.done:
            return []
        self._waiting[pick.sensor] = [each for each in self._waiting[pick.sensor] if each.id != pick.id]
        return said

    def _study_past(self, pick: Pick) -> list[Event]:
        tape = self._read_back(pick)
        if tape is None:
            self._give_up(pick)
            return []
        tape.close()
        return Study(tape, pick).advance()

    def _read_back(self, pick: Pick) -> Tape | None:
        """Return the unbroken stretch of the archive that holds a pick."""
        if self.archive is None:
            return None
        tape = None
        for block in self.archive(pick.sensor, pick.time - _ARCHIVE_LEAD_S, pick.time + LOOK_AHEAD_S):
            if tape is None or not tape.is_continued_by(block):
                if tape is not None and tape.time(tape.stop) > pick.time:
                    break
                tape = Tape(block.sensor, self._settings(pick.sensor), block.first, account=self._account)
            tape.append(block, block.first, block.stop)
            tape.companion(Tracker).advance()
        holds = tape and tape.time(tape.first) + _LEAST_S <= pick.time < tape.time(tape.stop) - _LEAST_S
        return tape if holds else None

    def _settings(self, sensor: SensorId) -> StationSettings:
        tape = self._tapes.get(sensor)
        return tape.settings if tape else self.configuration.station(sensor.network, sensor.station)

    def _give_up(self, pick: Pick) -> None:
        where = "the buffer or the archive" if self.archive else "the buffer, and there is no archive"
        self._warn(pick.sensor, f"{pick.sensor}: no data for the pick at {iso(pick.time)} in {where}")

    def _warn(self, sensor: SensorId, text: str) -> None:
        _log.log(logging.DEBUG if sensor in self._warned else logging.WARNING, "%s", text)
        self._warned.add(sensor)


def _is_new_p(pick: Pick) -> bool:
    return pick.stage <= Stage.PRELIMINARY and pick.is_first_arrival and pick.phase[:1] in ("P", "p", "")
