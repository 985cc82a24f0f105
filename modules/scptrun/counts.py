"""Counts a run's results for the end of its run summary, and explains why there are none."""

from collections import Counter
from dataclasses import dataclass, field, fields

from scpt.config.settings import Configuration
from scpt.formats.comments import is_placed
from scpt.model.events import Event
from scpt.model.routine import quiet_alerts
from scpt.model.run_summary import RunSummary
from scptrun.formatting import counted

_MIN_DATA_S = 10.0  # a P needs 4 s of noise before it, and a few seconds of itself


@dataclass(slots=True)
class ResultCounts:
    """`located` counts events with an epicentre. Until there is one, `notes` counts the reasons why not."""

    signals: int = 0
    origins: int = 0
    alerts: int = 0
    withdrawn: int = 0
    routine: int = 0
    located: int = 0
    notes: Counter[str] = field(default_factory=Counter)

    def add(self, event: Event) -> None:
        self.signals += sum(pick.is_first_arrival for pick in event.picks)
        self.origins += bool(event.origins)
        quiet = len(quiet_alerts(event))
        active = sum(not alert.withdrawn for alert in event.alerts)
        self.alerts += active - quiet
        self.routine += bool(quiet) and quiet == active
        self.withdrawn += len(event.alerts) - active
        self.located += any(map(is_placed, event.origins))
        if not self.located and event.note:
            self.notes[event.note] += 1

    def merge(self, later: "ResultCounts") -> None:
        for each in fields(self):
            setattr(self, each.name, getattr(self, each.name) + getattr(later, each.name))

    def lines(self, summary: RunSummary, configuration: Configuration) -> list[str]:
        """Return the run summary: what was used and skipped, and what was found."""
        counts = {"signal": self.signals, "origin": self.origins, "alert": self.alerts}
        found = ", ".join(counted(count, noun) for noun, count in counts.items())
        found += f" (and {self.withdrawn:,} withdrawn)" if self.withdrawn else ""
        found += f"; {counted(self.routine, 'routine event')} raised no alarm" if self.routine else ""
        return [*summary.lines(), f"found {found}", *self._reasons(summary, configuration)]

    def _reasons(self, summary: RunSummary, configuration: Configuration) -> list[str]:
        if not summary.used:
            return ["no signal, as no usable data came"]
        stations = {(sensor.network, sensor.station) for sensor in summary.used}
        reasons = []
        if not self.signals:
            short = max(use.seconds for use in summary.used.values()) < _MIN_DATA_S
            cause = "the data is too short" if short else "no onset rose above the noise"
            reasons.append(f"no signal, as {cause}")
        elif not self.located and self.notes:
            reasons.append(f"no epicentre: {self.notes.most_common(1)[0][0]}")
        if configuration.stations and not stations & configuration.stations.keys():
            known, seen = (".".join(min(codes)) for codes in (configuration.stations, stations))
            reasons.append(f"no station file fits the data: there is one for {known}, but none for {seen}")
        elif not any(configuration.station(*station).sites for station in stations):
            advice = "name the sites in a station file, with --config"
            reasons.append(f"no alert is possible, as no site is watched: {advice}")
        elif self.signals and not (self.alerts or self.withdrawn or self.routine):
            reasons.append("no alert, as no signal fitted a watched site")
        return reasons
