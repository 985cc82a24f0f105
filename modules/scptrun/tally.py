"""Counts what a run found, and says why, where it found nothing."""

from collections import Counter
from dataclasses import dataclass, field

from scpt.config.settings import Configuration
from scpt.formats.comments import is_placed
from scpt.model.events import Event
from scpt.model.run_summary import RunSummary

_SHORTEST_S = 10.0  # a P needs 4 s of noise before it, and a few seconds of itself


@dataclass(slots=True)
class Tally:
    signals: int = 0
    origins: int = 0
    alerts: int = 0
    withdrawn: int = 0
    placed: int = 0
    notes: Counter[str] = field(default_factory=Counter)

    def add(self, event: Event) -> None:
        self.signals += sum(pick.is_first_arrival for pick in event.picks)
        self.origins += bool(event.origins)
        self.alerts += sum(not alert.withdrawn for alert in event.alerts)
        self.withdrawn += sum(alert.withdrawn for alert in event.alerts)
        self.placed += any(map(is_placed, event.origins))
        if not self.placed and event.note:
            self.notes[event.note] += 1

    def lines(self, summary: RunSummary, configuration: Configuration) -> list[str]:
        """Return the closing account: what was used and skipped, and what came of it."""
        found = (
            _counted(self.signals, "signal"),
            _counted(self.origins, "origin"),
            _counted(self.alerts, "alert")
            + (f" (and {self.withdrawn:,} withdrawn)" if self.withdrawn else ""),
        )
        return [*summary.lines(), f"found {', '.join(found)}", *self._reasons(summary, configuration)]

    def _reasons(self, summary: RunSummary, configuration: Configuration) -> list[str]:
        if not summary.used:
            return ["no signal, as no usable data came"]
        stations = {(sensor.network, sensor.station) for sensor in summary.used}
        reasons = []
        if not self.signals:
            short = max(use.seconds for use in summary.used.values()) < _SHORTEST_S
            reasons.append(
                f"no signal, as {'the data is too short' if short else 'no onset rose above the noise'}"
            )
        elif not self.placed and self.notes:
            reasons.append(f"no epicentre: {self.notes.most_common(1)[0][0]}")
        if configuration.stations and not stations & configuration.stations.keys():
            known, seen = (".".join(min(codes)) for codes in (configuration.stations, stations))
            reasons.append(f"no station file fits the data: there is one for {known}, but none for {seen}")
        elif not any(configuration.station(*station).sites for station in stations):
            reasons.append(
                "no alert is possible, as no site is watched: name the sites in a station file, with --config"
            )
        elif self.signals and not (self.alerts or self.withdrawn):
            reasons.append("no alert, as no signal fitted a watched site")
        return reasons


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
