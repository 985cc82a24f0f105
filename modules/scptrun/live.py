"""`scpt run` on a live feed, for a station that stands alone."""

import math
from collections.abc import Iterator
from pathlib import Path

from scpt.config.settings import Configuration
from scpt.config.stations import read_configuration
from scpt.formats.inventory import read_inventory
from scpt.model.collector import LOCATOR, EventCollector
from scpt.model.events import Alert, Event, Stage
from scpt.model.health import Health
from scpt.model.routine import routine_fit_of
from scpt.model.run_summary import RunSummary
from scpt.runtime.chain import Chain
from scpt.runtime.live.loop import follow
from scpt.runtime.os_signals import OsSignals
from scptloc.locator import Locator
from scptrun import table
from scptrun.batch_locator import SETTLED_AFTER_S
from scptrun.job import Job, ResultSink
from scptrun.output import RunOutput
from scptrun.waveform_cutter import WaveformCutter
from scptrun.work import station_processors


class LiveTable:
    """Prints a signal when it is first picked, when an alert comes or changes, and when it is final."""

    def __init__(self, output: RunOutput) -> None:
        self._output = output
        self._collector = EventCollector()
        self._shown: dict[str, object] = {}

    def take(self, event: Event) -> None:
        self._collector.add(event)
        # scptloc sends nothing about a signal until it has an alert or its search for S is over.
        if event.author == LOCATOR or all(pick.stage is Stage.PRELIMINARY for pick in event.picks):
            self._output.show(self._changed_lines(event))

    def settle(self, before: float) -> None:
        """Write and forget the events that can no longer change."""
        for event in self._collector.release(before):
            self._output.add_final(event)
            for name in (*(pick.id for pick in event.picks), *event.absorbed):
                self._shown.pop(name, None)

    def _changed_lines(self, event: Event) -> Iterator[str]:
        settled, fit = False, routine_fit_of(event)
        quiet = fit.quiet_sites if fit else ()
        for pick in filter(lambda pick: pick.is_first_arrival, event.picks):
            if pick.stage is Stage.PRELIMINARY and event.author != LOCATOR and pick.id in self._shown:
                continue  # the picker announces a faint P late, when it may already have an alert
            is_final = pick.stage is Stage.FINAL
            state = is_final, {_alert_state(a, is_final) for a in event.alerts if a.sensor == pick.sensor}
            if self._shown.get(pick.id) != (state, quiet):
                self._shown[pick.id] = state, quiet
                settled |= is_final
                yield from table.signal_lines(event, pick)
        if settled:
            yield from table.joint_lines(event)


def run_live(
    job: Job, output: RunOutput, sink: ResultSink | None, journal: Path | None, config_folder: Path | None
) -> RunSummary:
    """Process a live feed until SIGTERM or SIGINT. SIGHUP reloads the station files from `config_folder`."""
    configuration, summary = job.configuration, RunSummary(echo=True)
    inventory = read_inventory(job.inventories, job.selection.codes(configuration.stations))
    cutter = WaveformCutter()
    chain = Chain([*station_processors(), Locator(configuration), *([cutter] if sink else [])], configuration)
    chain.summary = summary
    live_table = LiveTable(output)

    def reload() -> Configuration:
        fresh = read_configuration(config_folder)
        if sink:
            sink.reconfigure(fresh)
        return fresh

    with OsSignals() as signals:
        turns = follow(
            job.inputs[0],
            chain,
            inventory,
            summary,
            signals,
            job.selection,
            job.start,
            journal,
            reload,
            is_stored=sink.is_stored if sink else lambda: True,
        )
        for messages in turns:
            events = [message for message in messages if isinstance(message, Event)]
            if sink:
                sink.add(events, cutter.take_batch())
            for event in events:
                live_table.take(event)
            for health in (message for message in messages if isinstance(message, Health)):
                live_table.settle(_slowest_clock(chain) - SETTLED_AFTER_S)
                if sink:
                    sink.add_health(health)
        live_table.settle(math.inf)
    return summary


def _alert_state(alert: Alert, is_final: bool) -> tuple[object, ...]:
    """Return what must change for an alert to be printed again. Its probability counts only when final."""
    magnitudes = ((magnitude.type, magnitude.provisional) for magnitude in alert.origin.magnitudes)
    return alert.id, alert.grade, alert.withdrawn, is_final and alert.probability, *magnitudes


def _slowest_clock(chain: Chain) -> float:
    """Return the data time of the sensor that is furthest behind, of those that still send."""
    ends = (buffer.stop / buffer.rate_hz for buffer in chain.buffers.values() if not buffer.closed)
    return min(ends, default=-math.inf)
